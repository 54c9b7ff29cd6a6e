"""What to build and when: Benders decomposition between a master problem and the operation of each plan."""
