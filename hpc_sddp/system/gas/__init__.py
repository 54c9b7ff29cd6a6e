"""The natural gas network."""
