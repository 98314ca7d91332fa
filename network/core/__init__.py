"""What all the code builds on: random streams, compiling, settings and imports."""
