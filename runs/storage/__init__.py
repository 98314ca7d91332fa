"""Writing results to disk, so that an interruption loses nothing and misleads nobody."""
