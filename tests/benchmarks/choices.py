"""Decisions and hedges against the textbook model's, on generated tiny networks. Needs ../shared.

    python -m tests.benchmarks.choices decisions|hedges FIRST_SEED COUNT

It goes on until COUNT networks that have a plan were compared. Every third has rules 17 to 28. Hedges take turns in
having `until` and `risk`. They have three periods, not four, or the textbook model would seldom prove its optimum.
"""

import math
import random
import shutil
import sys
import tempfile
from collections import Counter
from itertools import count
from pathlib import Path

import yaml

from prodnet.model.analysis.decisions import decisions
from tests.support import bench, edit_rows, generated, hedged, load, study_of, with_keys

SECONDS = 60


def scaled(path, column, factor):
    edit_rows(path, lambda row: [row | {column: round(float(row[column]) * factor(row), 2)} if row[column] else row])


def with_futures(path, rng, number, spread=0.3, **hedge):
    """The scenario, hedged over futures that differ from it in regional demand, wages and freight."""
    keys, weights = yaml.safe_load(path.read_text()), [rng.randint(1, 4) for _ in range(number)]
    for n in range(number):
        data, drawn = shutil.copytree(path.parent / keys["data"], path.parent / f"future{n}"), {}

        def factor(key, width, drawn=drawn):
            return drawn.setdefault(key, rng.uniform(1 - width, 1 + width / 2))

        edit_rows(
            data / "demand.csv",
            lambda row: (
                [row | {"quantity": round(float(row["quantity"]) * factor(row["region"], spread))}]
                if row["period"] != "2027"
                else [row]
            ),
        )
        scaled(data / "workers.csv", "hourly_cost", lambda row: factor(row["plant"], spread))
        scaled(data / "deliveries.csv", "unit_cost", lambda row: factor("freight", spread))
        (path.parent / f"future{n}.yaml").write_text(yaml.safe_dump(keys | {"name": f"future{n}", "data": data.name}))
    chances = {f"future{n}.yaml": weight / sum(weights) for n, weight in enumerate(weights)}
    return with_keys(Path(shutil.copy(path, path.with_name("hedge.yaml"))), hedge={"scenarios": chances} | hedge)


def close(ours, theirs, size):
    return ours is theirs is None or (None not in (ours, theirs) and math.isclose(ours, theirs, abs_tol=2e-6 * size))


def compare_decisions(seed, folder):
    """The textbook model is given our plan's decisions, as equally cheap plans may differ in them."""
    path = generated("tiny", seed, folder, extended=seed % 3 == 0)
    study = study_of(path)
    if not study.plan.exists:
        theirs = bench("textbook").plan(path, 0.0, SECONDS, money_only=True)
        return f"both {theirs['status']}" if theirs["status"] == study.plan.status else "different"
    design = {}
    for what, keys in (("plant", ["plant"]), ("segment", ["plant", "segment"])):
        for key, rows in study.plan.tables[f"{what}s"].group_by(keys):
            initial = rows["is_open"][0] != (rows["opened"][0] or rows["closed"][0])
            design[what, key] = int(initial), {row["period"]: int(row["is_open"]) for row in rows.to_dicts()}
    ours, theirs = (
        {(row["plant"], row["segment"], row["decision"]): row["value"] for row in rows}
        for rows in (
            decisions(study).tables["decisions"].to_dicts(),
            bench("textbook").decisions(path, design, 0.0, SECONDS),
        )
    )
    if ours.keys() == theirs.keys() and all(close(ours[key], theirs[key], study.plan.cost) for key in ours):
        return "both optimal"
    print(f"seed {seed}: ours {ours}, theirs {theirs}", flush=True)
    return "different"


def compare_hedges(seed, folder):
    sizes = bench("generate").SIZES
    sizes["tiny"] = (*sizes["tiny"][:-1], 3)
    path, rng = generated("tiny", seed, folder, extended=seed % 3 == 0), random.Random(seed)
    keys = {"until": rng.choice(load(path)[0].periods[1:-1])} if seed % 2 else {}
    keys |= {"risk": {"weight": rng.choice([0.3, 0.7, 1]), "tail": rng.choice([0.2, 0.6])}} if seed % 4 > 1 else {}
    path = with_futures(path, rng, 2 + (seed % 5 == 0), **keys)
    try:
        theirs = bench("textbook").solve(path, 0.0, SECONDS / 10)
    except KeyError:  # it has no status for a scenario whose own data has no plan
        theirs = {"status": "infeasible"}
    status = "infeasible" if theirs["status"] == "optimal" and "total_cost" not in theirs else theirs["status"]
    if status not in ("optimal", "infeasible"):
        return "the baseline gave no answer"
    plan = hedged(path, gap=0.0, time_limit=2 * SECONDS)
    if status == plan.status == "infeasible":
        return "both infeasible"
    ours = plan.tables["hedge_summary"].row(0, named=True) | vars(plan) if plan.exists else {}
    figures = ("hedge_objective", "value_of_information", "value_of_hedging")
    if status == plan.status and all(close(ours[key], theirs[key], plan.cost) for key in figures):
        return "both optimal" + ", and hedging pays" * (ours["value_of_hedging"] != 0)
    print(f"seed {seed}: ours {plan.status} {[ours.get(key) for key in figures]}, theirs {theirs}", flush=True)
    return "different"


if __name__ == "__main__":
    compare, counts = {"decisions": compare_decisions, "hedges": compare_hedges}[sys.argv[1]], Counter()
    for seed in count(int(sys.argv[2])):
        with tempfile.TemporaryDirectory() as scratch:
            counts[compare(seed, Path(scratch))] += 1
        print(f"to seed {seed}: {dict(counts)}", flush=True)
        if sum(n for verdict, n in counts.items() if verdict.startswith("both optimal")) >= int(sys.argv[3]):
            sys.exit(bool(counts["different"]))
