"""`curbwise price`: fit the family model, optimise, check on the agents and report."""
