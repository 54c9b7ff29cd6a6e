import sys

import pytest
from numba.core.dispatcher import Dispatcher

import hpc_sddp.lp.kernel.sweep  # noqa: F401


@pytest.fixture(autouse=True)
def uncompiled(monkeypatch):
    """Run the steps as plain Python: each can then be called by itself, and every index is checked."""
    for name, module in list(sys.modules.items()):
        if name.startswith(("hpc_sddp.lp.kernel.", "hpc_sddp.common.vectors", "hpc_sddp.lp.uncertainty")):
            for attribute, value in list(vars(module).items()):
                if isinstance(value, Dispatcher):
                    monkeypatch.setattr(module, attribute, value.py_func)
