"""Whatever a file holds, reading ends in tables or faults."""

import io
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl import Workbook

from hpc_sddp.tables.dates import parse_start
from hpc_sddp.tables.timeline import Timeline
from tests.tables.toy import SYSTEMS, from_memory, load, read

SEEDED = settings(derandomize=True, database=None, deadline=None, max_examples=150)
CASE = {
    "systems": SYSTEMS,
    "plants": "name,system,min_mw,capacity_mw,spill_to,units,must_run\nA,Norte,1,9.5,B,2,no\nB,Norte,,3,none,,\n",
    "demand": "period,block,Norte\n1,peak,5\n2018-02,peak,6\n",
    "history": "period,X,Y\njan-17,1,NA\nfeb-17,2,3\n",
    "changes": "table,name,field,from,to,value,block\nplants,A,capacity_mw,1,2,3,peak\nplants,B,must_run,2018-01,,1,\n",
}
WORDS = sorted({cell for text in CASE.values() for line in text.splitlines() for cell in line.split(",")})
CELLS = st.sampled_from(WORDS) | st.text('0129.,;-/%eW" \t\n\0', max_size=11) | st.text(max_size=5)
VALUES = CELLS | st.none() | st.floats() | st.integers() | st.booleans() | st.dates() | st.binary(max_size=3)


def edits(cells):
    return st.lists(st.tuples(st.sampled_from(list(CASE)), st.integers(0, 2), st.integers(0, 6), cells), max_size=6)


def edited(changes):
    grids = {name: [line.split(",") for line in text.splitlines()] for name, text in CASE.items()}
    for name, row, column, cell in changes:
        grids[name][row][column % len(grids[name][row])] = cell
    return grids


def assert_usable(tables, faults):
    assert bool(faults) >= any(not table.sound for table in tables.values())
    timeline = Timeline(tables, parse_start("2018-01"))
    faults = faults + timeline.check(3, ["peak"])
    assert all(fault.problem and fault.cure for fault in faults)
    for table in timeline.at(1, ["peak"]).values():
        assert all(len(values) == len(table) for values in table.values.values())
    assert faults or np.isfinite(tables["plants"]["capacity_mw"]).all()


def load_files(files):
    with TemporaryDirectory() as folder:
        for name, content in files.items():
            Path(folder, name).write_bytes(content)
        return load(Path(folder))


def test_the_case_is_sound_before_it_is_damaged(tmp_path):
    assert Timeline(read(tmp_path, **CASE), parse_start("2018-01")).check(3, ["peak"]) == []


@SEEDED
@given(edits(CELLS), st.sampled_from(",;\t"), st.sampled_from(["utf-8", "utf-16", "cp1252"]))
def test_any_cells(changes, delimiter, encoding):
    texts = {name: "\n".join(map(delimiter.join, grid)) for name, grid in edited(changes).items()}
    assert_usable(*load_files({f"{name}.csv": text.encode(encoding, "replace") for name, text in texts.items()}))


@SEEDED
@given(edits(VALUES))
def test_any_python_values(changes):
    assert_usable(*from_memory(**edited(changes)))


@SEEDED
@given(st.sampled_from(list(CASE)), st.integers(0, 99), st.integers(0, 99), st.binary(max_size=20))
def test_any_bytes(name, start, length, noise):
    files = {f"{table}.csv": text.encode() for table, text in CASE.items()}
    files[f"{name}.csv"] = files[f"{name}.csv"][:start] + noise + files[f"{name}.csv"][start + length :]
    assert_usable(*load_files(files))


@settings(SEEDED, max_examples=30)
@given(st.integers(0, 4500), st.binary(min_size=1, max_size=9))
def test_any_damage_to_a_workbook(start, noise):
    workbook, file = Workbook(), io.BytesIO()
    workbook.active.append(["name"])
    workbook.active.append(["Norte"])
    workbook.save(file)
    file.seek(start)
    file.write(noise)
    assert_usable(*load_files({"systems.xlsx": file.getvalue()}))
