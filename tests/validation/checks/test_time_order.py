import polars as pl
import pytest

from prodnet.validation.checks.time_order import time_order_checks


def is_refused(names):
    return any(not check.rows["time"].is_sorted() for check in time_order_checks(pl.DataFrame({"period": names})))


@pytest.mark.parametrize(
    "names",
    [
        "Feb-27|Apr-27|Jan-28",
        "Oktober|Dezember|März",
        "Q4 2027|Q1 2028|Q2 2028",
        "2027-Q4|2028-Q1|2028-Q2",
        "P1|P2|P10",
        "FY27|FY28|FY29",
        "11/2027|01/2028|02/2028",
        "2027-01-31|2027-02-01|2028-01-01",
        "2|9|10",
    ],
)
def test_names_tell_their_order(names):
    first, second, third = names.split("|")
    assert not is_refused([first, second, third])
    assert is_refused([first, third, second])


@pytest.mark.parametrize("names", ["today|ramp|base", "t-2|t-1", "2028|long run", "31.1|1.2"])
def test_other_names_tell_none(names):
    assert not is_refused(names.split("|"))
