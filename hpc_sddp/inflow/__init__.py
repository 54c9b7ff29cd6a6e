"""Inflows: given, replayed from history or fitted as a PAR(p) model. Knows nothing of LPs."""
