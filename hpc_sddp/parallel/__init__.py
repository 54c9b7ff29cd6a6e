"""Work shared among MPI ranks, behind an interface that one process also offers."""
