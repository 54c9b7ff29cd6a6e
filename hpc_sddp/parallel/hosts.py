"""Where the ranks run."""

import os
import socket
from collections.abc import Iterable
from dataclasses import dataclass, field

Placement = tuple[str, frozenset[int]]


@dataclass
class Host:
    ranks: int = 0
    cores: set[int] = field(default_factory=set)  # Those that any of its ranks may use.

    @property
    def crowded(self) -> bool:
        return self.ranks > len(self.cores)


def placement() -> Placement:
    """This process's host, and the cores that it may use."""
    cores = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else range(os.cpu_count() or 1)
    return socket.gethostname(), frozenset(cores)


def hosts_of(placements: Iterable[Placement]) -> dict[str, Host]:
    hosts: dict[str, Host] = {}
    for name, cores in placements:
        host = hosts.setdefault(name, Host())
        host.ranks += 1
        host.cores |= cores
    return hosts
