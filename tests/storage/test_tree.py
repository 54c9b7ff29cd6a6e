import resource
import signal
from contextlib import contextmanager

import numpy as np
import pytest

from hpc_sddp.common.errors import InputError, SddpError
from hpc_sddp.storage.hdf import Format
from hpc_sddp.storage.tree import read_tree, write_tree

FORMAT = Format("test", 1)
TREE = {
    "text": "Jacuí/2",
    "inner": {"empty": {}, "ragged": [np.ones((2, 3)), np.ones((0, 3))]},
    "plain": np.arange(900),
}


@contextmanager
def files_limited_to(size):
    limits, handler = resource.getrlimit(resource.RLIMIT_FSIZE), signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)


@pytest.fixture
def path(tmp_path):
    write_tree(tmp_path / "file.h5", FORMAT, TREE)
    return tmp_path / "file.h5"


def test_a_tree_comes_back_whole(path):
    np.testing.assert_equal(read_tree(path, FORMAT), TREE)


def test_a_changed_byte_is_reported_or_harmless(path):
    data, noticed = path.read_bytes(), 0
    for place in np.random.default_rng(0).integers(len(data), size=150):
        path.write_bytes(data[:place] + bytes([data[place] ^ 0x10]) + data[place + 1 :])
        try:
            np.testing.assert_equal(read_tree(path, FORMAT), TREE)
        except InputError:
            noticed += 1
    assert noticed > 50


@pytest.mark.parametrize("room", [10, 3000, 500_000])
def test_a_full_disk_leaves_the_last_file(path, room):
    with pytest.raises(SddpError, match=r"Cannot write .*file\.h5.*--resume"), files_limited_to(room):
        write_tree(path, FORMAT, {"large": np.ones(100_000)})
    np.testing.assert_equal(read_tree(path, FORMAT), TREE)
    assert list(path.parent.iterdir()) == [path]


def test_a_later_version_or_another_kind_is_refused(path):
    with pytest.raises(InputError, match="later hpc-sddp"):
        read_tree(path, Format("test", 0))
    with pytest.raises(InputError, match="not a file of the kind"):
        read_tree(path, Format("other", 1))
