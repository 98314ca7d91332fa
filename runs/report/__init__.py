"""Offline HTML reports. `page.Page` is the kit that every command builds its report from."""
