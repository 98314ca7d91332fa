"""The curb model in zones, which is fitted to the agents and sizes the bays of a plan."""
