"""Parking facilities: where they are, how many cars they hold and on what terms."""
