import os

import pytest

from tests.parallel.runs import write_case


@pytest.fixture(autouse=True)
def _inside_the_test_cluster():
    if "HPC_SDDP_TEST_CLUSTER" not in os.environ:
        pytest.skip("needs the cluster that `make test-cluster` starts")


@pytest.fixture
def case(tmp_path):
    return write_case(tmp_path / "a case")  # The scripts must keep a space in a path.
