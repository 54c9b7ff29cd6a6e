"""Stores nested dictionaries of text, arrays and lists of arrays in one HDF5 file, under a checksum."""

from math import prod
from pathlib import Path
from typing import Any
from zlib import crc32

import h5py
import numpy as np

from hpc_sddp.common.arrays import Array
from hpc_sddp.storage import hdf
from hpc_sddp.storage.files import replacing

Tree = dict[str, Any]


def write_tree(path: Path, format: hdf.Format, tree: Tree, keep_as: Path | None = None) -> None:
    with replacing(path, keep_as) as draft, hdf.create(draft, format) as (file, _):
        _write(file, tree)
        file.attrs["checksum"] = _checksum(tree)


def read_tree(path: Path, format: hdf.Format) -> Tree:
    with hdf.read(path, format) as file:
        tree: Tree = _read(file)
        if _checksum(tree) != file.attrs["checksum"]:
            raise ValueError("its checksum is wrong")
    return tree


def _write(group: h5py.Group, tree: Tree) -> None:
    for name, value in tree.items():
        if isinstance(value, dict):
            _write(group.create_group(name), value)
        elif isinstance(value, list):
            _write_list(group.create_group(name), value)
        elif isinstance(value, str):
            group[name] = np.bytes_(value.encode())
        else:
            group[name] = value


def _write_list(group: h5py.Group, arrays: list[Array]) -> None:
    """End to end in one dataset, since a dataset for each stage would cost more time than the numbers."""
    group["shapes"] = np.array([array.shape for array in arrays], np.int64)
    size = sum(array.size for array in arrays)
    if size < 1 << 20:
        group["joined"] = np.concatenate([array.ravel() for array in arrays]) if arrays else np.zeros(0)
        return
    joined, start = group.create_dataset("joined", (size,), arrays[0].dtype), 0
    for array in arrays:
        joined[start : start + array.size] = array.ravel()
        start += array.size


def _read(node: h5py.Group | h5py.Dataset) -> Any:
    if isinstance(node, h5py.Dataset):
        return node[()].decode() if node.dtype.kind == "S" else node[...]
    if "joined" not in node:
        return {name: _read(node[name]) for name in node}
    arrays, joined, start = [], node["joined"], 0
    for shape in node["shapes"][...].tolist():
        arrays.append(joined[start : start + prod(shape)].reshape(shape))
        start += prod(shape)
    return arrays


def _checksum(value: Any, running: int = 0) -> int:
    if isinstance(value, str):
        return crc32(value.encode(), running)
    if isinstance(value, dict | list):
        for part in [value[name] for name in sorted(value)] if isinstance(value, dict) else value:
            running = _checksum(part, running)
        return running
    return crc32(np.ascontiguousarray(value).ravel().view(np.uint8).data, running)
