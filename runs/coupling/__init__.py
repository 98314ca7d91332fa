"""The bridge from the agents to the aggregate models: days as tables, and the fits to them."""
