"""Each kind of expectation, on rows whose verdicts are plain to see."""

import polars as pl
import pytest

from prodnet.model.problems import Problem
from prodnet.validation import expectations as expect
from prodnet.validation.validator import Validator
from tests.support import SMALL, check, write_network

ROWS = pl.DataFrame(
    {
        "id": [0, 1, 2, 3, 4],
        "parent": ["a", "b", "c", "c", "d"],
        "child": ["b", "c", "b", "d", "d"],
        "route": [None, "x", None, "y", "x"],
        "low": [1.0, 2.5, 3, None, 400],
        "high": [1, 2, None, 0, 500],
        "flag": [True, False, True, False, True],
        "all": [0] * 5,
    }
)
VERDICTS = [
    (expect.filled("low"), [3]),
    (expect.blank("route").where("flag", "is", True), [4]),
    (expect.blank("high").where("route", "is blank"), [0]),
    (expect.filled("low").where("route", "is filled"), [3]),
    (expect.between("low", 1, 3, above=True), [0, 4]),
    (expect.between("high", 2).where("low", "is above", 0), [0]),
    (expect.one_of("flag", [True]), [1, 3]),
    (expect.whole("low"), [1]),
    (expect.increasing("high"), [3]),
    (expect.at_most("low", "high"), [1]),
    (expect.at_most("low", "high", or_equal=False), [0, 1]),
    (expect.equal("low", "high"), [1, 4]),
    (expect.different("parent", "child"), [4]),
    (expect.unique("parent"), [2, 3]),
    (expect.unique("child", "route"), [0, 2]),
    (expect.listed_in(ROWS[[0, 3]], "child", "route"), [1, 4]),
    (expect.listed_in(ROWS.clear(), "parent"), [0, 1, 2, 3, 4]),
    (expect.without_cycle("parent", "child"), [1, 2, 4]),
    (expect.in_line_with_peers("low", ["all"], 100, 1, True), [4]),
]


@pytest.mark.parametrize("neighbour", [0, 50, 5000])
def test_the_rows_that_fail_are_the_same_whatever_is_checked_beside_them(neighbour):
    def blame(rows):
        return [Problem(str(rows["id"].to_list()))]

    checks = [expect.Check("", ROWS, expectation, blame) for expectation, _ in VERDICTS]
    checks.append(expect.Check("", pl.DataFrame({"id": range(neighbour)}), expect.unique("id"), blame))
    assert [p.message for p in Validator().validate("", checks)] == [str(failing) for _, failing in VERDICTS]


def test_data_docs_say_what_was_checked_on_which_rows(tmp_path):
    supply = "supplier,product,unit_cost,capacity,min_quantity\nAcme,Steel,3,500,600\n"
    page = check(write_network(tmp_path, base=SMALL, supply=supply)).data_docs
    cells = [
        "A min_quantity in supply is within its capacity",
        "expect_column_pair_values_a_to_be_greater_than_b",
        "capacity, min_quantity",
        2,
        2,
    ]
    assert "error</b></td>" + "".join(f"<td>{cell}</td>" for cell in cells) in page
    assert "Expect no chain of links" in page


def test_like_checks_of_several_tables_keep_their_own_rows_and_lists():
    a, b = pl.DataFrame({"id": [0, 1], "x": ["p", "q"]}), pl.DataFrame({"id": [2, 3, 4], "y": ["p", None, "q"]})
    work = [
        (a, expect.listed_in(a.head(1), "x"), [1]),
        (b, expect.listed_in(b.tail(2), "y"), [2]),
        (b, expect.filled("y"), [3]),
        (a, expect.filled("x"), None),
        (a, expect.between("id", 1, 3), [0]),
        (b, expect.between("id", 1, 3), [4]),
    ]
    checks = [expect.Check("", rows, own, lambda rows: [rows["id"].to_list()]) for rows, own, _ in work]
    assert Validator().validate("", checks) == [failing for *_, failing in work if failing]


def test_a_verdict_holds_only_for_the_very_same_cells():
    def failing(*numbers):
        check = expect.Check("", pl.DataFrame({"x": numbers}), expect.between("x", 0), lambda rows: list(rows["x"]))
        return Validator(verdicts).validate("", [check])

    verdicts = {}
    assert [failing(1, 2), failing(1, -2), failing(-2, 1), failing(1, -2)] == [[], [-2], [-2], [-2]]
    assert len(verdicts) == 3
