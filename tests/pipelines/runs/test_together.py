"""What must hold where changes, starts, hedges and duty meet rules, sales and currencies, on tiny invented networks.

PROPERTY_SEEDS=100 runs that many in place of the quick sample.
"""

import os
import random
from itertools import permutations, product

import polars as pl
import pytest
import yaml

from prodnet.model.schema.inputs import INPUTS
from tests.model.analysis.test_properties import PERIODS, PLANTS, PRODUCTS, REGIONS, drawn
from tests.model.hedging.futures import beside
from tests.support import about, hedged, load, published, solve, write_network

pytestmark = pytest.mark.thorough

c = pl.col
SEEDS = range(int(os.environ.get("PROPERTY_SEEDS", 2)))
RULES = [
    {"sum": "workforce.layoffs", "max": 2},
    {"sum": "workforce.hires", "where": {"period": [2, 3]}, "max": 1},
    {"sum": "plants.closed", "max": 1},
    {"sum": "production.quantity", "where": {"plant": "xA"}, "max": 200},
    {"sum": "production.quantity", "where": {"plant": "xB"}, "min": 150},
    {"sum": "deliveries.quantity", "where": {"plant": "xB"}, "of": {}, "min": 0.4},
    {"sum": "purchases.quantity", "where": {"supplier": "xF"}, "of": {}, "max": 0.6},
    {"sum": "costs.amount", "where": {"category": ["plant_adjustment", "personnel_adjustment"]}, "max": 400},
]


@pytest.fixture(params=SEEDS)
def draw(request, tmp_path):
    """Writes a drawn network as `scenario`, and goes on drawing."""
    draw, (rows, keys) = random.Random(request.param), drawn(request.param)

    def rate(most):
        return round(draw.choice([0, draw.random()]) * most, 4)

    def with_cells(table, header, *cells):
        return [f"{rows[table][0]},{header}", *(f"{row},{draw.choice(cells)}" for row in rows[table][1:])]

    rows |= {
        "periods": ["period,cycle", *zip(PERIODS, draw.choice(["yyy", "yyz", "yzz"]), strict=True)],
        "plants": with_cells("plants", "currency", "", "USD"),
        "currencies": ["currency,period,rate", "USD,,0.9", f"USD,3,{0.7 + rate(0.5)}"],
        "products": with_cells("products", "customs_value", 20, 30),
        "workers": with_cells("workers", "flex_hours_per_period,flex_hours_per_cycle", "0,", "30,", "40,20"),
        "deliveries": [
            "plant,region,unit_cost,duty_rate",
            *((*ends, rate(6), rate(0.5)) for ends in product(PLANTS, REGIONS)),
        ],
        "transfers": [
            "from_plant,to_plant,unit_cost,duty_rate",
            *((*ends, 0.01 + rate(1), rate(0.1)) for ends in draw.sample(list(permutations(PLANTS, 2)), 3)),
        ],
        "stock": ["plant,unit_cost,initial_quantity", (draw.choice(PLANTS), 0.01 + rate(1), draw.choice([0, 30]))],
        "sales": ["region,price,min_share,lost_sale_cost", *((r, 20 + rate(20), 0, 15 + rate(9)) for r in REGIONS)],
    }
    rules = [{"name": f"rule{number}"} | rule for number, rule in enumerate(draw.sample(RULES, 3))]
    keys = {"options": keys["options"], "constraints": rules, "currency": "EUR"}
    lines = {
        name: [",".join(map(str, row)) if isinstance(row, tuple) else str(row) for row in own]
        for name, own in rows.items()
    }
    tables = {name: "\n".join(own) + "\n" for name, own in lines.items()}
    write_network(tmp_path, yaml.safe_dump(keys | {"objectives": [draw.choice(["cost", "profit"])]}), tables)
    return draw


def test_a_chain_of_replans_keeps_every_rule_over_the_whole_horizon(draw, tmp_path):
    """So it can neither beat the first plan nor, on unchanged data, do worse."""
    runs = [first := published(tmp_path / "scenario.yaml", tmp_path)]
    for period in PERIODS[1:]:
        start = {"period": period, "from": runs[-1].name}
        runs.append(
            published(beside(tmp_path, f"from{period}", start=start, options={"first_period": "free"}), tmp_path)
        )

    def lived(table):
        return pl.concat(run[table].filter(period=str(period)) for run, period in zip(runs, PERIODS, strict=True))

    for rule in first.settings.constraints:
        part, whole = (
            lived(rule.table).filter(True, *(c(key).is_in(values) for key, values in where.items()))[rule.column].sum()
            for where in (rule.where, rule.of or {})
        )
        unit = 1 if rule.of is None else whole
        assert (rule.min or 0) * unit - 1e-4 <= part <= (1e9 if rule.max is None else rule.max * unit) + 1e-4
    weight = (1 + first.settings.options.discount_rate) ** (1 - c("period").cast(int))
    net = lived("costs").select((c("amount") * weight).sum()).item()
    net -= lived("sales").select((c("revenue") * weight).sum()).item() * (first.settings.money_goal == "profit")
    assert net == about(first.net)


def test_a_hedge_over_one_future_is_its_plain_plan_with_its_options_and_rules(draw, tmp_path):
    (tmp_path / "bare.yaml").write_text("data: data")
    terms = {"until": draw.choice(PERIODS), "risk": {"weight": draw.choice([0, 0.5])}}
    plan = hedged(beside(tmp_path, "hedged", hedge={"scenarios": {"bare": 1}} | terms))
    assert plan.hedge_objective == about(solve(*load(tmp_path / "scenario.yaml")).net)


@pytest.mark.parametrize("turn", range(4))
def test_a_period_that_is_added_changes_no_other_and_keeps_the_changes(draw, turn, tmp_path):
    plant, region, good = (draw.choice(names) for names in (PLANTS, REGIONS, PRODUCTS))
    changes = [
        {"table": "deliveries", "where": {"region": region}, "set": {"duty_rate": 0.25}},
        {"table": "deliveries", "add": [{"plant": plant, "region": region, "mode": "air", "unit_cost": 7}]},
        {"table": "deliveries", "scale": {"unit_cost": 2}},
        {"table": "transfers", "where": {"product": good}, "remove": True},
        {"table": "workers", "where": {"plant": plant}, "scale": {"hourly_cost": 1.2, "overtime_cost": 3}},
        {"table": "plants", "where": {"plant": plant}, "set": {"opening_cost": 5e5, "max_changes": 0}},
        {"table": "currencies", "scale": {"rate": 1.1}},
        {"table": "sales", "where": {"product": good}, "scale": {"price": 0.5}},
        {"table": "products", "add": [{"product": "xT", "kind": "final"}]},
        {"table": "demand", "add": [{"product": good, "region": region, "quantity": 5}]},
        {"table": "demand", "scale": {"quantity": 3}},
    ]
    changes, added = (
        random.Random(f"{draw.random()}{turn}").sample(changes, 7),
        {"table": "periods", "add": [{"period": 4}]},
    )
    plain, late, early = (
        load(beside(tmp_path, "changed", changes=own))[0] for own in (changes, [*changes, added], [added, *changes])
    )
    for name, table in INPUTS.items():
        grown = late.tables[name].select(table.names)
        assert grown.equals(early.tables[name].select(table.names)), name
        others = grown.filter(c("period") != "4") if "period" in table else grown
        assert others.equals(plain.tables[name].select(table.names)), name


def test_a_transfer_lane_that_is_added_never_lowers_the_duty_on_a_unit(draw, tmp_path):
    """Whichever way it took, what is delivered has paid at least the duty of its origin's own lane."""
    network = load(tmp_path / "scenario.yaml")[0]
    missing = set(permutations(PLANTS, 2)) - set(network["transfers"].select("from_plant", "to_plant").rows())
    lanes = [{"from_plant": sender, "to_plant": receiver, "unit_cost": 0.001} for sender, receiver in sorted(missing)]
    duties = solve(*load(beside(tmp_path, "more", changes=[{"table": "transfers", "add": lanes}]))).tables["duties"]
    direct = network["deliveries"].select("period", "product", "duty_rate", origin="plant", destination="region")
    sold = duties.filter(kind="delivery").join(direct, on=["period", "product", "origin", "destination"])
    sold = sold.join(network["products"], on="product")
    assert sold.height == duties.filter(kind="delivery").height > 0
    for (origin, good), own in sold.group_by("origin", "product"):
        owed = (own["quantity"] * own["duty_rate"] * own["customs_value"]).sum()
        assert duties.filter(origin=origin, product=good)["amount"].sum() >= owed - 1e-4
