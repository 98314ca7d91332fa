"""Traffic counts: reading them, matching them to links, and estimating demand and routes."""
