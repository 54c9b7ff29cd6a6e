"""What a run tells whoever is watching."""

from typing import NamedTuple


class Status(NamedTuple):
    """Training after an iteration. There is no cost or gap under risk aversion, where they would mislead."""

    iteration: int
    most_iterations: int
    lower_bound: float
    cost: float | None  # The upper bound.
    margin: float | None
    gap: float | None
    seconds: float
    left_of_wave: int = 0  # Iterations. Until then the bound may stand still.

    @property
    def wave(self) -> str:
        """Why the bound does not rise."""
        return f"  wave ends at {self.iteration + self.left_of_wave}" if self.left_of_wave else ""

    def __str__(self) -> str:
        cost = "" if self.cost is None else f"  upper {self.cost:,.0f} ± {self.margin:,.0f}"
        gap = "" if self.gap is None else f"  gap {self.gap:.2%}"
        return f"iteration {self.iteration}  bound {self.lower_bound:,.2f}{cost}{gap}  {self.seconds:.1f} s{self.wave}"


class Progress:
    """Shows nothing. It is called on rank 0 only."""

    def note(self, text: str) -> None:
        """A line worth keeping."""

    def trained(self, status: Status) -> None:
        """An iteration has ended."""

    def simulated(self, done: int, scenarios: int) -> None:
        """A batch of scenarios has ended."""
