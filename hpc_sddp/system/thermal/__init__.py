"""Thermal plants and their fuels."""
