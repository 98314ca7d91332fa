"""Cars and buses together: their MFD, and the two-region family model set up from agents."""
