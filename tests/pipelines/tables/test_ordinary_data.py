"""Returns, phantom assemblies and columns that do not matter, and the same table however it is saved."""

import csv
import io

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from prodnet.model.problems import errors
from prodnet.pipelines.read.text import decode
from tests.pipelines.mapping.exports import raw_table
from tests.pipelines.tables.reading import read
from tests.support import SMALL, check, load, version, write_network

PHANTOMS = SMALL["products"] + "Kit,phantom,0\nBag,phantom,0\n"


def test_a_phantoms_parts_go_into_its_parents_at_each_plant(tmp_path):
    bom = "parent,child,plant,quantity\n007,Frame,,1\n007,Kit,,2\nKit,Bag,,3\nBag,Steel,,5\nBag,Steel,Brno,7\n"
    network, _ = load(write_network(tmp_path, products=PHANTOMS, bom=bom))
    assert set(network["bom"].select("child", "plant", "quantity").rows()) == {
        ("Frame", None, 1),
        ("Steel", None, 30),
        ("Frame", "Brno", 1),
        ("Steel", "Brno", 42),
    }
    assert "Kit" not in network["products"]["product"]


@pytest.mark.parametrize("rows", ["007,Kit,1\n", "007,Kit,1\nKit,Bag,1\nBag,Kit,1\nBag,Steel,1\n"])
def test_a_phantom_needs_a_bill_that_ends(rows, tmp_path):
    found = check(write_network(tmp_path, products=PHANTOMS, bom=SMALL["bom"] + rows)).problems
    assert "has no bill for this row's plant, or is a part of itself" in errors(found)[0].message


def test_returns_are_taken_off_and_cannot_pass_the_orders(tmp_path):
    network = check(write_network(tmp_path / "a", demand=SMALL["demand"] + "007,NA,2027,-15\n")).network
    assert network["demand"].filter(region="NA", period="2027")["quantity"].item() == 45
    [problem] = errors(check(write_network(tmp_path / "b", demand=SMALL["demand"] + "007,NA,2027,-61\n")).problems)
    assert problem.row == 5 and "So is the sum" in problem.message


def test_a_scenario_lets_a_column_of_numbers_pass(tmp_path):
    plants = "plant,fixed_cost,closing_cost,Head Count\nBrno,1200.5,10,7\nSuzhou,800,10,9\n"
    path = write_network(tmp_path / "a", "ignore: [plants.head_count]", plants=plants)
    assert version(path) == version(write_network(tmp_path / "b"))


OFFERS = [("Acme, Inc.", "Steel", 1200.5, 3000.0), ('12" Süd', "Steel", 1.25, None), ("Bolt", "Steel", 7.0, 1200.0)]
HEADER = ["supplier", "product", "unit_cost", "capacity"]


@st.composite
def saved_forms(draw):
    offers = draw(st.lists(st.sampled_from(OFFERS), min_size=1, unique=True))
    separator, grouped, comma = draw(st.sampled_from(",;\t|")), draw(st.booleans()), draw(st.booleans())

    def written(cell):
        if not isinstance(cell, float):
            return cell or ""
        text = f"{cell:{',' * grouped}g}"
        return text.translate(str.maketrans(".,", ",.")) if comma else text

    lines = [*draw(st.sampled_from([[], [["Offers"], []]])), HEADER, *([*map(written, row)] for row in offers)]
    lines += draw(st.sampled_from([[], [[]], [[], ["(3 rows affected)"]], [["printed by night"]]]))
    quoting = draw(st.sampled_from([csv.QUOTE_ALL, csv.QUOTE_MINIMAL, None]))
    if quoting is not None and draw(st.booleans()):  # a lost cell and a split one would make another sound table
        lines = [line[:-1] if line and not line[-1] else line for line in lines]
    end = draw(st.sampled_from(["\n", "\r\n"]))
    csv.writer(saved := io.StringIO(), delimiter=separator, lineterminator=end, quoting=quoting or 0).writerows(lines)
    text = end.join(map(separator.join, lines)) if quoting is None else saved.getvalue()
    return offers, text.encode(draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16"])))


@settings(max_examples=60, deadline=None, derandomize=True, database=None)
@given(saved_forms())
def test_however_a_table_is_saved_it_is_the_clean_one_or_an_error(tmp_path_factory, form):
    offers, content = form
    write_network(folder := tmp_path_factory.mktemp("typed"), base={}, supply=content)
    tables, problems = read(folder, write=False)
    assert errors(problems) or tables["supply"].select(HEADER).rows() == offers
    found, problems = raw_table(tmp_path_factory.mktemp("raw"), content, "types: {unit_cost: number, capacity: number}")
    assert errors(problems) or [row[:-1] for row in found] == offers


@pytest.mark.parametrize("name", ["Genève", "Logroño", "Århus", "Pièce", "Águeda Süd"])
def test_a_short_western_file_keeps_its_accents(name):
    assert decode(f"plant,fixed_cost\n{name},10\n".encode("cp1252"), "plants.csv")[0].split("\n")[1] == f"{name},10"
