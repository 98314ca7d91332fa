"""Policies in a run: putting them into force on their day, and describing them."""
