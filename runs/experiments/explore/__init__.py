"""`curbwise explore`: a local page on which a planner changes the map, and sees the effects."""
