"""The example cases that come with the package. Each is a subfolder here, and all of their data is invented."""

from importlib.resources import files
from pathlib import Path

from hpc_sddp.common.errors import InputError, suggest


def example_names() -> list[str]:
    return sorted(entry.name for entry in files(__name__).iterdir() if entry.joinpath("case.toml").is_file())


def write_example(name: str, folder: Path) -> None:
    """Copy an example into a folder that is new or empty."""
    if name not in (names := example_names()):
        cure = suggest(name, names, f"Choose from {', '.join(names)}.")
        raise InputError(f"There is no example '{name}'. {cure}")
    try:
        if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
            raise InputError(f"{folder} already exists and is not an empty folder. Name a new folder for the example.")
        folder.mkdir(parents=True, exist_ok=True)
        for entry in files(__name__).joinpath(name).iterdir():
            if entry.is_file():
                (folder / entry.name).write_bytes(entry.read_bytes())
    except OSError as error:
        raise InputError(f"Cannot write the example to {folder}: {error.strerror}. Name another folder.") from None
