"""What each command does: a module, or a package whose `study.py` is its entry."""
