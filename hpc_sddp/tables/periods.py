"""The calendar of a study.

A period is an integer: `year * per_year + season - 1` when dated, minus the season when it repeats every year, and
`ALWAYS` when blank.
"""

from dataclasses import dataclass

ALWAYS = 0
_MONTH_HOURS = (744, 672, 744, 720, 744, 720, 744, 744, 720, 744, 720, 744)


@dataclass(frozen=True)
class Calendar:
    per_year: int  # 12 or 52.
    first: int  # The period of stage 0.

    def period(self, stage: int) -> int:
        return self.first + stage

    def season(self, stage: int) -> int:
        """Counted from 0."""
        return self.period(stage) % self.per_year

    def year(self, stage: int) -> int:
        return self.period(stage) // self.per_year

    def hours(self, stage: int) -> int:
        return 168 if self.per_year == 52 else _MONTH_HOURS[self.season(stage)]

    def label(self, stage: int) -> str:
        return self.spell(self.period(stage))

    def spell(self, period: int) -> str:
        if period <= ALWAYS:
            return str(-period) if period else ""
        year, season = divmod(period, self.per_year)
        return f"{year:04}-{'W' * (self.per_year == 52)}{season + 1:02}"
