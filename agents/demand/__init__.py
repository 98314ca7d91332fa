"""Who travels: a population, made from land use or imported from the user's tables."""
