"""Scenarios, Run, Plan and Compare in Chromium."""

import csv
import io
import multiprocessing

import dagster as dg
import openpyxl
import pytest
from playwright.sync_api import expect

from prodnet.pipelines.assets.instance import open_instance
from prodnet.pipelines.warehouse.stored import stored_runs
from tests.pipelines.workbench.serving import served
from tests.support import SMALL, copy_case, endless, run_json, write_network

pytestmark = pytest.mark.thorough


def fits(planner):
    return planner.page.evaluate(
        "[document.documentElement, document.querySelector('main')].every(own => own.scrollWidth <= own.clientWidth)"
    )


def test_from_a_workbook_in_an_empty_folder_to_a_comparison_and_a_page_for_the_board(planner, tmp_path):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, text in SMALL.items():
        sheet = book.create_sheet(name)
        for row in csv.reader(io.StringIO(text)):
            sheet.append(row)
    book.save(tmp_path / "Our network.xlsx")
    with served(tmp_path) as bench:
        ann = planner(bench).open("scenarios")
        ann.press("Upload a workbook…")
        ann.page.get_by_label("Files").set_input_files(tmp_path / "Our network.xlsx")
        ann.submit("Upload")
        ann.press("Plan now")
        expect(ann.ended("Our network")).to_contain_text("What to do")
        ann.go("Scenarios")
        ann.what_if("Our network", "Dear steel")
        ann.lever("Up or down", What="Material prices", Amount="20")
        ann.press("Save and plan")
        ann.ended("Dear steel").get_by_role("link", name="Compare").click()
        # 210 machines take 420 units of steel, each 0.70 dearer.
        ann.sees("the cost of Dear steel is 294 higher than that of Our network")
        ann.sees("unit cost (2 rows of supply)")
        ann.go("Plan")
        ann.page.locator(".report.drawn .map svg").wait_for()
        expect(ann.page.locator("main h2").first).to_have_text("What to do")
        assert "Dear steel" in ann.download("One page for the board").path().read_text()
        assert "production" in openpyxl.load_workbook(io.BytesIO(ann.download("Workbook").path().read_bytes()))
        assert ann.download("Report").suggested_filename == "dear-steel-report.html"
        ann.page.get_by_label("Result table").select_option("purchases")
        expect(ann.page.locator("td[data-column=quantity]")).to_have_text(["200", "220"])
        for screen in ("Scenarios", "Data", "Levers", "Problems", "Run", "Plan", "Compare"):
            ann.go(screen)
            ann.page.wait_for_timeout(700)
            text = ann.page.locator("body").inner_text().lower().replace(".yaml", "")
            assert fits(ann) and not [
                word for word in ("partition", "asset", "materializ", "yaml", "--") if word in text
            ], screen

        [run] = stored_runs(bench.workspace, "Dear steel")
        with open_instance(bench.workspace) as instance:
            assert instance.get_run_by_id(run.run_id).is_success
            checks = instance.all_logs(run.run_id, dg.DagsterEventType.ASSET_CHECK_EVALUATION)
            assert {own.dagster_event.event_specific_data.check_name for own in checks} >= {"consistent", "audit"}
        assert run_json("Dear steel", "--force", cwd=tmp_path)["version"] == run.record["version"]

        ann.go("Scenarios")
        ann.press("Rename Dear steel")
        ann.submit("Rename", New_name="Steel +20%")
        expect(ann.page.get_by_role("row", name="Steel +20%").locator(".chip")).to_have_text("Planned")
        ann.press("Delete Steel +20%")
        ann.submit("Delete")
        expect(ann.page.locator(".list .name a")).to_have_text(["Our network"])
        [kept] = (bench.folder / "_deleted").iterdir()
        assert "unit_cost: 1.2" in kept.read_text()


def test_names_stay_text(bench, small, planner):
    plant, name = "=A1 '<script>alert(1)</script>", '../<img src=x onerror=alert(1)> "a": #b/=c'
    own = small(**{table: text.replace("Brno", plant) for table, text in SMALL.items()})
    ann = planner(bench).open("scenarios")
    ann.what_if(own.base_name, name)
    ann.lever("Up or down", What="Wages", Plant=plant, Amount="10")
    ann.table("plants")
    ann.page.get_by_label("Filter Plant").fill("'<")
    ann.sees("2 of 4 rows")
    ann.page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    ann.cell(0, "plant").click()
    ann.page.keyboard.press("Control+C")
    assert ann.page.evaluate("navigator.clipboard.readText()") == f"'{plant}"
    ann.press("Save and plan")
    ann.ended(name).get_by_role("link", name="Compare").click()
    ann.press(f"Plan {own.base_name}")
    ann.ended(own.base_name)
    for screen in ("Compare", "Plan"):
        ann.go(screen)
        expect(ann.page.locator(".report.drawn")).to_contain_text(plant)
    assert not ann.page.locator("img").count()
    assert stored_runs(bench.workspace, name)[0].input("workers").filter(plant=plant)["hourly_cost"][0] == 13.75
    assert len(list(own.path.parent.glob("*.yaml"))) == 3


def test_runs_queue_stop_and_crash_without_harm(planner, tmp_path):
    write_network(folder := tmp_path / "scenarios", "name: quick")
    endless(folder)
    others = set(multiprocessing.active_children())
    with served(tmp_path) as bench:
        ann = planner(bench).open("scenarios")
        for name in ("solve", "analysis", "quick"):
            ann.page.get_by_label(f"Choose {name}").check()
        ann.press("Plan 3 scenarios")
        ann.press("Cancel", ann.job("analysis"))
        ann.page.close()

        bob = planner(bench).open("run")
        expect(bob.job("solve").locator(".tiles")).to_contain_text("%")
        expect(bob.job("quick")).to_contain_text("Waiting")
        bob.press("Stop and keep the best plan")
        expect(bob.ended("solve")).to_contain_text("stopped by hand")
        expect(bob.ended("quick")).to_contain_text("What to do")
        assert {run.name: run.record["status"] for run in stored_runs(bench.workspace)} == {
            "solve": "feasible",
            "quick": "optimal",
        }

        bench.ask("plan", scenarios=["solve.yaml", "scenario.yaml"])
        expect(bob.job("solve").locator("[aria-current]")).to_have_text("Searching")
        [worker] = set(multiprocessing.active_children()) - others
        worker.kill()
        expect(bob.page.locator(".job", has_text="process died")).to_have_count(1)
        expect(bob.page.locator(".job .chip.good")).to_have_count(2)
        bench.ask("plan", scenarios=["solve.yaml"])
        expect(bob.job("solve").locator("[aria-current]")).to_have_text("Searching")
        bob.press("Cancel")
        expect(bob.ended("solve")).to_contain_text("Cancelled")
        assert len([run for run in stored_runs(bench.workspace, "solve") if run.has_plan]) == 1
        with open_instance(bench.workspace) as instance:
            assert all(run.is_finished for run in instance.get_runs())


def test_a_difference_within_the_gaps_is_not_called_an_effect_until_it_is_solved_more_tightly(planner, tmp_path):
    with served(tmp_path) as bench:
        ann = planner(bench).open("scenarios")
        ann.press("Start from the examples")
        ann.page.get_by_role("link", name="pumps", exact=True).wait_for()
        with (bench.folder / "pumps" / "scenario.yaml").open("a") as file:
            file.write("solver: {gap: 5%}\n")
        ann.what_if("pumps", "A little")
        ann.lever("Up or down", What="Wages", Plant="Pune", Amount="1")
        ann.save()
        ann.go("Compare")
        ann.press("Plan pumps and A little")
        ann.ended("A little")
        ann.go("Compare")
        ann.sees("within the gaps, and is not proven to be an effect")
        ann.press("Solve both more tightly…")
        ann.submit("Solve", Search_until_proven_within="0")
        ann.sees("The effect is proven to be +")
        expect(ann.page.get_by_role("button", name="more tightly")).to_have_count(0)


def test_a_run_and_its_plan_say_that_the_plants_are_settled(planner, tmp_path):
    copy_case("mixed-02", tmp_path / "scenarios", solver={"gap": 0.1})
    with served(tmp_path) as bench:
        ann = planner(bench).open("run")
        bench.ask("plan", scenarios=["scenario.yaml"])
        expect(ann.page.locator(".job")).to_contain_text("The choice of plants is settled")
        ann.page.get_by_role("link", name="Open the plan").click()
        expect(ann.page.locator("main")).to_contain_text("no plan with other plants open in")
