"""The same input gives the same plan, and nearly the same input the same advice."""

import numpy as np
import polars as pl
import pytest

from prodnet.model.frames import total
from prodnet.model.planning.planner import make_plan
from prodnet.model.search.deadline import Deadline
from prodnet.pipelines.report.story import certainty
from tests.model.analysis.studies import TWO_PLANTS
from tests.support import CASES, about, load, published, write_network

pytestmark = pytest.mark.thorough


def test_a_sum_does_not_depend_on_the_order_of_its_rows():
    draw = np.random.default_rng(0)
    rows = pl.DataFrame(
        {"key": draw.integers(0, 100, 3000), "x": draw.random(3000) * 10.0 ** draw.integers(-3, 6, 3000)}
    )
    sums = [
        total(rows.sample(fraction=1, shuffle=True, seed=seed), ["key"], x=pl.col("x")).sort("key") for seed in range(8)
    ]
    assert all(own.equals(sums[0]) for own in sums)


@pytest.mark.parametrize("name", ["mixed-01", "mixed-07"])
def test_the_number_of_cores_changes_no_plan(name):
    network, settings = load(CASES / name / "scenario.yaml")
    settings = settings.model_copy(update={"solver": settings.solver.model_copy(update={"gap": 0.01})})
    one, two = (make_plan(network, settings, Deadline.for_seconds(60, threads)).tables for threads in (1, 2))
    assert all(one[table].equals(two[table]) for table in one.keys() - {"progress"})


@pytest.mark.parametrize("more", ["", "objectives: [cost, proximity]", "aggregation: {groups: 1}"])
@pytest.mark.parametrize(("fixed_cost", "kept", "cost"), [(490, True, 2370), (600, False, 2360)])
def test_a_replan_keeps_its_sites_while_they_meet_the_gap(fixed_cost, kept, cost, more, tmp_path):
    """Without B the plan costs 2,360, and with it 1,880 and its fixed cost."""
    keys, equally_close = (
        f"solver: {{gap: 1%, time_limit: 60}}\n{more}",
        {"proximity": "plant,region,score\nA,R,1\nB,R,1\n"},
    )
    first = published(write_network(tmp_path, keys, TWO_PLANTS | equally_close), tmp_path)
    dearer = TWO_PLANTS | equally_close | {"plants": TWO_PLANTS["plants"].replace("300", str(fixed_cost))}
    second = published(write_network(tmp_path, keys, dearer), tmp_path)
    assert (second.record["total_cost"], second.record["kept_from"]) == (about(cost), first.run_id if kept else None)
    assert ("are kept" in " ".join(certainty(second))) == kept
    assert second.record["status"] == "optimal" and second.record["bound"] <= 2360 + 1e-6
