"""How this process was started."""

from hpc_sddp.parallel.world import World


def connect() -> World:
    return World()
