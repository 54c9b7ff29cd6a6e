from hpc_sddp.study.reference import reference
from tests.cases import ROOT


def test_the_format_reference_is_up_to_date():
    assert (ROOT / "docs/format.md").read_text(encoding="utf-8") == reference(), "run `make docs`"
