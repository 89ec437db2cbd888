from dataclasses import replace

import polars as pl
import pytest

from prodnet.validation.trials.products import compare
from prodnet.validation.trials.trials import run_trials
from tests.support import study_of, write_network

pytestmark = pytest.mark.thorough


def test_a_sound_network_passes(tmp_path):
    table, warnings = run_trials(study_of(write_network(tmp_path)))
    assert warnings == []
    assert set(table.filter(passed=True)["trial"]) == {"product_alone", "status_quo", "extreme"}
    assert table.filter(measure="units of Steel").select("expected", "found").row(0) == pytest.approx((420, 420))
    assert table.filter(subject="2027, Brno", measure="plant_fixed cost")["found"].item() == 1200.5


def test_a_status_quo_that_cannot_meet_demand_fails(tmp_path):
    tables = {
        "plants": "plant,initially_open\nBrno,true\nSuzhou,false\n",
        "deliveries": "plant,region\nBrno,NA\nSuzhou,Asia\n",
    }
    tables["demand"] = "product,region,period,quantity\n007,NA,,60\n007,Asia,2028,40\n"
    table, warnings = run_trials(study_of(write_network(tmp_path, **tables)))
    assert "from 2028 on" in table.filter(trial="status_quo", passed=False)["note"].item()
    assert len(warnings) == 1


def with_fault(study, fault):
    """A solver whose plans are spoiled, and no audit to stop them."""
    return replace(
        study,
        vet=lambda network, plan: None,
        side_by_side=lambda tasks: [fault(plan) for plan in study.side_by_side(tasks)],
    )


def test_each_comparison_for_a_product_can_fail(tmp_path):
    def fault(plan):
        cells = {"purchases": "quantity", "workforce": "hours_worked", "costs": "amount"} if plan.exists else {}
        return replace(
            plan,
            tables=plan.tables
            | {
                name: plan.tables[name].with_columns(pl.col(column) * (2 + n))
                for n, (name, column) in enumerate(cells.items())
            },
        )

    table, _ = run_trials(with_fault(study_of(write_network(tmp_path)), fault))
    assert {"units of Steel", "hours of Brno's crew", "material cost", "freight"} <= set(
        table.filter(trial="product_alone", passed=False)["measure"]
    )


def test_each_extreme_fails_if_the_model_ignores_its_input(tmp_path):
    routings = (
        "plant,segment,worker_group,product,hours_per_unit,unit_cost\nBrno,line,crew,Frame,1,4\n"
        "Brno,line,crew,007,1,4\nSuzhou,line,crew,007,1,4\n"
    )
    study = study_of(write_network(tmp_path, routings=routings))
    table, _ = run_trials(with_fault(study, lambda plan: study.plan))
    assert set(table.filter(trial="extreme", passed=False)["subject"]) == {
        "no demand",
        "demand far above capacity",
        "a prohibitive cost at Brno",
        "no processing cost at Brno",
    }


WORK_PLANS = {
    "routings": (
        "plant,segment,worker_group,product,step,hours_per_unit,worker_hours,unit_cost\nBrno,line,crew,Frame,,1,,4\n"
        "Brno,line,crew,007,1,0,0.5,4\nBrno,line,crew,007,2,1,0.25,1\nSuzhou,line,crew,007,,1,,4\n"
    ),
    "bom": "parent,child,plant,quantity\n007,Frame,,1\n007,Steel,Suzhou,7\nFrame,Steel,,2\n",
}


def test_work_plans_and_local_bills_pass_and_a_skipped_step_fails(tmp_path):
    study = study_of(write_network(tmp_path, **WORK_PLANS))
    assert run_trials(study)[1] == []
    skipped = study.plan.tables["operations"].filter(pl.col("step").ne_missing(1))
    outcomes = compare(study.network, "007", study.plan.tables | {"operations": skipped})
    assert "units of 007 at each step in Brno" in {outcome.measure for outcome in outcomes if not outcome.passed}


def test_a_network_with_repeats_tax_yield_and_breaks_passes(tmp_path):
    tables = {
        "periods": "period,repeats,tax_rate\n2027,1,0.3\n2028,5,0.3\n",
        "plant_products": "plant,period,yield\nBrno,,0.99\nBrno,2028,0.95\nSuzhou,,0.8\n",
        "discounts": "source,product,from_quantity,rate\nAcme,Steel,230,0.2\n",
    }
    assert run_trials(study_of(write_network(tmp_path, **tables)))[1] == []
