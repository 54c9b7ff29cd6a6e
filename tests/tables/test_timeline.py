import pickle

import pytest

from hpc_sddp.tables.dates import parse_start
from hpc_sddp.tables.timeline import Timeline
from tests.tables.toy import load, read, save

PLANTS = "name,system,min_mw,capacity_mw,reverse_mw,cost,initial_mw\nA,Norte,10,100,,5,90\nB,Norte,,50,7,6,\n"
BLOCKS = ("Peak", "Base")
START = parse_start("2018-01")


def changed(folder, *rows):
    """The timeline of a case with these changes, and all its faults."""
    save(folder, plants=PLANTS, changes="\n".join(["table,name,field,from,to,value,block", *rows]))
    tables, faults = load(folder)
    timeline = Timeline(tables, START)
    return timeline, faults + timeline.check(24, BLOCKS)


def plants_at(folder, stage, *rows):
    timeline, faults = changed(folder, *rows)
    assert faults == []
    return pickle.loads(pickle.dumps(timeline)).at(stage, BLOCKS)["plants"]


def test_dated_rows_beat_seasonal_ones_which_beat_the_rest(tmp_path):
    tables = read(tmp_path, demand="period,block,Norte\n,peak,1\n,base,2\n12,peak,3\n2019-12,peak,4\n1990-01,peak,5\n")
    timeline = Timeline(tables, START)
    seen = [sorted(timeline.rows_at("demand", stage).wide[:, 0]) for stage in (0, -1, 11, 23)]
    assert seen == [[1, 2], [2, 3], [2, 3], [2, 4]]
    assert timeline.rows_at("systems", 5) is tables["systems"]


def test_without_overridden_by_a_period_replaces_the_whole_table(tmp_path):
    timeline = Timeline(read(tmp_path, blocks="period,block,share\n,a,0.5\n,b,0.5\n2,c,1\n"), START)
    assert [timeline.at(stage, ())["blocks"]["block"].tolist() for stage in (0, 1)] == [["a", "b"], ["c"]]


@pytest.mark.parametrize(
    ("rows", "costs"),
    [
        (["2018-02,2018-03,9"], [5, 9, 9, 5, 5, 5, 5]),
        (["2018-04,,8", "2018-02,,9", "2030-01,,1"], [5, 9, 9, 8, 8, 8, 8]),
        (["2010-01,,9", "2018-03,2018-03,8"], [9, 9, 8, 9, 9, 9, 9]),
        (["2018-02,2018-04,8", "2018-02,2018-02,9"], [5, 9, 8, 8, 5, 5, 5]),
        (["12,2,9"], [9, 9, 5, 5, 9, 9, 9]),
        (["4,,8", "2,,9"], [5, 9, 9, 8, 8, 5, 9]),
        (["11,3,8", "1,1,9"], [9, 8, 8, 5, 8, 9, 8]),
        (["2018-01,2018-02,8", "2,3,9", "2,3,9"], [8, 8, 9, 5, 5, 5, 9]),
    ],
)
def test_which_change_holds(tmp_path, rows, costs):
    timeline, faults = changed(tmp_path, *(f"plants,A,cost,{row}" for row in rows))
    assert faults == []
    assert [timeline.at(stage, BLOCKS)["plants"]["cost"][0] for stage in (0, 1, 2, 3, 11, 12, 13)] == costs


def test_one_block_beats_all_but_dated_beats_seasonal(tmp_path):
    rows = "plants,B,capacity_mw,1,,40,PEAK", "plants,B,capacity_mw,1,,30", "plants,B,capacity_mw,2018-02,,0"
    assert plants_at(tmp_path, 0, *rows)["capacity_mw"].tolist() == [[100, 100], [40, 30]]
    assert plants_at(tmp_path, 1, *rows)["capacity_mw"].tolist() == [[100, 100], [0, 0]]


def test_a_default_follows_its_source_unless_given_or_changed(tmp_path):
    rows = ["plants,A,capacity_mw,1,,20,base", "plants,B,capacity_mw,1,,20", "plants,A,cost,1,,1", "plants,B,cost,1,,2"]
    plants = plants_at(tmp_path, 0, *rows, "plants,B,peak_cost,1,,3")
    assert plants["reverse_mw"].tolist() == [[100, 20], [7, 7]]
    assert plants["peak_cost"].tolist() == [1, 3]
    assert plants.given["peak_cost"].tolist() == [False, True]


def test_values_are_read_as_their_field_is(tmp_path):
    plants = plants_at(tmp_path, 0, "Plants.csv,a,Must Run,1,,sí", "plants,A,loss,1,,7%")
    assert plants["must_run"].tolist() == [True, False]
    assert plants["loss"].tolist() == [0.07, 0]


def test_limits_hold_when_both_sides_change(tmp_path):
    plants = plants_at(tmp_path, 2, "plants,A,capacity_mw,3,3,0", "plants,A,min_mw,3,3,0")
    assert plants["min_mw"][0].tolist() == [0, 0]


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (["plant,A,cost,1,,1"], "Did you mean 'plants'?"),
        (["demand,Norte,cost,1,,1"], "not a table of named things"),
        (["systems,Norte,cost,1,,1"], "nothing in systems can change"),
        (["plants,Z,cost,1,,1"], "'Z' is not a name in plants.csv"),
        (["plants,A,cots,1,,1"], "Did you mean 'cost'?"),
        (["plants,A,initial_mw,1,,1"], "initial_mw cannot change"),
        (["plants,A,system,1,,Norte"], "system cannot change"),
        (["plants,A,cost,1,2018-03,1"], "Date both"),
        (["plants,A,cost,2018-04,2018-03,1"], "ends before it begins"),
        (["plants,A,cost,,,1"], "column from: the cell is blank"),
        (["plants,A,cost,1,,"], "column value: the cell is blank"),
        (["plants,A,capacity_mw,1,,-1"], "below the minimum"),
        (["plants,A,cost,1,,5%"], "not a fraction"),
        (["plants,A,cost,1,,1,peak"], "the same in every block"),
        (["plants,A,capacity_mw,1,,50,peek"], "Did you mean 'Peak'?"),
        (["plants,A,cost,1,,1", "plants,A,cost,1,12,2"], "row 3, column value: row 2 sets the same number to 1"),
        (["plants,A,capacity_mw,3,5,0"], "row 2, column value: in 2018-03, this leaves 'A' with min_mw 10 above"),
        (["plants,B,min_mw,2019-02,,60,base"], "in 2019-02, this leaves 'B' with min_mw 60 above capacity_mw 50"),
        (["plants,A,capacity_mw,3,3,0", "plants,A,min_mw,3,3,x"], "'x' is not a number"),
        (["plants,A,capacity_mw,3,3,0", "plants,A,min_mw,33,3,0"], "'33' is not one of"),
    ],
)
def test_a_bad_change_is_one_fault(tmp_path, rows, words):
    _, faults = changed(tmp_path, *rows)
    assert len(faults) == 1, faults
    assert words in str(faults[0])
