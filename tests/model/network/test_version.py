"""A version hashes only what differs from its default."""

from dataclasses import replace

import pytest

from prodnet.model.schema.inputs import INPUTS, PERIOD, PLANT
from prodnet.model.schema.types import Column, Table
from prodnet.model.settings import Options, Settings
from tests.support import SMALL, load, version, write_network

RATES = {"currencies": "currency,rate\nCZK,0.04\n"}


def with_columns(table, header, *cells, more=""):
    lines = SMALL[table].splitlines()
    return {table: "".join(f"{line},{cell}\n" for line, cell in zip(lines, [header, *cells], strict=True)) + more}


IN_CROWNS = RATES | with_columns("plants", "currency", "CZK", "")
OPENING = with_columns("plants", "open_in", "", "2028")


def versions(folder, both, tables):
    return [version(write_network(folder / name, **own)) for name, own in (("a", both), ("b", both | tables))]


@pytest.mark.parametrize(
    ("both", "tables"),
    [
        ({}, with_columns("plants", "opening_cost,keep_open,co2,space", "0,false,-,-", "-0,,0,")),
        ({}, with_columns("segments", "max_shifts,initial_shifts,initially_open", "1,1,true", "1,,")),
        ({}, with_columns("periods", "cycle", "2027", "")),
        ({}, with_columns("workers", "overtime_cost", "12.5", "8.000000000000002")),
        ({}, with_columns("routings", "worker_hours,route,step", "1,-,-", ",,", "1.0,,")),
        ({}, with_columns("bom", "plant", "-", "")),
        ({}, with_columns("products", "family", "", "Frame", "007")),
        ({}, with_columns("products", "standard_cost", "3.5", "20", "-")),
        ({}, with_columns("plants", "currency", "EUR", "EUR")),
        ({}, {"stock": "plant,product\n"}),
        (IN_CROWNS, with_columns("workers", "currency", "CZK", "")),
        (IN_CROWNS, with_columns("supply", "currency", "EUR")),
        (OPENING, with_columns("plants", "open_in,initially_open", ",true", "2028,false")),
        (OPENING, with_columns("segments", "initially_open,initial_shifts", "true,1", "false,0")),
    ],
)
def test_a_stated_default_counts_like_a_blank(both, tables, tmp_path):
    blank, stated = versions(tmp_path, both, tables)
    assert blank == stated


@pytest.mark.parametrize(
    ("both", "tables"),
    [
        ({}, with_columns("plants", "opening_cost", "0", "1e-9")),
        ({}, with_columns("plants", "space", "", "0")),
        ({}, with_columns("segments", "initial_shifts", "0", "")),
        ({}, with_columns("periods", "cycle", "2027", "2027")),
        ({}, {"periods": "period\n2028\n2027\n"}),
        ({}, with_columns("workers", "overtime_cost", "0", "")),
        ({}, with_columns("routings", "step", "10", "10", "10")),
        ({}, with_columns("routings", "worker_hours", "", "0", "")),
        ({}, with_columns("bom", "plant", "", "Brno")),
        ({}, with_columns("deliveries", "mode", "sea", "", "", "")),
        ({}, with_columns("products", "family", "", "F", "F")),
        ({}, with_columns("products", "weight", "", "", "2")),
        ({}, {"stock": "plant,product\nBrno,007\n"}),
        (RATES, with_columns("supply", "currency", "CZK")),
        (IN_CROWNS, with_columns("workers", "currency", "EUR", "")),
        (OPENING, with_columns("segments", "initially_open", "", "true")),
        (with_columns("plants", "opening_cost", "5", ""), with_columns("plants", "opening_cost", "", "5")),
        (with_columns("plants", "opening_cost", "5", ""), with_columns("plants", "co2", "5", "")),
    ],
)
def test_any_other_cell_counts(both, tables, tmp_path):
    before, after = versions(tmp_path, both, tables)
    assert before != after


def test_a_new_column_or_table_changes_no_version(tmp_path, monkeypatch):
    path = write_network(tmp_path)
    before, routings = version(path), INPUTS["routings"]
    added = (
        Column("tool", "text", "A new key", key=True),
        Column("scrap", "number", "A new share", default=0.5),
        Column("batch", "integer", "A new limit"),
    )
    monkeypatch.setitem(INPUTS, "grants", Table("grants", "A new table", (PLANT, PERIOD, added[1]), optional=True))
    monkeypatch.setitem(INPUTS, "routings", replace(routings, columns=(*added, *routings.columns)))
    assert version(path) == before
    assert version(write_network(tmp_path, **with_columns("routings", "scrap", "0.5", "", ""))) == before
    assert version(write_network(tmp_path, **with_columns("routings", "scrap", "0", "", ""))) != before


def test_a_new_option_changes_no_version(tmp_path):
    class MoreOptions(Options):
        new: bool = False

    class MoreSettings(Settings):
        options: MoreOptions = MoreOptions()

    network = load(write_network(tmp_path))[0]
    plain, unused, used = (
        network.version(settings)
        for settings in (
            Settings(options=Options(whole_units=True)),
            MoreSettings(options=MoreOptions(whole_units=True)),
            MoreSettings(options=MoreOptions(whole_units=True, new=True)),
        )
    )
    assert plain == unused != used
