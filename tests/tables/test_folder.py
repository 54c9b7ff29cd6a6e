import pytest

from hpc_sddp.tables import limits
from tests.tables.toy import SYSTEMS, load, only_fault, read


@pytest.mark.parametrize("name", ["Systems.CSV", " systems .csv", "systems.tsv", "systems.txt", "systems.csv.csv"])
def test_file_names_as_people_write_them(tmp_path, name):
    (tmp_path / name).write_bytes(SYSTEMS.encode())
    assert read(tmp_path, systems=None)["systems"].names == ("Norte", "São João")


def test_files_that_are_not_tables_are_left_alone(tmp_path):
    for name in ("case.toml", "README.md", "notes.txt", "report.html", ".hidden.csv", "~$plants.xlsx"):
        (tmp_path / name).write_text("anything")
    (tmp_path / "plants").mkdir()
    assert len(read(tmp_path)["plants"]) == 0


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("plant.csv", "Did you mean 'plants'?"),
        ("plant.txt", "Did you mean 'plants'?"),
        ("plants (1).xlsx", "Did you mean 'plants'?"),
        ("zzz.ods", "Move it out of the folder"),
        ("plants.xls", "Save it as .xlsx or .csv"),
        ("plants.xlsx", "not an .xlsx workbook"),
        ("systems.xlsx", "systems.xlsx holds the same table"),
    ],
)
def test_a_file_that_is_not_read_is_reported(tmp_path, name, words):
    (tmp_path / name).write_text("name\nA\n")
    assert words in only_fault(tmp_path)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"PK\x03\x04rest", "it is a workbook"),
        (b"name\n\x81\x8d", "its encoding"),
        (b"name\nA\0B\n", "not a text file"),
    ],
)
def test_bytes_that_are_not_text(tmp_path, content, words):
    assert words in only_fault(tmp_path, plants=content)


def test_a_missing_folder_is_a_fault(tmp_path):
    assert "the folder cannot be read" in load(tmp_path / "absent")[1][0].problem


def test_a_huge_file_is_refused(tmp_path):
    with (tmp_path / "plants.csv").open("wb") as file:
        file.truncate(limits.MAX_FILE_BYTES + 1_000_000)
    assert "201 MB, over the limit of 200 MB" in only_fault(tmp_path)


@pytest.mark.parametrize(
    ("head", "unit", "count", "words"),
    [
        ("period,X", "\n1", limits.MAX_ROWS + 1, "2,000,000 rows"),
        ("period", ",X", limits.MAX_COLUMNS, "50,000 columns"),
        ("period" + ",X" * 10_000, "\n1", 2_001, "20,000,000 cells"),
    ],
    ids=["rows", "columns", "cells"],
)
def test_a_huge_table_is_refused(tmp_path, head, unit, count, words):
    assert f"over the limit of {words}" in only_fault(tmp_path, history=head + unit * count)
