"""Offline HTML reports. `Page` is the kit that every command builds its report from."""

from .page import Page

__all__ = ["Page"]
