import time
from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from model.formulation.build import build
from model.network.changes import Change, edited
from model.planning.infeasibility import explain
from model.planning.plan import Restriction, solve_network
from model.planning.tie_breaking import without_free_flows
from model.schema.inputs import INPUTS
from model.search import other_solvers, relaxation
from model.search.deadline import Deadline, OutOfTimeError
from model.search.highs import Highs
from model.search.minimise import minimise
from model.settings import Solver
from tests.support import CASES, ROOT, SMALL, about, load, solve, write_network

quick = settings(max_examples=4, deadline=None, derandomize=True, database=None)


def case(name):
    return load(CASES / name / "scenario.yaml")


def test_no_time_gives_no_plan_rather_than_zeros():
    plan = solve_network(*case("mixed-01"), Deadline.for_seconds(0))
    assert (plan.status, plan.total_cost, plan.tables) == ("no_solution", None, {})


def test_a_search_that_is_cut_short_keeps_its_plan_and_a_valid_bound():
    deadline = Deadline.for_seconds(60)
    plan = solve_network(*case("mixed-01"), deadline, report=lambda progress: progress.best and deadline.stopped.set())
    assert (plan.status, plan.timed_out) == ("feasible", True)
    assert plan.bound <= 18270700.89 <= plan.total_cost
    assert plan.gap == pytest.approx((plan.total_cost - plan.bound) / plan.total_cost)


def test_the_clock_gives_up_on_a_solver_that_ignores_it():
    with pytest.raises(OutOfTimeError):
        Deadline.for_seconds(0.05).run(lambda: time.sleep(5))


def test_a_warm_solve_that_stalls_is_done_again_from_nothing(monkeypatch):
    formulation = build(load(CASES / "rule-move" / "scenario.yaml")[0])
    program, deadline, run = formulation.program, Deadline.for_seconds(5), Highs.run

    def stalling(self, deadline):
        while self.native.getBasis().valid and deadline.left:
            time.sleep(0.01)
        return run(self, deadline)

    monkeypatch.setattr(Highs, "run", stalling)
    monkeypatch.setattr(relaxation, "_LEAST_SECONDS", 0.05)
    lp = relaxation.Relaxation(program, formulation.cost)
    # In a thread of its own, as in a search: HiGHS fails in one that has solved with another number of cores.
    root = deadline.run(lambda: lp.solve(program.lower, program.upper, deadline))
    (twin := lp.copy()).resume(root)
    all_closed = program.within(formulation.columns("plant_open"), 0, 0)
    assert deadline.run(lambda: twin.solve(all_closed.lower, all_closed.upper, deadline)).value == np.inf


def test_a_misspelt_solver_option_is_an_error():
    formulation = build(case("rule-move")[0])
    with pytest.raises(ValueError, match="mip_rel_gapp"):
        Highs(formulation.program, formulation.cost, np.arange(3)).set(mip_rel_gapp=0.1)


def test_a_start_changes_no_answer():
    network, config = case("mixed-01")
    other = solve(replace(network, stated=edited(network.stated, Change("demand", scale={"quantity": 0.7}))), config)
    plan = solve_network(network, config, Deadline.for_seconds(60), Restriction(start=other.tables, basis=other.basis))
    assert plan.total_cost == pytest.approx(18270700.89)


def test_sites_that_cost_nothing_stay_as_they_are(tmp_path):
    plan = solve(
        *load(
            write_network(
                tmp_path, plants="plant\nBrno\nSuzhou\nIdle\n", segments=SMALL["segments"] + "Idle,line,10,1\n"
            )
        )
    )
    assert plan.tables["plants"]["is_open"].all()
    assert plan.tables["segments"]["is_open"].all()


def test_goods_that_cost_nothing_are_not_made_for_nothing():
    network, _ = case("rule-move")
    formulation = build(replace(network, stated=edited(network.stated, Change("routings", set={"unit_cost": 0}))))
    x = minimise(formulation.program, formulation.cost, 0, Deadline.for_seconds(30)).x
    made = formulation.columns("production")
    padded = x.copy()
    padded[made] *= 1.5
    assert without_free_flows(formulation, formulation.program, padded, Deadline.for_seconds(30))[
        made
    ].sum() == pytest.approx(300)


def test_proximity_alone_takes_the_cheapest_of_the_closest_plans(tmp_path):
    alone = solve(*load(write_network(tmp_path / "a", "objectives: [proximity]")))
    both = solve(*load(write_network(tmp_path / "b", "objectives: [proximity, cost]")))
    assert (alone.proximity, alone.total_cost) == pytest.approx((130 * 5 + 80 * 9, both.total_cost))


def test_bound_is_that_of_cost_before_its_tolerance_was_spent():
    plan = solve(*case("rule-goals"))
    assert (plan.total_cost, plan.bound, plan.gap) == pytest.approx((1100, 1000, 0))


@pytest.mark.parametrize("name", ["mixed-02", "mixed-29", "rule-too-few-hours"])
def test_a_second_solver_agrees(name):
    network, config = case(name)
    ours, theirs = (
        solve(network, config),
        solve(network, config.model_copy(update={"solver": Solver(name="scip", gap=0, time_limit=60)})),
    )
    assert (theirs.status, theirs.total_cost) == (ours.status, about(ours.total_cost))


def test_a_second_solver_with_no_time_gives_no_plan(monkeypatch):
    monkeypatch.setattr(other_solvers, "_seconds", lambda deadline: 0)
    network, config = case("mixed-01")
    plan = solve(network, config.model_copy(update={"solver": Solver(name="scip", time_limit=60)}))
    assert (plan.status, plan.timed_out) == ("no_solution", True)


def test_the_example_gives_the_same_plan_in_any_money_unit():
    network, config = load(ROOT / "scenarios" / "baseline.yaml")
    config = config.model_copy(update={"solver": Solver(time_limit=120, gap=0.005)})
    plain = solve(network, config)
    for factor in (100, 1000):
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
    assert solve(loosened, config).total_cost <= 12963626.18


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
    ).total_cost == pytest.approx(18611037.12)


STAFFED = (
    "plant,worker_group,initial_headcount,hours_per_period,hourly_cost,max_layoffs\nBrno,crew,3,100,12.5,\n"
    "Suzhou,crew,2,100,8,1\n"
)


@pytest.mark.parametrize(
    ("scenario", "tables", "repairs"),
    [
        (
            "",
            {"supply": "supplier,product,unit_cost,capacity\nAcme,Steel,3,200\n"},
            ["2028: Acme's capacity for Steel lacks 20 units", "2028: 10 units of 007 for"],
        ),
        (
            "options: {freeze: [workers]}",
            {"demand": "product,region,period,quantity\n007,NA,2028,200\n"},
            [" 50 hours", "`freeze: [workers]`"],
        ),
        (
            "options: {freeze: [plants]}",
            {"plants": "plant,close_in\nBrno,\nSuzhou,2028\n"},
            ["Suzhou is open, against its close_in", "Suzhou is closed, against `freeze: [plants]`"],
        ),
        (
            "",
            {"plants": "plant,close_in\nBrno,\nSuzhou,2028\n", "workers": STAFFED},
            ["1 layoffs more than max_layoffs", "rule 9", "close_in"],
        ),
        (
            "",
            {"plant_products": "plant,product,min_production\nSuzhou,Frame,5\n"},
            ["2027: Suzhou makes 5 units of Frame less than its minimum"],
        ),
        ("", {"plants": "plant,close_in,max_changes\nBrno,,\nSuzhou,2028,0\n"}, ["Suzhou"]),
    ],
)
def test_infeasible_is_explained(scenario, tables, repairs, tmp_path):
    network, config = load(write_network(tmp_path, scenario, **tables))
    assert solve(network, config).status == "infeasible"
    told = " ".join(problem.message for problem in explain(network, Deadline.for_seconds(60)))
    assert [repair for repair in repairs if repair not in told] == [], told


def test_a_repair_in_whole_units_is_found(tmp_path):
    tables = {
        "routings": "plant,segment,product,hours_per_unit\nBrno,line,007,1\nSuzhou,line,007,1\n",
        "bom": None,
        "workers": None,
    }
    tables |= {
        "segments": "plant,segment,capacity_hours\nBrno,line,5.5\nSuzhou,line,5.5\n",
        "demand": "product,region,quantity\n007,NA,11\n",
    }
    network, config = load(write_network(tmp_path, "options: {whole_units: true}", **tables))
    assert solve(network, config).status == "infeasible"
    assert "lacks 0.5 hours" in explain(network, Deadline.for_seconds(60))[0].message
