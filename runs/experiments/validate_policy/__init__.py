"""`curbwise validate --policy`: a policy predicted by the family model, and run on the agents."""
