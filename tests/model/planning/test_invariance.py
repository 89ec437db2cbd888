from dataclasses import replace

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from prodnet.model.network.changes import Change, edited
from prodnet.model.schema.inputs import INPUTS
from prodnet.model.settings import Solver
from tests.model.cases import case
from tests.support import ROOT, load, solve

pytestmark = pytest.mark.thorough

quick = settings(max_examples=2, deadline=None, derandomize=True, database=None)


def test_the_example_gives_the_same_plan_in_any_money_unit():
    network, config = load(ROOT / "scenarios" / "paper" / "paper.yaml")
    config = config.model_copy(update={"solver": Solver(time_limit=120, gap=0.005)})
    plain = solve(network, config)
    for factor in (1000,):
        stated = {
            name: frame.with_columns(
                pl.col(column.name) * factor for column in INPUTS[name].columns if column.unit.startswith("money")
            )
            for name, frame in network.stated.items()
        }
        scaled = solve(replace(network, stated=stated), config)
        assert scaled.total_cost == pytest.approx(factor * plain.total_cost, rel=1e-9)
        for table, column in (("segments", "is_open"), ("segments", "shifts"), ("workforce", "headcount")):
            assert scaled.tables[table][column].equals(plain.tables[table][column])


@quick
@given(
    st.sampled_from(
        [
            ("segments", "capacity_hours"),
            ("workers", "max_hires"),
            ("workers", "max_layoffs"),
            ("external", "capacity"),
            ("workers", "flex_hours_per_period"),
        ]
    ),
    st.integers(2, 4),
)
def test_loosening_a_limit_never_raises_the_cost(limit, factor):
    network, config = case("mixed-06")
    loosened = replace(network, stated=edited(network.stated, Change(limit[0], scale={limit[1]: factor})))
    assert solve(loosened, config).total_cost <= 13014311.97


@quick
@given(st.integers(0, 999), st.text("abcXYZ 0'/é", min_size=1, max_size=4))
def test_renaming_and_reordering_change_nothing(seed, prefix):
    network, config = case("mixed-02")
    named = ("plant", "from_plant", "to_plant", "product", "parent", "child", "region", "segment", "worker_group")
    stated = {
        name: frame.sample(fraction=1, shuffle=name != "periods", seed=seed).with_columns(
            pl.lit(prefix).add(pl.col(c).str.reverse()).alias(c) for c in named if c in frame.columns
        )
        for name, frame in network.stated.items()
    }
    assert solve(
        replace(network, stated=stated | {"periods": network.stated["periods"]}), config
    ).total_cost == pytest.approx(18611982.51)
