"""Stochastic dual dynamic programming over stage problems. Knows nothing of power systems."""
