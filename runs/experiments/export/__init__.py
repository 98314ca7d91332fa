"""Handing a run to another tool."""
