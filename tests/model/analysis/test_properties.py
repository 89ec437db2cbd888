"""What must hold where tolerances, groups, rolling starts and analyses meet, on tiny invented networks at gap 0.

PROPERTY_SEEDS=300 runs that many in place of the quick sample.
"""

import os
import random
import re
from itertools import product

import pytest
import yaml

from prodnet.model.planning.design import events
from prodnet.pipelines.report.differences import compare
from tests.support import published, write_network

pytestmark = pytest.mark.thorough

SEEDS = range(int(os.environ["PROPERTY_SEEDS"])) if "PROPERTY_SEEDS" in os.environ else (0, 3, 14)
PLANTS, PRODUCTS, REGIONS, PERIODS = ("xA", "xB", "xC"), ("xP", "xQ", "xS"), ("xN", "xW"), (1, 2, 3)
ANALYSES = [{"status_quo": True}, {"stress": ["suppliers"]}, {"tornado": {"leading": 1}}]


def drawn(seed):
    """Costs have many digits, so that no two plans tie."""
    draw = random.Random(seed)

    def money(most):
        return round(draw.uniform(0.1, 1) * most, 4)

    rows = {
        "periods": ["period", *PERIODS],
        "regions": ["region", *REGIONS],
        "plants": [
            "plant,initially_open,fixed_cost,opening_cost,closing_cost,max_changes",
            *(f"{p},{p != 'xC'},{money(700)},{money(300)},{money(200)},{draw.choice([1, 2])}" for p in PLANTS),
        ],
        "segments": [
            "plant,segment,capacity_hours,max_shifts,fixed_cost,shift_cost",
            *(f"{p},line,{draw.choice([300, 500, 1e12])},2,{money(80)},{money(40)}" for p in PLANTS),
        ],
        "workers": [
            "plant,worker_group,initial_headcount,hours_per_period,hourly_cost,hiring_cost,layoff_cost",
            *(f"{p},crew,{3 * (p != 'xC')},100,{money(3)},{money(50)},{money(400)}" for p in PLANTS),
        ],
        "products": ["product,kind,group", "xM,material,", *(f"{p},final,all" for p in PRODUCTS)],
        "bom": ["parent,child,quantity", *(f"{p},xM,{draw.randint(1, 2)}" for p in PRODUCTS)],
        "supply": ["supplier,product,unit_cost", f"xF,xM,{money(5)}", f"xG,xM,{money(5)}"],
        "routings": [
            "plant,segment,worker_group,product,hours_per_unit,unit_cost",
            *(f"{p},line,crew,{q},{draw.choice([0.5, 1])},{money(8)}" for p, q in product(PLANTS, PRODUCTS)),
        ],
        "demand": [
            "product,region,period,quantity",
            *(f"{q},{r},{t},{draw.randint(0, 60)}" for q, r, t in product(PRODUCTS, REGIONS, PERIODS)),
        ],
        "deliveries": [
            "plant,region,product,unit_cost",
            *(f"{p},{r},{q},{money(6)}" for p, r, q in product(PLANTS, REGIONS, PRODUCTS)),
        ],
        "proximity": ["plant,region,score", *(f"{p},{r},{money(9)}" for p, r in product(PLANTS, REGIONS))],
    }
    tolerance = draw.choice([None, None, "3%", "15%"])
    keys = {
        "name": "first",
        "options": {"first_period": draw.choice(["fixed", "free"]), "discount_rate": draw.choice([0, 0.1])},
        "objectives": [{"name": "cost", "tolerance": tolerance}, "proximity"] if tolerance else ["cost"],
        "aggregation": {"groups": draw.choice(["none", "none", "given", 2])},
        "analyses": draw.choice(ANALYSES),
    }
    return rows, keys


def run(folder, rows, keys, **flags):
    tables = {name: "\n".join(map(str, lines)) + "\n" for name, lines in rows.items()}
    return published(write_network(folder, yaml.safe_dump(keys), tables), folder, **flags)


def numbers(stored):
    found = [stored.record["total_cost"], stored.record["proximity"]]
    for table, columns in (
        ("savings", ["saving"]),
        ("stress", ["unmet_quantity", "extra_cost"]),
        ("tornado", ["estimate", "total_cost", "regret"]),
    ):
        found += [value for column in columns for value in stored[table][column].fill_null(-1).sort()]
    return found


def a_tolerance_holds(first, rows, keys, folder):
    cheapest = run(folder, rows, keys | {"objectives": ["cost"], "analyses": {}}, force=True)
    tolerance = 0 if keys["objectives"] == ["cost"] else float(keys["objectives"][0]["tolerance"].rstrip("%")) / 100
    assert first.record["total_cost"] <= cheapest.record["total_cost"] * (1 + tolerance) * (1 + 1e-6)


def a_reused_result_equals_a_forced_one(first, rows, keys, folder):
    reused, forced = (run(folder, rows, keys | {"name": "twin"}, force=force) for force in (False, True))
    assert reused.record["reused_from"] == first.run_id
    assert numbers(reused) == pytest.approx(numbers(forced), rel=1e-9)


def names_and_order_change_no_number(first, rows, keys, folder):
    draw = random.Random(str(rows))
    names = dict(zip("ABCPQSNWMFG", draw.sample(range(100, 999), 11), strict=True))
    renamed = {
        name: [re.sub(r"\bx([A-Z])\b", lambda m: f"y{names[m[1]]}", str(line)) for line in [header, *lines]]
        for name, (header, *body) in rows.items()
        for lines in [body if name == "periods" else draw.sample(body, len(body))]
    }
    assert numbers(run(folder, renamed, keys, force=True)) == pytest.approx(numbers(first), rel=1e-5, abs=1e-2)


def a_chain_of_replans_keeps_the_cost(first, rows, keys, folder):
    """A tolerance is a share of the horizon that is left, so with one a replan need only find a plan."""
    earlier = first
    for period in (2, 2, 3):
        start = {"name": f"after-{earlier.name}", "start": {"period": period, "from": earlier.name}, "analyses": {}}
        earlier = run(folder, rows, keys | start)
        cost = compare(first, earlier)["cost"]
        assert earlier.has_plan
        # Rule 9 does not hold in a fixed first period, which may spare it some surplus.
        if keys["objectives"] == ["cost"] and not first["aggregation"].height and not first["surplus"].height:
            assert cost["b"] == pytest.approx(cost["a"], rel=1e-6)


SEQUELS = [
    a_tolerance_holds,
    a_reused_result_equals_a_forced_one,
    names_and_order_change_no_number,
    a_chain_of_replans_keeps_the_cost,
]


@pytest.mark.parametrize("seed", SEEDS)
def test_properties(seed, tmp_path):
    rows, keys = drawn(seed)
    first = run(tmp_path, rows, keys)
    assert first.has_plan and not [p for p in first.problems if "failed" in p.message], first.problems
    savings = first["savings"].filter(category="total")["saving"]
    assert events(first.tables(["plants", "segments"])) or (savings == 0).all()
    assert keys["objectives"] != ["cost"] or (savings >= -1e-4).all()
    assert (first["tornado"]["regret"].drop_nulls() >= 0).all()
    assert (first["stress"].filter(unmet_quantity=0)["extra_cost"] >= 0).all()
    same = compare(first, first)
    assert (same["cost"]["difference"], same["cost"]["proven"], same["design"], same["costs"]) == (0, False, [], [])
    SEQUELS[seed % len(SEQUELS)](first, rows, keys, tmp_path)
