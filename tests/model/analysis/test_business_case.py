"""In `FIRM`, R takes 100 units in each period. A makes one for 10, and B for 4."""

import json

import numpy as np
import pytest

from prodnet.model.analysis.business_case import by_interval, figures
from prodnet.model.analysis.horizon import extras, horizon
from prodnet.model.analysis.limits import limits
from prodnet.model.analysis.status_quo import status_quo
from prodnet.model.analysis.stress import stress
from prodnet.model.analysis.timing import timing
from prodnet.model.analysis.tornado import tornado
from prodnet.model.settings import Tornado
from tests.model.firms import candidate, firm
from tests.support import CASES, about, load, study_of

TAXED = {"periods": "period,repeats,tax_rate\n1,1,0.5\n2,3,0.5\n"}
GROWTH = {
    "periods": "period,repeats\n1,1\n2,2\n",
    "plants": candidate(opening_cost=100),
    "segments": "plant,segment,capacity_hours\nA,line,100\nB,line,1000\n",
    "demand": "product,region,period,quantity\nP,R,1,100\nP,R,2,150\n",
}
"""From period 2 on, A alone is 50 units short."""


def studied(folder, scenario="", **tables):
    return study_of(firm(folder, scenario, **tables))


def test_the_known_case():
    folder = CASES / "invest-business-case"
    expected, found = json.loads((folder / "expected.json").read_text()), status_quo(study_of(folder / "scenario.yaml"))
    assert list(by_interval(found.tables["cash_flow"])) == about(expected["differences"])
    case = found.tables["business_case"].select(*expected["business_case"]).row(0, named=True)
    assert case == about(expected["business_case"])


@pytest.mark.parametrize(
    ("cash", "irr", "payback", "discounted", "peak"),
    [
        ([-100, 0, 121], 0.1, 2, None, 100),
        ([0, -100, 50], -0.5, None, None, 100),
        ([-100, 300, -250, 400], None, 3, 3, 100),
        ([100, -50], None, 0, 0, 0),
        ([-0.1, -0.2, 0.3], 0, 2, None, 0.3),
        ([0, 0], None, 0, 0, 0),
        ([-1e-3, 1e9], 1e12 - 1, 1, 1, 0),
    ],
)
def test_the_figures_of_a_cash_flow(cash, irr, payback, discounted, peak):
    found = figures(np.array(cash, dtype=float), 0.25)
    assert found["irr"] == (None if irr is None else pytest.approx(irr, abs=1e-9, rel=1e-9))
    assert found["peak_funding"] == pytest.approx(peak, abs=2e-3)
    assert cash[-1] == 1e9 or (found["payback"], found["discounted_payback"]) == (payback, discounted)


def test_cash_has_its_own_dates(tmp_path):
    """B is built in intervals 0 and 1, opens in 2 and saves 300 after tax. A sixth of 200 comes back three times."""
    tables = {"plants": candidate(opening_cost=200, build_time=2, depreciation_time=3)}
    found = status_quo(studied(tmp_path, periods="period,tax_rate\n1,0.5\n2,0.5\n3,0.5\n", **tables))
    flows, relief = found.tables["cash_flow"], 100 / 3
    assert list(by_interval(flows)) == about([-100, -100, 300 + relief, relief, relief])
    assert flows.filter(category="tax")["period"].to_list() == ["1", "2", "3", None, None]


@pytest.mark.parametrize("goal", ["cost", "profit"])
def test_doing_nothing_loses_the_margin_that_it_cannot_serve(goal, tmp_path):
    found = status_quo(studied(tmp_path, f"objectives: [{goal}]", **GROWTH, sales="region,price\nR,20\n"))
    npv = 2 * (150 * 16 - 100 * 10) - 100
    assert found.tables["business_case"]["npv", "lost_quantity", "investment"].row(0) == about((npv, 100, 100))
    assert found.tables["savings"].filter(category="total")["saving", "proven"].row(0) == (about(npv), True)
    assert any("from 2 on: 50 units" in sentence for sentence in found.sentences)


def test_doing_nothing_serves_the_best_sales_first_and_then_all_that_fits(tmp_path):
    """A's 100 hours go to 40 units of Q, which earn 20 an hour, and 20 of P, which lose 5."""
    tables = GROWTH | {
        "products": "product,kind\nP,final\nQ,final\n",
        "routings": "plant,segment,product,hours_per_unit,unit_cost\nA,line,P,1,10\nA,line,Q,2,10\nB,line,P,1,4\n",
        "demand": "product,region,period,quantity\nP,R,2,150\nQ,R,2,40\n",
        "sales": "region,product,price\nR,P,5\nR,Q,50\n",
    }
    found = status_quo(studied(tmp_path, "objectives: [profit]", **tables))
    assert found.tables["cash_flow"].filter(interval=1)["status_quo"].sum() == about(40 * 40 - 20 * 5)


def test_with_no_price_the_figures_are_blank(tmp_path):
    found = status_quo(studied(tmp_path, **GROWTH))
    assert set(found.tables["business_case"].row(0)) == {None}
    assert found.tables["cash_flow"]["plan"].sum() == about(-1000 - 100 - 2 * 600)
    assert "50 units would go undelivered then, and 100 over the horizon" in found.sentences[0]


def test_a_longer_horizon_changes_the_advice(tmp_path):
    """B saves 600 in each of two periods, which one more does not bring up to its 2,000."""
    study = studied(tmp_path, "analyses: {horizon: [1, 10]}", plants=candidate(opening_cost=2000))
    found = horizon(study)
    rows = found.tables["horizon"]["extra", "total_cost", "npv", "design_changed", "proven"].rows()
    assert rows == [(1, about(4000), 0, False, False), (10, about(3000 + 12 * 400), about(5200), True, True)]
    assert "is proven to do 5,200 better: B opens in 2" in found.sentences[0]


def test_the_added_time_keeps_the_last_periods_rule_and_opens_nothing(tmp_path):
    rule = "constraints: [{name: r, sum: production.quantity, where: {plant: B, period: 3}, max: 50}]"
    found = horizon(studied(tmp_path / "a", rule, plants=candidate(opening_cost=1)))
    assert found.tables["horizon"]["total_cost"].item() == about(1000 + 401 + 11 * 700)
    found = horizon(studied(tmp_path / "b", plants=candidate(opening_cost=1, build_time=3)))
    assert found.tables["horizon"]["total_cost"].item() == about(13 * 1000)


@pytest.mark.parametrize(
    ("keys", "tables", "added"),
    [
        ("", {"plants": candidate(closing_cost=1)}, [10]),
        ("", {}, []),
        ("", {"plants": candidate(closing_cost=1)} | TAXED, []),
        ("analyses: {horizon: []}", {"plants": candidate(closing_cost=1)}, []),
        ("options: {first_period: free}", {"plants": candidate(closing_cost=1)}, []),
        ("options: {first_period: free}\nanalyses: {horizon: 5}", {}, [5]),
    ],
)
def test_when_the_horizon_is_tried(keys, tables, added, tmp_path):
    network, settings = load(firm(tmp_path, keys, **tables))
    assert extras(network, settings) * settings.asks_for("horizon") == added


def test_timing(tmp_path):
    """B's 700 a period pay only from period 3 on, when it saves 1,200."""
    demand = "product,region,period,quantity\nP,R,,100\nP,R,3,200\nP,R,4,200\n"
    tables = {"periods": "period\n1\n2\n3\n4\n", "plants": candidate(fixed_cost=700), "demand": demand}
    found = timing(studied(tmp_path, **tables))
    rows = found.tables["timing"]["period", "shifted_to", "value", "value_low", "value_high"].rows()
    assert rows == [("3", "2", *[about(100)] * 3), ("3", "4", *[about(500)] * 3)]
    assert found.sentences[1] == "Opening B in 4 instead of 3 loses 500."


NEAR_A = {"plants": candidate(opening_cost=1), "proximity": "plant,region,score\nA,R,1\nB,R,0\n"}


def test_timing_counts_from_the_planned_date_where_another_is_cheaper(tmp_path):
    """B saves 600 a period, less 1 to open. The design is that of a plan which opens it in 3."""
    tables = NEAR_A | {"periods": "period\n1\n2\n3\n4\n"}
    late = studied(tmp_path / "a", **tables | {"plants": candidate(opening_cost=1, open_in=3)}).plan
    study = studied(tmp_path / "b", "objectives: [proximity, cost]", **tables).around(late)
    found = timing(study)
    assert found.tables["timing"]["shifted_to", "value"].rows() == [("2", about(-600)), ("4", about(600))]
    assert found.sentences[0] == "Opening B in 2 instead of 3 gains 600, by the best plans found."


@pytest.mark.parametrize(("cost", "by_horizon"), [(1, False), (2000, True)])
def test_the_horizon_is_not_blamed_for_what_another_goal_costs(cost, by_horizon, tmp_path):
    tables = NEAR_A | {"plants": candidate(opening_cost=cost)}
    found = horizon(studied(tmp_path, "objectives: [proximity, cost]", **tables))
    assert found.tables["horizon"]["proven", "by_horizon"].row(0) == (True, by_horizon)


def test_shadow_prices_count_every_interval_after_tax_at_the_break_reached(tmp_path):
    tables = TAXED | {
        "segments": "plant,segment,capacity_hours\nA,line,1000\nB,line,60\n",
        "products": "product,kind\nP,final\nM,material\n",
        "bom": "parent,child,quantity\nP,M,1\n",
        "supply": "supplier,product,unit_cost\nS,M,10\n",
        "discounts": "source,product,from_quantity,rate\nS,M,50,0.2\nS,M,500,0.3\n",
    }
    found = limits(studied(tmp_path, **tables)).tables
    assert found["limits"].filter(plant="B")["shadow_price"].to_list() == about([3, 9])
    assert found["marginal_costs"]["marginal_cost"].to_list() == about([18 / 2, 3 * 18 / 2])


def test_stress_and_the_tornado_count_every_interval_after_tax(tmp_path):
    tables = TAXED | {
        "segments": "plant,segment,capacity_hours\nA,line,60\nB,line,1000\n",
        "deliveries": "plant,region,unit_cost\nA,R,1\nB,R,1\n",
        "sales": "region,price,lost_sale_cost\nR,20,2\n",
    }
    study = studied(tmp_path, "objectives: [profit]\nanalyses: {stress: plants}", **tables)
    loss = stress(study).tables["stress"].filter(subject="B")["unmet_quantity", "extra_cost"].row(0)
    assert loss == about((4 * 40, 4 * (60 * 6 + 40 * (15 + 2)) / 2))
    rows = tornado(study, Tornado(leading=0)).tables["tornado"].filter(factor=1.2)
    estimates = dict(rows["parameter", "estimate"].rows())
    assert (estimates["freight"], estimates["sales prices"]) == about((0.2 * 400 / 2, -0.2 * 8000 / 2))
