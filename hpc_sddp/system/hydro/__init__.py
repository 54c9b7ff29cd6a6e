"""Hydro plants, their cascades and their rules."""
