"""`curbwise sweep`: choose the runs, do them and report."""
