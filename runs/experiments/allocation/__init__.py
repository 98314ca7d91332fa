"""The steps of `curbwise allocate`: observe, size, place, check and report."""
