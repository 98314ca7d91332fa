"""What travellers value and choose among: modes, plans, routes and parking strategies."""
