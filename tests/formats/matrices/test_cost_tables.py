import csv
import math

import numpy as np
import pytest

from planner.errors import InputError
from planner.formats.reading import read_file
from planner.formats.writing import write_tour
from tests.formats.samples import TEXTS, read

MATRIX = [[0, 5, 7.5], [4, 0, math.inf], [12, 3, 0]]
SYMMETRIC = [[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]]


def instance(kind, body, size=2):
    return f"TYPE : TSP\nDIMENSION : {size}\nEDGE_WEIGHT_TYPE : {kind}\n{body}\nEOF\n"


@pytest.mark.parametrize(
    ("kind", "rounded", "exact"),
    [
        ("EUC_2D", 32, 32.311),
        ("CEIL_2D", 33, 32.311),
        ("ATT", 11, 10.218),
        ("MAN_2D", 42, 42),
        ("MAX_2D", 30, 30),
    ],
)
def test_each_distance_type_rounds_as_tsplib_defines(kind, rounded, exact):
    text = instance(kind, "NODE_COORD_SECTION\n1 0 0\n2 30 12")
    assert read(text).table.costs.tolist() == [[0, rounded], [rounded, 0]]
    assert read(text, unrounded=True).table.costs[0, 1] == pytest.approx(exact, abs=1e-3)


@pytest.mark.parametrize(
    ("layout", "weights"),
    [
        ("UPPER_ROW", "1 2 3 4\n5 6"),
        ("LOWER_COL", "1 2 3 4 5 6"),
        ("LOWER_ROW", "1 2 4 3 5 6"),
        ("UPPER_DIAG_ROW", "9 1 2 3 9 4 5 9 6 9"),
        ("LOWER_DIAG_ROW", "0 1 0 2 4 0 3 5 6 0"),
    ],
)
def test_each_triangle_fills_the_same_matrix(layout, weights):
    text = instance("EXPLICIT", f"EDGE_WEIGHT_FORMAT: {layout}\nEDGE_WEIGHT_SECTION\n{weights}", 4)
    assert read(text).table.costs.tolist() == SYMMETRIC


def shortest_tour(costs):
    """Held and Karp's recursion, over sets of the nodes after the first."""
    size = len(costs) - 1
    best = np.full((2**size, size), np.inf)
    best[2 ** np.arange(size), np.arange(size)] = costs[0, 1:]
    for last in np.tile(np.arange(size), size):
        sets = np.flatnonzero(np.arange(2**size) >> last & 1)
        through = (best[sets ^ 2**last] + costs[1:, last + 1]).min(axis=1)
        best[sets, last] = np.minimum(best[sets, last], through)
    return (best[-1] + costs[1:, 0]).min()


def test_every_real_instance_reads_and_the_smallest_have_their_published_optima(data):
    with (data / "tsplib" / "optima.csv").open() as file:
        optima = {row["instance"]: float(row["optimum"]) for row in csv.DictReader(file)}
    solved = {}
    for path in [*data.glob("*/*.tsp"), *data.glob("*/*.atsp"), *data.glob("*/*.oplib")]:
        table = read_file(path).table
        assert str(len(table.names)) in path.stem or path.stem.startswith(("ftv", "kro124"))
        if len(table.names) <= 16:
            solved[path.stem] = shortest_tour(table.costs)
    assert solved and solved == {name: optima[name] for name in solved}


def test_an_orienteering_instance_has_its_scores_and_limit(data):
    table = read_file(data / "orienteering" / "eil51-gen2-50.oplib").table
    assert (table.limit, table.values[-2:].tolist()) == (213, [83, 24])


@pytest.mark.parametrize(
    "text",
    [
        TEXTS["matrix"],
        "Minutes\nA,B,C\n0,5,7.5\n4,0,inf\n12,3,0\n",
        "0 5 7.5\n4 0 inf\n12 3 0\n",
        "-;5;7,5\n4;-;\n12;3;-\n",
        ",1,2,3\n1,0,5,7.5\n2,4,0,inf\n3,12,3,0\n",
    ],
)
def test_a_plain_matrix_may_have_labels_and_missing_legs(text):
    assert read(text).table.costs.tolist() == MATRIX


@pytest.mark.parametrize("separator", [",", ";", "\t"])
@pytest.mark.parametrize("diagonal", ["0", "0.0", "9999", "inf", "-", ""])
def test_the_first_row_of_a_symmetric_matrix_is_not_taken_for_labels(diagonal, separator):
    costs = [[0, 25, 12, 31], [25, 0, 17, 40], [12, 17, 0, 9], [31, 40, 9, 0]]
    text = "\n".join(separator.join(str(cost or diagonal) for cost in row) for row in costs)
    assert read(text).table.costs.tolist() == costs


@pytest.mark.parametrize(
    "text",
    [
        ",0,1,2\n0,0,5,7\n1,5,0,3\n2,7,3,0\n",
        ",1,2,3\n1,,5,7\n2,5,,3\n3,7,3,\n",
        "id,9,4,6\n9,0,5,7\n4,5,0,3\n6,7,3,0\n",
        "0 1 2\n0 0 5 7\n1 5 0 3\n2 7 3 0\n",
    ],
)
def test_a_symmetric_matrix_may_be_labelled_with_numbers(text):
    assert read(text).table.costs.tolist() == [[0, 5, 7], [5, 0, 3], [7, 3, 0]]


def test_three_points_with_altitudes_are_no_matrix():
    assert read("47.1,8.2,30\n47.2,8.3,30\n47.3,8.4,30\n").table is None


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('0,5,7.5\n4,0,2\n"1,200",3,0\n', "line 3: .*thousands or decimals"),
        ("0,5,7\n4,0,-2\n1,3,0\n", "line 2: '-2' is no cost"),
        (TEXTS["tsplib"].replace(": 3", ": 4"), "needs 12 number.*, but has only 9"),
        (TEXTS["tsplib"].replace("EUC_2D", "XRAY1"), "'XRAY1' is none of"),
        (TEXTS["tsplib"].replace("TSP", "CVRP"), "'CVRP' is not one"),
    ],
)
def test_a_broken_table_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_a_table_is_answered_with_a_tour_and_cannot_be_flown(tmp_path):
    document = read(TEXTS["tsplib"])
    (path,) = write_tour(tmp_path / "t.tour", document, [[0, 2, 1]]).paths
    assert path.read_text().endswith("DIMENSION : 3\nTOUR_SECTION\n1\n3\n2\n-1\nEOF\n")
    with pytest.raises(InputError, match="costs, not places"):
        document.require_flyable()


def test_a_blank_cell_between_tabs_keeps_its_column():
    costs = read("0\t5\t7\t2\n4\t0\t\t6\n9\t3\t0\t8\n1\t2\t3\t0\n").table.costs
    assert costs[1].tolist() == [4, 0, math.inf, 6]


@pytest.mark.parametrize("text", ["0\n5 0\n7 3 0\n", ",A,B,C\nA,0,5,7\nB,,0,3\nC,,,0\n"])
def test_a_triangle_of_costs_holds_both_ways(text):
    assert read(text).table.costs.tolist() == [[0, 5, 7], [5, 0, 3], [7, 3, 0]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0,5,7,1\n4,0,6,2,9\n9,3,0,8\n1,2,3,0\n", "line 2: has 5 costs in a matrix of 4 rows"),
        (",B,A,C\nA,5,0,7\nB,0,4,6\nC,3,9,0\n", "line 1: the matrix's columns are not in"),
    ],
)
def test_a_matrix_whose_costs_would_go_to_the_wrong_legs_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        read(text)
