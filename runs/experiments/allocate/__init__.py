"""`curbwise allocate`: observe, size, place, check and report."""
