import pytest

from tests.parallel.runs import write_case


@pytest.fixture
def case(tmp_path):
    return write_case(tmp_path / "case")
