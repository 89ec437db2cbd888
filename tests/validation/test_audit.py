"""Each rule is shown to reject a plan: one that was spoiled, or a sound one held against stricter input."""

from functools import cache

import polars as pl
import pytest

from prodnet.model.schema.money import CATEGORIES
from prodnet.model.schema.results import PLAN_TABLES
from prodnet.validation.audit.audit import RULES, audit
from tests.support import CASES, ROOT, load, solve

c = pl.col


@cache
def solved(name):
    network, settings = load(CASES / name / "scenario.yaml")
    return network, solve(network, settings)


_ROUTES_SWAPPED = pl.when(c("step") == 1).then(80 - c("quantity")).otherwise("quantity")
"""50 and 30 units start on two routes, and change places after the first step."""
SPOILED = [
    ("rule 1", "rule-move", "plan", "deliveries", {"quantity": c("quantity") - 1}),
    ("rule 2", "rule-move", "plan", "production", {"quantity": c("quantity") * 0.99}),
    ("rule 2", "rule-idle-workers", "plan", "surplus", {"quantity": c("quantity") + 1}),
    ("rule 3", "rule-flow-costs", "plan", "purchases", {"quantity": c("quantity") * 0.99}),
    ("rule 4", "rule-offers", "input", "supply", {"capacity": c("capacity") - 1}),
    ("rule 4", "rule-offers", "input", "supply", {"min_quantity": c("min_quantity") * 2}),
    ("rule 4", "rule-transfer-limits", "input", "transfers", {"max_quantity": c("max_quantity") - 1}),
    ("rule 4", "rule-transfer-limits", "input", "transfers", {"min_quantity": c("min_quantity") * 2}),
    (
        "rule 5",
        "rule-shifts",
        "plan",
        "segments",
        {"shifts": c("shifts") - 1, "hours_available": c("hours_available") - 240},
    ),
    (
        "rule 5",
        "rule-shifts",
        "plan",
        "segments",
        {"shifts": c("shifts") + 1, "hours_available": c("hours_available") + 240},
    ),
    ("rule 6", "rule-overtime", "plan", "workforce", {"flex_hours": 0.0}),
    ("rule 6", "rule-max-headcount", "input", "workers", {"max_headcount": 2}),
    ("rule 7", "rule-overtime", "input", "workers", {"flex_hours_per_cycle": 1.0}),
    ("rule 7", "rule-flexitime-borrowed", "input", "workers", {"flex_hours_per_period": 1.0}),
    ("rule 7", "rule-flexitime-borrowed", "plan", "workforce", {"flex_hours": -c("flex_hours").abs()}),
    ("rule 8", "rule-hires-and-layoffs", "plan", "workforce", {"hires": 0}),
    ("rule 8", "rule-hires-and-layoffs", "input", "workers", {"max_layoffs": 1}),
    ("rule 9", "rule-idle-workers-kept", "options", None, {"release_idle_workers": True}),
    ("rule 10", "rule-move", "plan", "plants", {"opened": False}),
    ("rule 10", "rule-move", "input", "segments", {"max_changes": 0}),
    ("rule 11", "rule-move", "plan", "segments", {"is_open": True}),
    ("rule 11", "rule-space", "input", "plants", {"space": 0.5}),
    ("rule 12", "rule-move", "plan", "production", {"plant": pl.lit("A")}),
    ("rule 12", "rule-move", "plan", "segments", {"shifts": 1}),
    ("rule 13", "rule-min-production", "input", "plant_products", {"min_production": c("min_production") + 1}),
    ("rule 14", "rule-move", "input", "plants", {"keep_open": True}),
    ("rule 14", "rule-move", "input", "plants", {"open_in": c("period").last()}),
    ("rule 14", "rule-move", "input", "plants", {"close_in": c("period").last()}),
    ("rule 15", "rule-move-greenfield", "options", None, {"first_period": "fixed"}),
    ("rule 16", "rule-move", "options", None, {"freeze": ("plants",)}),
    ("rule 16", "rule-shifts", "options", None, {"freeze": ("shifts",)}),
    ("rule 16", "rule-transfer-limits", "options", None, {"transfer_final_products": False}),
    ("rule 17", "extended-steps", "plan", "operations", {"quantity": c("quantity") - (c("step") == 2)}),
    ("rule 17", "extended-steps", "plan", "production", {"quantity": c("quantity") * 3}),
    ("rule 17", "extended-steps-routes", "plan", "operations", {"quantity": _ROUTES_SWAPPED}),
    ("rule 17", "rule-move", "plan", "production", {"segment": pl.lit("none")}),
    ("rule 5", "extended-steps", "input", "routings", {"hours_per_unit": c("hours_per_unit") + (c("step") == 1)}),
    ("costs", "extended-steps", "input", "routings", {"unit_cost": c("unit_cost") + (c("step") == 1)}),
    ("rule 12", "extended-steps", "plan", "segments", {"is_open": c("segment") != "oven", "shifts": 0}),
    ("rule 18", "extended-worker-hours", "plan", "operations", {"worker_hours": c("hours")}),
    ("rule 18", "extended-worker-hours", "plan", "operations", {"hours": c("worker_hours")}),
    ("rule 6", "extended-worker-hours", "input", "routings", {"worker_hours": c("worker_hours") + 1}),
    ("rule 3", "extended-local-bill", "input", "bom", {"plant": c("plant").replace("B", "A")}),
    ("rule 3", "extended-local-bill", "input", "bom", {"quantity": c("quantity") + c("plant").is_not_null()}),
    ("rule 20", "extended-allocation", "plan", "allocations", {"is_qualified": False, "qualified": False}),
    ("rule 20", "extended-requalification", "plan", "allocations", {"qualified": False}),
    ("rule 20", "extended-ramp-up", "input", "allocations", {"ramp_up_quantity": c("ramp_up_quantity") - 1}),
    ("rule 20", "extended-allocation-closed-plant", "plan", "allocations", {"is_qualified": True}),
    ("rule 16", "extended-ramp-up", "options", None, {"freeze": ("allocations",)}),
    ("costs", "extended-ramp-up", "input", "allocations", {"fixed_cost": c("fixed_cost") + 1}),
    ("rule 21", "extended-min-plants", "input", "families", {"min_plants": c("min_plants") + 1}),
    ("rule 21", "extended-max-plants", "input", "families", {"max_plants": 0}),
    ("rule 22", "extended-stock-build-ahead", "input", "stock", {"max_quantity": 1.0}),
    ("rule 22", "extended-stock-build-ahead", "input", "stock", {"min_quantity": 1.0}),
    ("rule 2", "extended-stock-build-ahead", "plan", "stock", {"quantity": c("quantity") - 1}),
    ("rule 3", "extended-stock-material", "plan", "stock", {"quantity": c("quantity") - 1}),
    ("costs", "extended-stock-build-ahead", "input", "stock", {"unit_cost": c("unit_cost") + 1}),
    ("rule 1", "extended-min-share", "input", "sales", {"min_share": 1.0}),
    ("rule 23", "extended-profit", "plan", "sales", {"lost": c("lost") + 1}),
    ("income", "extended-profit", "input", "sales", {"price": c("price") + 1}),
    ("income", "extended-profit", "plan", "sales", {"discounted_revenue": c("revenue") + 1}),
    ("costs", "extended-min-share", "input", "sales", {"lost_sale_cost": c("lost_sale_cost") + 1}),
    ("rule 24", "extended-single-source-product", "input", "regions", {"single_source": pl.lit("region")}),
    ("rule 24", "extended-co2-cap", "input", "regions", {"single_source": pl.lit("product")}),
    ("rule 24", "extended-max-shipping-time", "input", "regions", {"max_shipping_time": -1.0}),
    ("flows", "extended-modes", "plan", "deliveries", {"mode": pl.lit("none")}),
    ("costs", "extended-weight", "input", "products", {"weight": c("weight") + 1}),
    ("rule 26", "extended-co2-cap", "input", "periods", {"co2_cap": c("co2_cap") - 1}),
    ("rule 26", "extended-co2-sources", "plan", "emissions", {"amount": c("amount") - 1}),
    ("costs", "extended-co2-price", "input", "periods", {"co2_price": c("co2_price") + 1}),
    ("costs", "extended-currency-inherited", "input", "currencies", {"rate": c("rate") * 1.1}),
    ("rule 28", "extended-own-jobs-pact", "plan", "workforce", {"layoffs": 50}),
    ("rule 28", "extended-own-local-content", "plan", "deliveries", {"plant": pl.lit("A")}),
    ("rule 32", "invest-origin-two-makers", "plan", "duties", {"origin": pl.lit("G")}),
    ("rule 32", "invest-origin-two-makers", "plan", "duties", {"amount": 0.0}),
    ("rule 32", "invest-origin-paid-once", "plan", "duties", {"quantity": c("quantity") - 1}),
    ("rule 32", "invest-origin-paid-once", "input", "deliveries", {"duty_rate": c("duty_rate") * 2}),
    ("rule 32", "extended-stock-build-ahead", "plan", "stock_origins", {"quantity": 0.0}),
    ("costs", "invest-repeats", "input", "periods", {"repeats": 1}),
    ("costs", "invest-repeats-hire-once", "plan", "payments", {"interval": c("interval").reverse()}),
    ("rule 2", "invest-repeats-stock", "plan", "stock", {"quantity": c("quantity") / 3}),
    ("rule 30", "invest-build", "input", "plants", {"build_time": c("build_time") + 1}),
    ("rule 30", "invest-build-under-way", "input", "plants", {"open_in": pl.lit(None, pl.String)}),
    ("costs", "invest-build", "input", "plants", {"build_time": 1}),
    ("costs", "invest-build", "plan", "payments", {"invested": 0.0}),
    ("costs", "invest-tax", "input", "periods", {"tax_rate": c("tax_rate").reverse()}),
    ("costs", "invest-tax-depreciation", "input", "plants", {"depreciation_time": 3}),
    ("costs", "invest-tax-markup", "input", "plants", {"markup": 0.0}),
    ("rule 32", "invest-origin-lane-value", "input", "deliveries", {"customs_value": pl.lit(None, pl.Float64)}),
    ("rule 17", "invest-yield", "plan", "operations", {"quantity": c("quantity") * 0.8}),
    ("rule 3", "invest-yield", "plan", "purchases", {"quantity": c("quantity") * 0.8}),
    ("rule 34", "invest-discount-surplus", "plan", "purchases", {"quantity": c("quantity") - 10}),
    ("rule 34", "invest-discount-all", "plan", "discounts", {"from_quantity": 100.0}),
    ("rule 34", "invest-discount-above", "input", "discounts", {"applies": pl.lit("all")}),
    ("costs", "invest-discount-above", "input", "discounts", {"rate": c("rate") / 2}),
    ("cost to serve", "extended-profit", "plan", "cost_to_serve", {"amount": c("amount") * 2}),
    ("flows", "rule-move", "plan", "operations", {"segment": pl.lit("none")}),
    ("flows", "rule-move", "plan", "deliveries", {"quantity": float("nan")}),
    ("flows", "rule-offers", "input", "inbound", {"allowed": False, "source": pl.lit(None, pl.String)}),
    ("flows", "mixed-01", "options", None, {"whole_units": True}),
    ("states", "rule-move", "plan", "plants", {"plant": pl.lit("A")}),
    ("costs", "rule-discounting", "plan", "costs", {"discounted_amount": c("amount")}),
]


@pytest.mark.parametrize(("rule", "case", "side", "table", "cells"), SPOILED)
def test_a_spoiled_plan_is_rejected(rule, case, side, table, cells):
    network, plan = solved(case)
    sides = {"input": dict(network.tables), "plan": {name: plan.tables[name] for name in PLAN_TABLES}}
    options = network.options.model_copy(update=cells) if side == "options" else network.options
    if table == "inbound":
        bought = plan.tables["purchases"].rename({"supplier": "source"})
        sides["input"]["inbound"] = bought.with_columns(
            allowed=False, cost_per_weight=0.0, co2_per_weight=0.0, currency=None, unit_cost=0.0, duty_rate=0.0
        )
    elif table:
        sides[side][table] = sides[side][table].with_columns(**cells)
    found = audit(sides["input"], sides["plan"], options, {}, network.constraints)
    assert any(f"breach of {rule}:" in problem.message for problem in found), found


def test_every_check_is_shown_to_fail():
    assert {rule for rule, *_ in SPOILED} == set(RULES)


@pytest.mark.parametrize("category", [name for name, kind in CATEGORIES.items() if kind.is_cost and kind.always])
def test_a_wrong_cost_is_rejected(category):
    network, plan = solved("mixed-01")
    costs = plan.tables["costs"].with_columns(c("amount", "discounted_amount") + 50 * (c("category") == category))
    found = audit(
        network.tables,
        plan.tables | {"costs": costs},
        network.options,
        {},
    )
    assert f"category {category}" in found[0].message


def test_wrong_totals_are_rejected():
    network, plan = solved("mixed-01")
    totals = {"total_cost": plan.cost * 1.0001, "proximity": plan.proximity + 1, "revenue": 1, "co2": 1}
    assert len(audit(network.tables, plan.tables, network.options, totals)) == 4


def test_the_audit_shares_no_code_with_the_formulation():
    source = "".join(path.read_text() for path in (ROOT / "validation" / "audit").glob("*.py"))
    assert not [
        name
        for name in (
            "prodnet.model.formulation",
            "prodnet.model.search",
            "prodnet.model.planning",
            "prodnet.model.network",
        )
        if name in source
    ]
