"""The parts of `curbwise reproduce yu-bayram`."""
