"""Readers of users' tables and map layers, however they were saved."""
