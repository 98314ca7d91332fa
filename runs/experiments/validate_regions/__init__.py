"""`curbwise validate --regions 2`."""
