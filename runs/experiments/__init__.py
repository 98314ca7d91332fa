"""What each command but `run` does: a module, or a package whose `study.py` is the start."""
