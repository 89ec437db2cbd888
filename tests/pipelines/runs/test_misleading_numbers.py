"""The networks in tests/faults, each of which invites a misleading number. Every right value is a sum by hand."""

import polars as pl
import pytest

from prodnet.model.analysis.status_quo import status_quo
from prodnet.model.analysis.stress import stress
from prodnet.model.analysis.tornado import tornado
from prodnet.model.frames import result
from prodnet.model.planning.design import states_apart
from prodnet.model.planning.groups.grouping import group_products
from prodnet.model.settings import Tornado
from prodnet.pipelines.report.differences import compare
from prodnet.pipelines.report.plan_sections import plan_sections
from prodnet.pipelines.report.story import certainty
from prodnet.pipelines.warehouse.stored import remove
from tests.support import FAULTS, about, load, published, solve, study_of

pytestmark = pytest.mark.thorough


def scenario(name, file="scenario"):
    return FAULTS / name / f"{file}.yaml"


def in_turn(folder, name, *files):
    return [published(scenario(name, file), folder) for file in files]


def tornado_of(name):
    found = tornado(study_of(scenario(name)), Tornado(change=0.2))
    return {(row["parameter"], row["factor"]): row for row in found.tables["tornado"].to_dicts()}, found.sentences


def test_a_plan_that_keeps_todays_sites_saves_nothing_whatever_it_spends():
    found = status_quo(study_of(scenario("status-quo-tolerance")))
    assert found.tables["savings"].filter(category="total").select("saving", "proven").row(0) == (0, False)
    assert "costs the same" in found.sentences[0]
    assert "spends 50.00 on top" in found.sentences[1]


def test_the_reports_cost_table_counts_no_spent_tolerance_as_a_loss(tmp_path):
    [run] = in_turn(tmp_path, "status-quo-tolerance", "scenario")
    grid = next(section for section in plan_sections(run) if section.key == "costs").blocks[1]
    assert grid.header[-1] == "Saving" and {row[-1] for row in grid.rows} == {"0"}


def test_the_largest_changes_are_the_largest():
    sentences = status_quo(study_of(scenario("status-quo-largest-changes"))).sentences
    assert sentences[1] == "The largest changes in cost are in plant fixed (down 1,000) and segment fixed (down 900)."


@pytest.mark.parametrize(
    ("name", "subject", "extra"),
    [("stress-idle-workers", "Main", 100 * (6 - 5)), ("stress-tolerance", "Main", 100 * (5.6 - 5))],
)
def test_a_lost_supplier_costs_the_difference_in_price(name, subject, extra):
    found = stress(study_of(scenario(name)))
    assert found.tables["stress"].filter(subject=subject).select("unmet_quantity", "extra_cost").row(0) == (
        0,
        about(extra),
    )
    assert f"{subject} costs most" in found.sentences[1]


def test_the_other_plants_add_shifts_from_the_first_period_on():
    assert stress(study_of(scenario("stress-first-period"))).tables["stress"]["unmet_quantity"].to_list() == [0, 0]


def test_regret_takes_no_second_tolerance():
    row = tornado_of("tornado-tolerance-twice")[0]["freight", 0.8]
    assert (row["total_cost"], row["kept_cost"], row["regret"]) == about((800, 890, 90))


def test_demand_is_ranked_with_the_wages_behind_it():
    rows, sentences = tornado_of("tornado-demand-rank")
    assert (rows["demand in Big", 1.2]["rank"], rows["demand in Big", 1.2]["estimate"]) == (2, about(20 * 100))
    assert "demand in Big (about 2,000)" in sentences[0]


def test_material_prices_take_their_duty_along():
    row = tornado_of("tornado-material-duty")[0]["material prices", 1.2]
    assert (row["rank"], row["estimate"], row["total_cost"] - row["base_cost"]) == about((2, 300, 300))


@pytest.mark.parametrize(
    ("name", "cost"), [("groups-blind-to-plants", 810), ("groups-regional-mix", 700), ("groups-tolerance-broken", 1000)]
)
def test_groups_close_the_right_plant(name, cost):
    assert solve(*load(scenario(name))).cost == about(cost)


def test_products_are_clustered_by_what_they_cost_at_each_plant():
    network, settings = load(scenario("groups-blind-to-plants"))
    members = group_products(network, settings.aggregation).tables["product_groups"]
    assert sorted(sorted(rows["product"]) for rows in members.partition_by("product_group")) == [
        ["P1", "P2"],
        ["Q1", "Q2"],
    ]


@pytest.mark.parametrize(
    ("name", "cost"), [("groups-blind-to-plants", 810), ("groups-regional-mix", 700), ("groups-tolerance-broken", 1000)]
)
def test_a_plan_from_groups_is_proven_for_the_real_products(name, cost, tmp_path):
    [run] = in_turn(tmp_path, name, "scenario")
    assert (run.record["status"], run.record["total_cost"], run.record["bound"]) == (
        "optimal",
        about(cost),
        about(cost),
    )


def test_plans_from_groups_with_no_room_for_a_bound_claim_no_accuracy_and_no_difference(tmp_path, monkeypatch):
    monkeypatch.setattr("prodnet.pipelines.runs.solving.fits_in_full", lambda network: False)
    runs = in_turn(tmp_path, "groups-proven-difference", "scenario", "dearer")
    cost = compare(*runs)["cost"]
    assert (cost["a"], cost["b"], cost["proven"]) == (about(700), about(700), False)
    assert "within" not in " ".join(certainty(runs[0]))


def test_a_diff_says_what_a_tolerance_has_spent(tmp_path):
    (tmp_path / "cheap.yaml").write_text(f"extends: '{scenario('stress-tolerance')}'\nobjectives: [cost]")
    cost = compare(published(tmp_path / "cheap.yaml", tmp_path), published(scenario("stress-tolerance"), tmp_path))[
        "cost"
    ]
    assert (cost["difference"], cost["proven"]) == (about(100), False)
    assert (
        cost["caveats"][-1]
        == "A spends 0.00 on other goals, and B 100.00. Without that, the difference in cost is 0.00."
    )


def test_sites_that_differ_in_an_inherited_start_are_named():
    def plan(is_open):
        plants = result("plants", [{"period": "2028", "plant": "C", "is_open": is_open}])
        return {"plants": plants, "segments": result("segments", plants.with_columns(segment=pl.lit("line")))}

    assert states_apart(plan(False), plan(True), "2028") == ["C is open in 2028, not closed"]


def test_a_fixed_start_against_a_free_one(tmp_path):
    _, fixed, free = in_turn(tmp_path, "diff-fixed-against-free", "scenario", "fixed", "free")
    found = compare(fixed, free)
    assert (found["cost"]["a"], found["cost"]["b"], found["design"]) == (about(200), about(200), [])


@pytest.mark.parametrize("first_release", [False, True])
def test_a_chain_counts_every_change_against_max_changes(first_release, tmp_path):
    first, second = in_turn(tmp_path, "rolling-chain", "scenario", "second")
    if first_release:
        (second.workspace.runs / second.run_id / "stated" / "changes_used.parquet").unlink()
    else:
        remove(first)
    [third] = in_turn(tmp_path, "rolling-chain", "third")
    assert (third.record["total_cost"], third.problems) == (about(100 * 1 + 100 * 10), second.problems)


def test_a_replan_from_the_same_period_begins_as_that_plan_began(tmp_path):
    runs = in_turn(tmp_path, "rolling-same-start", "scenario", "second", "again")
    assert [run.record["total_cost"] for run in runs[1:]] == about([200, 200])


def test_a_sweep_is_not_reused_where_a_cell_no_longer_follows_another(tmp_path):
    first, second = in_turn(tmp_path, "sweep-reused-wrongly", "scenario", "fixed-overtime")
    assert second.record["reused_from"] == first.run_id
    assert [run["sweeps"]["total_cost"][1] for run in (first, second)] == about([150 * 20, 100 * 20 + 50 * 10])


def test_a_capacity_that_stands_for_no_limit_spoils_no_bound():
    plan = solve(*load(scenario("unlimited-capacity")))
    assert (plan.status, plan.cost, plan.bound) == ("optimal", about(630), about(630))
    savings = status_quo(study_of(scenario("unlimited-capacity", "saving"))).tables["savings"]
    assert savings.filter(category="total").select("saving", "proven").row(0) == (about(30), True)


def test_a_site_that_a_design_never_opened_stays_closed(tmp_path):
    [run] = in_turn(tmp_path, "robustness-unknown-site", "scenario")
    assert run["robustness"].filter(design_of=run.name, data_of="newsite")["status"].item() == "infeasible"
    assert f"With the plants and segments of {run.name}, there is no plan for newsite." in run["findings"]["sentence"]


def test_the_status_quo_names_the_rule_that_it_breaks():
    [sentence] = status_quo(study_of(scenario("status-quo-share-rule"))).sentences
    assert "can meet demand" in sentence and "is 30 below the min of 'local'" in sentence


def test_more_sales_of_one_product_make_up_for_no_other():
    found = stress(study_of(scenario("stress-offset")))
    assert found.tables["stress"].select("unmet_quantity", "owed_quantity").row(0) == (50, 50)
    assert found.sentences == ["Demand goes unmet with the loss of S (50 units, 33% of demand)."]


def test_a_share_gives_way_after_a_loss_and_demand_does_not(tmp_path):
    (tmp_path / "s.yaml").write_text(f"extends: '{scenario('status-quo-share-rule')}'\nanalyses: {{stress: [plants]}}")
    found = stress(study_of(tmp_path / "s.yaml"))
    lost = found.tables["stress"].filter(subject="B").select("unmet_quantity", "broken_rules")
    assert lost.row(0) == (0, "'local'") and "Without B, 'local' cannot be kept." in found.sentences


def test_a_share_gives_way_before_sales_that_pay(tmp_path):
    sales = "{table: sales, add: [{region: R, price: 500, min_share: 0}]}"
    keys = f"objectives: [profit]\nanalyses: {{stress: [plants]}}\nchanges: [{sales}]"
    (tmp_path / "s.yaml").write_text(f"extends: '{scenario('status-quo-share-rule')}'\n{keys}")
    lost = stress(study_of(tmp_path / "s.yaml")).tables["stress"].filter(subject="B")
    assert lost.select("unmet_quantity", "broken_rules").row(0) == (0, "'local'")


@pytest.mark.parametrize(("price", "capacity", "cost"), [(1e15, 2e6, 100), (1e15, 499_999.5, 1e15 + 150)])
def test_a_price_of_last_resort_hides_no_other(price, capacity, cost, tmp_path):
    changes = (
        f"[{{table: segments, set: {{capacity_hours: {capacity}}}}}, {{table: external, set: {{unit_cost: {price}}}}}]"
    )
    (tmp_path / "s.yaml").write_text(f"extends: '{scenario('prohibitive-price')}'\nchanges: {changes}")
    plan = solve(*load(tmp_path / "s.yaml"))
    assert (plan.status, plan.cost, plan.bound) == ("optimal", about(cost), about(cost))
