"""Parking supply: the facility table, and how it is made from tags, estimates and inventories."""
