"""`curbwise tournament`: gather the field, play the rounds, score, rank and report."""
