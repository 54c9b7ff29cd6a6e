"""Assembles a case into stages, and runs it."""
