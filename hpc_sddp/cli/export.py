"""`hpc-sddp export`."""

from pathlib import Path
from typing import Annotated

import typer

from hpc_sddp.common.errors import InputError
from hpc_sddp.parallel.launch import connect

Run = Annotated[Path, typer.Argument(metavar="RUN", help="Folder of a run.")]
Names = Annotated[list[str] | None, typer.Argument(metavar="[SERIES]...", help="What to write. None lists them.")]
Target = Annotated[
    Path | None, typer.Option("--out", metavar="PATH", help="Folder for one file a series, or a single FILE.csv.")
]
Replace = Annotated[bool, typer.Option("--overwrite", help="Replace files that are already there.")]


def export(run: Run, series: Names = None, out: Target = None, overwrite: Replace = False) -> None:
    """Write results as CSV, with a row for every scenario, period and block."""
    connect().on_root(lambda: _write(run, series or [], out, overwrite))


def _write(folder: Path, names: list[str], out: Path | None, overwrite: bool) -> None:
    from hpc_sddp.report.export import catalogue, export_series
    from hpc_sddp.report.stored import StoredRun

    run = StoredRun(folder)
    if not names and out is None:
        print(catalogue(run))
    elif not names:
        raise InputError(f"Name the series to write, from these:\n{catalogue(run)}")
    elif out is None:
        raise InputError(f"Say where to write it, as in --out {run.series(names[0]).name}.csv or --out FOLDER.")
    else:
        for path, series in export_series(run, names, out, overwrite).items():
            print(f"Wrote {path}, in {series.unit}")
