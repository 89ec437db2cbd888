import io

import highspy
import openpyxl
import pytest
import vl_convert

from prodnet.pipelines.actions.launch import Launch, launch
from prodnet.pipelines.cli.writing import write_export
from prodnet.pipelines.report import workbook
from prodnet.pipelines.report.page import render_report, sections
from tests.support import SMALL, write_network

HOSTILE = "</script><img src=x onerror=alert(1)><!--"
EVERYTHING = """name: a <b>
currency: EUR
analyses:
  status_quo: true
  sweeps: [{name: "<i>", table: supply, column: unit_cost, values: [1, 9]}]
  tornado: {leading: 1}
  pareto: {points: 2}
  stress: [plants]
  robustness: [plain.yaml]
"""


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    """One on a map with every analysis, and one with no coordinates."""
    folder = tmp_path_factory.mktemp("report")
    tables = {
        "plants": "plant,fixed_cost,latitude,longitude\nBrno,1200,49,16\nSuzhou,800,31,120\n",
        "regions": "region,latitude,longitude\nNA,40,-100\nAsia,25,105\n",
    }
    path = write_network(
        folder,
        EVERYTHING,
        {name: text.replace("Brno", HOSTILE).replace("Asia", "=1+1") for name, text in (SMALL | tables).items()},
    )
    (folder / "plain.yaml").write_text("data: data\nchanges: [{table: regions, set: {latitude: }}]")
    found = [
        launch(Launch(str(file), folder / "workspace"), lambda news: None).stored
        for file in (path, folder / "plain.yaml")
    ]
    assert [run.problems for run in found] == [[], []]
    return found


@pytest.mark.parametrize("width", [1280, 375])
def test_the_report_in_a_browser(width, runs, page, tmp_path):
    (tmp_path / "r.html").write_text(render_report(runs), encoding="utf-8")
    page.set_viewport_size({"width": width, "height": 800})
    page.goto((tmp_path / "r.html").as_uri())
    page.wait_for_selector("body.drawn")
    shown = page.eval_on_selector_all("#plan1 section", "found => found.map(section => section.id.slice(6))")
    assert shown == [
        "map",
        "timeline",
        "allocation",
        "costs",
        "resources",
        "bottlenecks",
        "sweeps",
        "tornado",
        "pareto",
        "stress",
        "robustness",
        "assumptions",
        "sources",
    ]
    assert page.locator("figure .view svg").count() == page.locator("figure .view").count()
    assert HOSTILE in page.inner_text("#plan1-timeline")
    assert page.locator("img").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    for network in ("#plan1-map", "#plan2-map"):
        drawings = [page.inner_html(f"{network} .view")]
        for change in (
            lambda at=network: page.fill(f"{at} input", "0"),
            lambda at=network: page.select_option(f"{at} select", label="Frame"),
        ):
            change()
            page.wait_for_function(
                "([at, old]) => document.querySelector(at).innerHTML != old", arg=[f"{network} .view", drawings[-1]]
            )
            drawings.append(page.inner_html(f"{network} .view"))
        assert page.inner_text(f"{network} output") == "2027"
    assert page.faults == []
    assert [url for url in page.requests if not url.startswith(("file:", "data:"))] == []


def test_every_chart_compiles(runs):
    specs = [
        block.spec for run in runs for section in sections(run) for block in section.blocks if block.kind != "grid"
    ]
    assert len(specs) == 12
    assert all(vl_convert.vegalite_to_vega(spec)["marks"] for spec in specs)


def test_the_workbook(runs):
    book = openpyxl.load_workbook(io.BytesIO(workbook.export_workbook(runs[0])[0]))
    assert book.sheetnames[:2] == ["Summary", "costs"]
    assert {"limits", "sweeps", "stress"} <= set(book.sheetnames)
    sheet = book["deliveries"]
    assert (sheet.freeze_panes, sheet.auto_filter.ref, sheet["E2"].number_format) == (
        "A2",
        f"A1:F{sheet.max_row}",
        "#,##0.00",
    )
    assert {"=1+1", "007"} <= {cell.value for row in sheet for cell in row}
    assert not [cell for sheet in book for row in sheet for cell in row if cell.data_type == "f"]
    assert sum(row[4].value for row in book["costs"].iter_rows(min_row=2)) == pytest.approx(
        runs[0].record["total_cost"]
    )


def test_a_table_past_the_row_limit_goes_on_and_says_so(runs, monkeypatch):
    monkeypatch.setattr(workbook, "SHEET_ROWS", 30)
    content, notices = workbook.export_workbook(runs[1])
    book = openpyxl.load_workbook(io.BytesIO(content))
    assert book["costs"].max_row + book["costs (2)"].max_row - 2 == runs[1]["costs"].height
    assert (
        book["Summary"]["A2"].value
        == notices[0]
        == "costs has 52 rows, more than Excel's limit for a sheet. It goes on over 2 sheets."
    )


@pytest.mark.parametrize("suffix", ["mps", "lp"])
def test_the_model_file_has_the_plans_optimum(suffix, runs, tmp_path):
    write_export(runs[1].workspace.root, "plain", tmp_path / f"model.{suffix}")
    solver = highspy.Highs()
    solver.silent()
    solver.setOptionValue("time_limit", 60.0)
    solver.readModel(str(tmp_path / f"model.{suffix}"))
    solver.run()
    assert solver.getObjectiveValue() == pytest.approx(runs[1].record["total_cost"], rel=1e-4)
