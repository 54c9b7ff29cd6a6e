import csv

import numpy as np

from hpc_sddp.tables.writing import write_csv
from tests.tables.toy import read

NAMES = ["=1+1", "+A", "-B", "@C", "'=D", "O'Higgins", 'A, "the" Ñ', "</script><img src=x>"]


def test_formulas_stay_text_and_numbers_stay_numbers(tmp_path):
    rows = [["\t=1", -1.5], ["a\r=1", np.int64(-2)], [None, np.nan], [True, 1 / 3]]
    write_csv(tmp_path / "out.csv", ["=1+1", "b"], rows, digits=4)
    with (tmp_path / "out.csv").open(newline="") as file:
        written = list(csv.reader(file))
    assert written == [["'=1+1", "b"], ["'\t=1", "-1.5"], ["a\n=1", "-2"], ["", ""], ["yes", "0.3333"]]


def test_what_is_written_reads_back_exactly(tmp_path):
    numbers = [0.1 + 0.2, -1e-300, 1.25e22, 1.125, 3.0, 0.0, -7.0, 1 / 3]
    write_csv(tmp_path / "systems.csv", ["name"], [[name] for name in NAMES])
    write_csv(tmp_path / "history.csv", ["period", *NAMES], [["2018-01", *numbers]])
    tables = read(tmp_path, systems=None)
    assert tables["systems"].names == tables["history"].wide_names == tuple(NAMES)
    assert tables["history"].wide.tolist() == [numbers]
