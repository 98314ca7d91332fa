"""The city: streets, parking supply, destinations and routing."""
