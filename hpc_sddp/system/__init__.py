"""The power system: one small module per component. Knows nothing of SDDP, MPI or HiGHS."""
