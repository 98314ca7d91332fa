"""`curbwise fit`: an MFD or occupancy curves from a user's table."""
