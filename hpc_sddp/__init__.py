"""Operation and expansion planning of hydrothermal power systems.

The names in `__all__` are the public API. Every submodule is private and may change in any release.
"""

from hpc_sddp._version import __version__

__all__ = ["__version__"]
