"""Typed tables, periods and changes over time. Knows nothing of power systems."""
