"""Feeds of curb regulations: CurbLR, and the Curb Data Specification."""
