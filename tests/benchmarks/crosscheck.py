"""Our optimum against the textbook model's, on many generated tiny networks. Needs ../shared.

    python -m tests.benchmarks.crosscheck FIRST_SEED LAST_SEED [--work-plans] [--extended | --invest] [--steered]
        [--periods | --large] [--many]

Every third network is made to force surplus, by rule 9 and by minimums, which is where a tightening could go wrong.
`--work-plans` adds steps, routes, worker hours and local bills (rules 17 to 19).
`--extended` takes the generator's networks with rules 17 to 28 as they are, and compares every goal.
`--invest` takes those with rules 29 to 34 too.
`--steered` adds what strains the bounds: stock everywhere, a CO2 cap, modes between plants, and more of rule 28.
`--periods` searches them as small models are, period by period, and `--large` as large ones. `--many` takes the paths
for many plants. Only then are they searched exactly.
"""

import csv
import math
import random
import sys
import tempfile
from collections import Counter
from pathlib import Path

from prodnet.model.search import strategy
from prodnet.model.search.trees import sites
from tests.benchmarks.steering import steer
from tests.support import edit_rows, generated, load, solve, textbook


def force_surplus(data):
    edit_rows(
        data / "demand.csv",
        lambda row: [row | {"quantity": 0} if row["period"] > "2028" and row["product"] == "F0" else row],
    )
    edit_rows(data / "workers.csv", lambda row: [row if row.get("period") else row | {"layoff_cost": 1e7}])
    edit_rows(data / "external.csv", lambda row: [row | {"capacity": 3000, "min_quantity": 1500}])


def rows_of(path):
    with path.open(newline="") as handle:
        return list(csv.DictReader(handle))


def add_work_plans(data, rng):
    """Turn routings into plans of up to three steps, on any of the plant's segments and with any of its crews."""
    segments, crews = (rows_of(data / f"{name}.csv") for name in ("segments", "workers"))
    seen = set()

    def steps(row):
        if row.get("period") or rng.random() < 0.3:
            return [] if row.get("period") else [row]
        found, route = [], rng.choice(["", "", "a"])
        for step in rng.sample([0, 1.5, 10, 20], rng.randint(1, 3)):
            for _ in range(rng.choice([1, 1, 2])):
                hours = round(float(row["hours_per_unit"]) * rng.uniform(0.1, 0.5), 3)
                own = row | {"route": route, "step": step, "hours_per_unit": hours, "unit_cost": rng.randint(0, 20)}
                if rng.random() < 0.5:
                    own["segment"] = rng.choice([s["segment"] for s in segments if s["plant"] == row["plant"]])
                if rng.random() < 0.4:
                    own["worker_group"] = rng.choice(
                        ["", *(w["worker_group"] for w in crews if w["plant"] == row["plant"])]
                    )
                if rng.random() < 0.5:
                    own["worker_hours"] = round(hours * rng.choice([0, 0.05, 0.5, 2]), 4)
                    own["hours_per_unit"] = rng.choice([hours, hours, 0])
                key = tuple(own[name] for name in ("plant", "segment", "worker_group", "product", "route", "step"))
                found += [own] * (key not in seen)
                seen.add(key)
        return found

    edit_rows(data / "routings.csv", steps)


def add_local_bills(data, rng):
    """Some plants take more or less of a part, leave it out, or take another material."""
    plants = sorted({row["plant"] for row in rows_of(data / "plants.csv")})
    materials = [row["product"] for row in rows_of(data / "products.csv") if row["kind"] == "material"]
    parents = sorted({row["parent"] for row in rows_of(data / "bom.csv")})
    local = {parent: [plant for plant in plants if rng.random() < 0.35] for parent in parents}

    def rows(row):
        found = [row]
        for plant in local[row["parent"]]:
            child = rng.choice(materials) if rng.random() < 0.2 else row["child"]
            quantity = float(row["quantity"]) * rng.choice([0, 0.5, 1, 2])
            found += [row | {"plant": plant, "child": child, "quantity": quantity}] * (rng.random() < 0.8)
        return found

    edit_rows(data / "bom.csv", rows)


def compare(seed, folder, work_plans=False, extended=False, steered=False, invest=False):
    path = generated("tiny", seed, folder, extended, invest)
    if steered:
        steer(path, random.Random(seed))
    if work_plans:
        add_work_plans(folder / "data", random.Random(seed))
        add_local_bills(folder / "data", random.Random(-seed))
    if seed % 3 == 0 and not (extended or invest):
        force_surplus(folder / "data")
    network, settings = load(path)
    theirs, ours = textbook(path), solve(network, settings)
    if theirs["status"] not in ("optimal", "infeasible"):
        return f"ours {ours.status}, but the baseline gave no answer"
    keys = [goal.replace("cost", "total_cost") for goal in settings.goals] if ours.exists else []
    too_high = keys == ["total_cost"] and (ours.tables["progress"]["bound"] > ours.cost * (1 + 1e-6)).any()
    too_high |= keys == ["profit"] and (ours.tables["progress"]["bound"] < ours.profit - 1e-6 * ours.cost).any()
    if (
        too_high
        or ours.status != theirs["status"]
        or not all(math.isclose(getattr(ours, key), theirs[key], rel_tol=1e-5) for key in keys)
    ):
        print(f"seed {seed}: ours {ours.status} {[getattr(ours, key) for key in keys]}, theirs {theirs}", flush=True)
        return "different"
    return f"both {ours.status}" + (", with surplus" if ours.exists and ours.tables["surplus"].height else "")


if __name__ == "__main__":
    if {"--periods", "--large"} & set(sys.argv):
        strategy.TINY_VARIABLES = 0
    if "--large" in sys.argv:
        strategy.LARGE_VARIABLES, sites.MOST_NODES = 0, 8
    if "--many" in sys.argv:
        strategy.MANY_PLANTS = 0
    counts, kinds = Counter(), [flag in sys.argv for flag in ("--work-plans", "--extended", "--steered", "--invest")]
    for seed in range(int(sys.argv[1]), int(sys.argv[2]) + 1):
        with tempfile.TemporaryDirectory() as scratch:
            counts[compare(seed, Path(scratch), *kinds)] += 1
        print(f"to seed {seed}: {dict(counts)}", flush=True)
    sys.exit(bool(counts["different"]))
