"""What a driver sees and may do, the search rules, and how one is selected each day."""
