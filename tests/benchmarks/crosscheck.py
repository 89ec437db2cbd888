"""Our optimum against the textbook model's, on many generated tiny networks. Needs ../shared.

    python -m tests.benchmarks.crosscheck FIRST_SEED LAST_SEED

Every third network is made to force surplus, by rule 9 and by minimums, which is where a tightening could go wrong.
"""

import math
import sys
import tempfile
from collections import Counter
from pathlib import Path

from tests.support import edit_rows, generated, load, solve, textbook


def force_surplus(data):
    edit_rows(
        data / "demand.csv",
        lambda row: [row | {"quantity": 0} if row["period"] > "2028" and row["product"] == "F0" else row],
    )
    edit_rows(data / "workers.csv", lambda row: [row if row.get("period") else row | {"layoff_cost": 1e7}])
    edit_rows(data / "external.csv", lambda row: [row | {"capacity": 3000, "min_quantity": 1500}])


def compare(seed, folder):
    path = generated("tiny", seed, folder)
    if seed % 3 == 0:
        force_surplus(folder / "data")
    network, settings = load(path)
    theirs, ours = textbook(path), solve(network, settings)
    if theirs["status"] not in ("optimal", "infeasible"):
        return f"ours {ours.status}, but the baseline gave no answer"
    keys = ["total_cost", *["proximity"] * (len(settings.objectives) > 1)] if ours.exists else []
    if ours.status != theirs["status"] or not all(
        math.isclose(getattr(ours, key), theirs[key], rel_tol=1e-5) for key in keys
    ):
        print(f"seed {seed}: ours {ours.status} {ours.total_cost} {ours.proximity}, theirs {theirs}", flush=True)
        return "different"
    return f"both {ours.status}" + (", with surplus" if ours.exists and ours.tables["surplus"].height else "")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        counts = Counter(
            compare(seed, Path(scratch) / str(seed)) for seed in range(int(sys.argv[1]), int(sys.argv[2]) + 1)
        )
    print(dict(counts))
    sys.exit(bool(counts["different"]))
