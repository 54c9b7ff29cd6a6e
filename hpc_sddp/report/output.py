"""Writes a file at a path that the user chose."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from hpc_sddp.common.errors import InputError, SddpError
from hpc_sddp.storage.files import replacing


@contextmanager
def delivering(path: Path) -> Iterator[Path]:
    """Give a draft, which becomes `path` once it is whole. Its folder is made if it is missing."""
    if path.exists() and not path.is_file():
        raise InputError(f"{path} is not an ordinary file. Give the name of a file to write.")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path) as draft:
            yield draft
    except (OSError, SddpError) as error:
        if isinstance(error, InputError) or not isinstance(cause := error.__cause__ or error, OSError):
            raise
        kind = InputError if isinstance(cause, PermissionError | FileExistsError | NotADirectoryError) else SddpError
        raise kind(f"Cannot write {path}: {cause.strerror or cause}. Mend that, or write elsewhere.") from None
