"""What a board gets: the summary, the report's opening, one page, and the workbook's business case."""

import io
import re

import openpyxl
import pytest
import vl_convert

from prodnet.pipelines.report import story
from prodnet.pipelines.report.differences import compare
from prodnet.pipelines.report.one_page import render_one_page
from prodnet.pipelines.report.page import render_report, sections
from prodnet.pipelines.report.workbook import export_workbook
from prodnet.pipelines.scenario.changes import typed_changes
from prodnet.pipelines.scenario.scenario import load_scenario
from prodnet.pipelines.scenario.sentences import in_sentences
from tests.model.firms import DIRTY, candidate, firm, ran
from tests.model.hedging.futures import beside
from tests.support import about, published

FAMILIES = [f"F{number:02}" for number in range(16)]


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """B costs 1,000, which are paid in 2027, and saves 600 in each of four years. The other products cost nothing."""
    tables = {
        "periods": "period,repeats\n2027,1\n2028,4\n",
        "plants": "plant,name,initially_open,opening_cost,build_time,latitude,longitude\n"
        "A,,true,0,0,51,9\nB,Charlotte,false,1000,1,35,-81\n",
        "regions": "region,name,latitude,longitude\nR,North America,42,-90\n",
        "products": "product,kind,family\nP,final,F\n" + "".join(f"{name},final,{name}\n" for name in FAMILIES[1:]),
        "routings": DIRTY["routings"] + "".join(f"A,line,{name},0,0,0\n" for name in FAMILIES[1:]),
        "demand": "product,region,quantity\nP,R,100\n" + "".join(f"{name},R,1\n" for name in FAMILIES[1:]),
        "sales": "region,product,price\nR,P,20\n",
    }
    keys = "currency: EUR\nco2_unit: kg\noptions: {discount_rate: 25%}\nanalyses: {timing: true, horizon: [1, 2]}"
    return ran(tmp_path_factory.mktemp("board"), keys, ["status_quo"], **tables)


def opened(page, folder, html):
    (folder / "page.html").write_text(html, encoding="utf-8")
    page.goto((folder / "page.html").as_uri())
    page.wait_for_selector("body.drawn")


def test_the_summary_opens_with_the_decision_and_its_case(run):
    """600 * (0.8 + 0.64 + 0.512 + 0.4096) - 1000 = 417"""
    text = "\n".join(story.headline(run))
    assert text.startswith("2028: open Charlotte (with line).\nBegin to build Charlotte in 2027.")
    assert (
        "invests 1,000 EUR, and has a net present value (NPV) of 417 EUR, from 2027 to 2031, discounted at 25% a"
        in text
    )
    assert "It pays back in 2029, and with interest in 2030." in text and "(IRR) is 47.2% a year" in text
    assert "would still be the best" in text and "1,300 kg of CO2" in text


def test_a_horizon_that_changes_the_advice_comes_first_and_none_is_named(tmp_path):
    tables = {"plants": candidate(opening_cost=2000)}
    assert "better: B opens in 2" in story.headline(ran(tmp_path / "a", "", ["horizon"], **tables))[0]
    assert "Nothing after the last period counts." in story.headline(
        ran(tmp_path / "b", "analyses: {horizon: []}", **tables)
    )


def test_the_summary_names_surplus_and_worker_groups(tmp_path):
    tables = {
        "products": "product,kind\nP,final\nM,material\nN,material\n",
        "bom": "parent,child,quantity\nP,M,1\nP,N,1\n",
        "supply": "supplier,product,unit_cost,min_quantity\nS,M,1,130\nT,N,1,0\n",
        "discounts": "source,product,from_quantity,rate\nT,N,110,0.5\n",
        "workers": "plant,worker_group,initial_headcount,hours_per_period,hourly_cost\nA,old,2,50,9\nA,new,0,50,1\n",
        "routings": "plant,segment,worker_group,product,hours_per_unit\nA,line,old,P,1\nA,line,new,P,1\n",
    }
    run = ran(tmp_path, **tables)
    assert story.actions(run)[1:] == [
        "Lay off 2 at A (2; old 2).",
        "Hire 2 at A (2; new 2).",
        "Buy a surplus of 90 units of M (in 1, 2 and 3), which the contract minimum with S forces.",
        "Buy a surplus of 30 units of N (in 1, 2 and 3), to reach a price break at T.",
    ]
    assert "Price breaks take 165 off" in render_report([run])


def test_changes_read_as_sentences(tmp_path):
    changes = """changes:
      - {table: deliveries, where: {plant: [A, B], period: 2}, set: {duty_rate: 25%}, scale: {unit_cost: 0.9}}
      - {table: demand, grow: {quantity: 7%}}
      - {table: plants, where: {plant: B}, remove: true}
      - {table: regions, add: [{region: S}]}"""
    typed, _ = typed_changes(load_scenario(firm(tmp_path, changes)), ["1", "2", "3"])
    first, growth, *rest = in_sentences(typed)["sentence"]
    assert first == "In deliveries (plant A and B; period 2), duty rate is 25% and unit cost is 10% lower."
    assert growth.startswith("In demand, quantity grows by 7% each")
    assert rest == ["Removed from plants: plant B.", "Added to regions: region S."]


def test_the_workbook_has_live_formulas_with_their_values_and_the_inputs(run):
    content = export_workbook(run)[0]
    formulas, values = (openpyxl.load_workbook(io.BytesIO(content), data_only=own) for own in (False, True))
    sheet = formulas["Business case"]
    assert (sheet["B4"].value, sheet["B5"].value) == ("=C21+NPV($B$3,C22:C25)", "=IRR(C21:C25,0.4723)")
    stored = values["Business case"]
    assert [cell.value for (cell,) in stored["C21:C25"]] == about([-1000, 600, 600, 600, 600])
    assert (stored["B3"].value, stored["B4"].value, stored["D25"].value) == about((0.25, 416.96, 1400))
    assert sum(600 / (1 + stored["B5"].value) ** year for year in range(1, 5)) == about(1000)
    assert len(sheet._charts) == 1
    assert [row[:3] for row in values["input periods"].values][2] == ("2028", "2028", 0)


def test_the_tables_say_what_they_sum(run):
    found = {section.key: section for section in sections(run)}
    _, _, chart, families = found["margins"].blocks
    assert "not discounted and before tax, unlike" in found["margins"].sentences[0]
    assert "first 12 of 16 families" in chart.note
    assert dict(zip(families.header, families.total, strict=True)).items() >= {
        ("Units delivered", "575"),
        ("Revenue EUR", "10,000"),
        ("Margin EUR", "7,400"),
        ("Margin of revenue", "74.0%"),
    }
    emitted = found["emissions"].blocks[1]
    assert (emitted.header[0], emitted.header[2]) == ("CO2 (kg) a year", "2028 to 2031")
    assert emitted.total == ["Total", "100", "300", "1,300"]
    assert all(vl_convert.vegalite_to_vega(block.spec)["marks"] for block in found["case"].blocks[:2])


def test_periods_that_repeat_differently_are_not_compared(tmp_path):
    first, second = (ran(tmp_path / str(n), periods=f"period,repeats\n1,2\n2,{n}\n") for n in (1, 5))
    found = compare(first, second)
    assert (found["periods"], found["cost"]["a"], found["cost"]["difference"]) == (["1"], about(800), 0)
    assert "`repeats` of 2 differ" in found["cost"]["caveats"][0]


def test_a_hedge_says_when_building_cannot_wait(tmp_path):
    firm(tmp_path, plants=candidate(opening_cost=300, build_time=2))
    beside(tmp_path, "slump", changes=[{"table": "demand", "where": {"period": 3}, "scale": {"quantity": 0.1}}])
    hedge = {"scenarios": {"scenario": 0.5, "slump": 0.5}, "until": 2}
    sentences = story.headline(published(beside(tmp_path, "hedged", hedge=hedge), tmp_path))
    assert any("building must begin by 2 where B opens in 3" in sentence for sentence in sentences)


@pytest.mark.thorough
def test_the_map_follows_a_resize_and_keeps_labels_off_the_markers(run, page, tmp_path):
    opened(page, tmp_path, render_report([run, run, run]))
    assert page.locator("#plan1 nav a").all_inner_texts() == page.locator("#plan1 section > h2").all_inner_texts()
    assert page.locator("#plan1-map select option:checked").inner_text() == "Final products"
    assert page.locator("#plan1-map optgroup[label=Families] option").count() == 16
    page.set_viewport_size({"width": 640, "height": 800})
    page.wait_for_function("document.querySelector('#plan1-map svg')?.getAttribute('width') < 640")
    boxes = "found => found.map(own => own.getBoundingClientRect().toJSON())"
    label = page.locator("#plan1-map text", has_text="Charlotte").evaluate_all(boxes)[-1]
    for marker in page.locator("#plan1-map .mark-symbol path").evaluate_all(boxes):
        across, down = (
            min(label[at] + label[size], marker[at] + marker[size]) - max(label[at], marker[at])
            for at, size in (("x", "width"), ("y", "height"))
        )
        assert min(across, down) < 1
    table = page.locator("#comparison .compared")
    assert table.evaluate("own => own.scrollWidth <= own.parentElement.clientWidth")
    assert "proximity" not in table.inner_text() and table.locator("td").nth(4).inner_text() == "processing"
    assert page.faults == []


@pytest.mark.thorough
@pytest.mark.parametrize("long", [False, True])
def test_one_page_prints_on_one_sheet(long, run, page, tmp_path, monkeypatch):
    if long:
        for name in ("actions", "certainty"):
            monkeypatch.setattr(story, name, lambda run: ["<b>Many words</b> " * 60] * 30)
        monkeypatch.setattr(story, "opening", lambda run: dict.fromkeys("ab", ["More words. " * 60] * 30))
    opened(page, tmp_path, render_one_page(run))
    pdf = page.pdf(prefer_css_page_size=True)
    assert len(re.findall(rb"/Type /Page\b", pdf)) == 1 and b"/MediaBox [0 0 59" in pdf
    assert page.locator("figure svg").count() == 2 and not page.locator("b").count()
    assert all(words in page.inner_text("main") for words in ("417 EUR", "25% a year", "No tax is counted"))
