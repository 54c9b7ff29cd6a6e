"""Stage problems and their solvers. Knows nothing of SDDP or of power systems."""
