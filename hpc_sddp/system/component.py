"""What a component declares: the data that it reads, what it adds to a stage and what it reports."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field

from hpc_sddp.common.errors import Fault
from hpc_sddp.system.outputs import Output, Rule
from hpc_sddp.system.stage import Stage
from hpc_sddp.system.system import System
from hpc_sddp.tables.schema import Column, TableSpec


@dataclass(frozen=True)
class Component:
    build: Callable[[Stage], None] = lambda stage: None
    tables: tuple[TableSpec, ...] = ()
    columns: Mapping[str, tuple[Column, ...]] = field(default_factory=dict)  # Added to other components' tables.
    outputs: tuple[Output | Rule, ...] = ()
    # A component that the case does not use is not built, and gives no notes.
    used: Callable[[System], bool] = lambda system: True
    # Faults beyond what the declarations catch. It also runs on tables that are not `sound`, and should then keep
    # quiet about what may only follow from their placeholders.
    check: Callable[[System], Iterable[Fault]] = lambda system: ()
    # What a planner should know about a valid case: a likely mistake, or an approximation that applies.
    notes: Callable[[System], Iterable[str]] = lambda system: ()
