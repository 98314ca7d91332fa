"""The parts of `responses.py`."""
