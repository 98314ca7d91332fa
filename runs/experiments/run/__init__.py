"""`curbwise run`: simulate, set against the aggregate, and report."""
