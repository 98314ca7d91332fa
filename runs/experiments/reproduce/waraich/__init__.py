"""The claims of Waraich, Dobler and Axhausen (2012), on made-up districts."""
