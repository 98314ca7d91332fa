"""`curbwise reproduce`: a module or package for each paper."""
