"""Numbers at the solver's limits give the right plan, a refusal by name, or a failure that is called one."""

import pytest

from prodnet.model.planning.groups.grouping import group_products
from prodnet.model.planning.planner import plan_or_explain
from prodnet.model.planning.restriction import UNRESTRICTED
from prodnet.model.search.deadline import Deadline
from prodnet.validation.checks.magnitudes import factor_check, volume_checks
from prodnet.validation.validator import Validator
from tests.support import about, load, solve, write_network

ONE_LINE = {
    "periods": "period\n1\n2\n",
    "plants": "plant\nA\n",
    "segments": "plant,segment,capacity_hours,shift_cost,space\nA,line,1000,30,1\n",
    "workers": "plant,worker_group,initial_headcount,hours_per_period,hourly_cost\nA,crew,2,50,1\n",
    "products": "product,kind\nP,final\nM,material\n",
    "regions": "region\nR\n",
    "bom": "parent,child,quantity\nP,M,2\n",
    "supply": "supplier,product,unit_cost\nS,M,3\n",
    "routings": "plant,segment,worker_group,product,hours_per_unit\nA,line,crew,P,1\n",
    "demand": "product,region,quantity\nP,R,100\n",
    "deliveries": "plant,region\nA,R\n",
}
COST = 2 * (30 + 2 * 50 + 100 * 2 * 3)
"""In each period: a shift, two people, and the material."""


def refusals(network):
    validate = Validator().validate
    return validate("", [factor_check(network)]) or validate("", volume_checks(network))


def swapped(table, old, new):
    assert old in ONE_LINE[table]
    return {table: ONE_LINE[table].replace(old, new)}


def with_cells(table, **cells):
    header, row = ONE_LINE[table].splitlines()
    return {table: f"{header},{','.join(cells)}\n{row},{','.join(cells.values())}\n"}


@pytest.mark.parametrize("size", ["1e12", "1e15"])
def test_a_huge_limit_is_no_limit(size, tmp_path):
    limits = ("max_headcount", "max_hires", "max_layoffs", "flex_hours_per_period", "flex_hours_per_cycle")
    tables = (
        swapped("segments", "1000", size)
        | with_cells("plants", space=size)
        | with_cells("supply", capacity=size)
        | with_cells("workers", **dict.fromkeys(limits, size), overtime_cost="2")
    )
    network, settings = load(write_network(tmp_path, base=ONE_LINE | tables))
    plan = solve(network, settings)
    assert not refusals(network)
    assert (plan.status, plan.total_cost) == ("optimal", about(COST))
    assert plan.tables["segments"]["hours_available"].to_list() == [float(size)] * 2


@pytest.mark.parametrize(
    ("tables", "table", "column", "words"),
    [
        (swapped("routings", "P,1", "P,1e15"), "routings", "hours_per_unit", "too large"),
        (swapped("bom", ",2", ",1e9") | swapped("demand", "100", "1e7"), "products", "product", "1e+16 units of 'M'"),
        (with_cells("supply", min_quantity="1e15"), "products", "product", "too large"),
        (swapped("bom", ",2", ",1e-10"), "products", "product", "1e-08 units of 'M'"),
        (
            swapped("routings", "P,1", "P,1e-10") | swapped("demand", "100", "1e12"),
            "routings",
            "hours_per_unit",
            "small",
        ),
    ],
)
def test_what_the_solver_cannot_hold_is_refused_by_name(tables, table, column, words, tmp_path):
    [problem] = refusals(load(write_network(tmp_path, base=ONE_LINE | tables))[0])
    assert (problem.table, problem.column, problem.severity) == (table, column, "error")
    assert words in problem.message


def test_a_solvers_failure_is_no_time_limit(tmp_path):
    network, settings = load(write_network(tmp_path, base=ONE_LINE | swapped("workers", ",50,", ",1e15,")))
    grouping = group_products(network, settings.aggregation)
    plan = plan_or_explain(network, settings, Deadline.for_seconds(60), UNRESTRICTED, grouping)
    [problem] = plan.problems
    assert plan.status == "error"
    assert "1e+15 in workers.hours_per_period" in problem.message
    assert "time-limit" not in problem.message
