"""The population, its plans and utilities, the traffic engine and the Mesa model."""
