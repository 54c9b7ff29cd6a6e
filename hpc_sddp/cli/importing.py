"""`hpc-sddp import`."""

from pathlib import Path
from typing import Annotated

import typer

app = typer.Typer(no_args_is_help=True, help="Turn another program's case into one of ours.")


@app.command()
def psr(
    source: Annotated[Path, typer.Argument(metavar="SOURCE", help="PSR SDDP case folder, which is never changed.")],
    destination: Annotated[Path, typer.Argument(metavar="DESTINATION", help="New folder to write the case to.")],
) -> None:
    """Convert a PSR SDDP case, and report what was approximated, assumed or left out."""
    from hpc_sddp.importers import report
    from hpc_sddp.importers.psr import import_psr

    contents, warnings = import_psr(source, destination)
    print(f"Wrote the case to {destination}. {contents}")
    for warning in warnings:
        print(f"Warning: {warning}")
    print(f"{destination / report.FILE} lists all that was approximated, assumed or left out.")
