"""Controllers that set the agents' prices, as a scenario's `[pricing]` section names them."""
