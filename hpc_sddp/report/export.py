"""Results by scenario as CSV files."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from hpc_sddp.common.errors import InputError
from hpc_sddp.report.output import delivering
from hpc_sddp.report.stored import StoredRun
from hpc_sddp.storage.results import SCENARIOS_PER_CHUNK, ResultsFile, Series
from hpc_sddp.tables.writing import write_csv


def catalogue(run: StoredRun) -> str:
    width = max(map(len, run.results.series))
    return "\n".join(f"{each.name:<{width}}  {each.unit:<10}  {each.help}" for each in run.results.series.values())


def export_series(run: StoredRun, names: Sequence[str], out: Path, overwrite: bool) -> dict[Path, Series]:
    """`out` is a folder, or the CSV file of a single series. Nothing is written unless all of it can be."""
    chosen, to_file = [run.series(name) for name in dict.fromkeys(names)], out.suffix.lower() == ".csv"
    if to_file and len(chosen) > 1:
        raise InputError(f"{out} can hold one series, and {len(chosen)} were asked for. Give --out a folder.")
    files = {out if to_file else out / f"{series.name}.csv": series for series in chosen}
    for path in files:
        if (path.parent / "case.toml").exists():
            raise InputError(f"{path.parent} holds a case, whose tables are CSV files too. Choose another folder.")
        if path.exists() and not overwrite:
            raise InputError(f"{path} already exists. Use --overwrite, or another --out.")
    for path, series in files.items():
        header = ["scenario", "period", *["block", "hours"] * series.by_block, *series.things]
        with delivering(path) as draft:
            write_csv(draft, header, _rows(run.results, series))
    return files


def _rows(results: ResultsFile, series: Series) -> Iterator[tuple[object, ...]]:
    axes = results.axes
    for first in range(0, len(axes.scenarios), SCENARIOS_PER_CHUNK):
        batch = slice(first, first + SCENARIOS_PER_CHUNK)
        for scenario, stages in zip(axes.scenarios[batch], results.read(series.name, batch), strict=True):
            for period, hours, values in zip(axes.periods, axes.hours, stages, strict=True):
                if not series.by_block:
                    yield scenario, period, *values.tolist()
                    continue
                for block in hours.nonzero()[0]:
                    yield scenario, period, axes.blocks[block], hours[block], *values[block].tolist()
