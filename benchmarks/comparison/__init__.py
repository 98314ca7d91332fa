"""The parts of `peers.py`. Nothing is imported here, which keeps each child process lean."""
