"""What an export's columns probably are. A guess here only ever reaches a draft, which the planner reads."""

import re
from collections.abc import Iterator

import polars as pl

from prodnet.model.schema.inputs import INPUTS
from prodnet.pipelines.mapping.typed_columns import number_readings
from prodnet.pipelines.read.booleans import truth
from prodnet.pipelines.read.dates import read_dates
from prodnet.pipelines.read.names import plain
from prodnet.pipelines.read.numbers import decimal_mark, settle
from prodnet.pipelines.read.raw_table import RawTable, written_numbers
from prodnet.pipelines.tables.titles import unaccented

_AN_IDENTIFIER = re.compile(
    r"(?:(?i:\b(?:id|no|nr|code|key|number|sku|ean|zip)|nummer|[_.](?:id|no|nr))|[a-z](?:ID|Id|No|Nr))\.?$"
)
_A_DATE = re.compile(r"(?i)dat(e|um|u[vb])|due|valid|g.ltig|termin|fecha")
_NUMBER, _DAY = r"^-?[0-9]*[.,]?[0-9]+$", r"^[0-9]{1,4}([-./])[0-9]{1,2}[-./][0-9]{1,4}\b"

_PRODUCT = "(item|product|article|artikel|material|part|sku|matnr)(no|number|nr|nummer|code|id)?"
_COLUMNS = {
    "product": _PRODUCT,
    "name": "description|bezeichnung|.*text",
    "plant": "(plant|site|factory|location|werks?)(id|code)?",
    "segment": "(work ?cent(er|re)|resource|machine|line|arbeitsplatz|arbpl)(id|code)?",
    "worker_group": "crew|team|skill|workergroup",
    "region": "(region|market|territory|country|land|markt|customer|kunde)(id|code|no)?",
    "period": "period|year|jahr|due(date)?|.*(delivery|order|ship)date|liefertermin|date|datum",
    "quantity": ".*(qty|quantity|menge)|units",
    "parent": "(parent|.*assembly|baugruppe|kopf).*",
    "child": "(child|component|komponente|idnrk).*",
    "supplier": "(supplier|vendor|lieferant|lifnr).*",
    "unit_cost": ".*(price|preis)|(unit)?cost",
    "standard_cost": "(standard|std)(cost|price|preis)|stprs|cost",
    "hours_per_unit": ".*(hours|hrs|minutes|time|zeit|perunit)",
    "capacity_hours": "capacity.*|.*hours.*|kapazitat|availability",
    "step": "op|step|vorgang|vornr|(op|operation)(no|nr|seq|sequence)|sequence|priority",
}
_TABLES = {
    "products": ("items?|products?|articles?|artikel.*|materials?|parts?|mara", ("name", "standard_cost")),
    "regions": ("regions?|territor(y|ies)|markets?|customers?|kunden", ()),
    "plants": ("plants?|sites?|werke", ()),
    "segments": ("(work_?)?cent(er|re)s?|resources?|machines?|arbeitsplatze?", ()),
    "bom": ("boms?|bills?|stuckliste.*|structure|stpo", ()),
    "routings": ("routings?|operations?|arbeitsplan.*|plpo", ("step", "worker_group")),
    "demand": ("(sales_?)?orders?|sales|demand|forecast|auftrag.*|vbap", ("period",)),
    "supply": ("prices?|.*(supplier|vendor)s?|purchas.*|preis.*|einkauf.*", ()),
}
"""A word in the name of the export that may hold it, and the optional columns that are worth a guess."""


def is_header(piece: RawTable) -> bool:
    """Not if it holds a number or a date above more of the same, unless those are periods laid side by side."""
    alike, titles = [], list(piece.titles.values())
    for title in titles:
        for pattern in (_NUMBER, _DAY):
            if re.match(pattern, title) and title in piece.names:
                below = piece.cells[title].drop_nulls().head(100)
                alike += [title] * (not len(below) or bool(below.str.contains(pattern).all()))
    if alike and all(title.isdecimal() for title in alike) and titles[-len(alike) :] == alike != titles:
        years = [int(title) for title in alike]
        return years == sorted(set(years)) and (
            all(1990 < int(title[:4]) < 2100 for title in alike) or years[:3] == [1, 2, 3]
        )
    return not alike


def likely_type(piece: RawTable, name: str) -> tuple[str | None, str | None]:
    """A type that every cell has; or else, where cells only look like one, what would settle it."""
    texts = piece.cells[name].drop_nulls().unique()
    if not len(texts):
        return None, None
    dated = texts.str.contains(r"^[0-9]{8}$" if _A_DATE.search(name) and texts.str.len_chars().eq(8).all() else _DAY)
    if dated.all() or texts.str.contains(r"^[0-9]{1,2}-[A-Za-z]{3}-[0-9]{2,4}$").all():
        wrong = read_dates(texts.sort(), None).table.drop_nulls("reason").select("text", "reason")
        return (None, f"may be dates, but {' '.join(wrong.row(0))}") if wrong.height else ("date", None)
    if not pl.select(truth(pl.lit(texts))).to_series().null_count() and texts.str.contains("[A-Za-z]{2}").any():
        return "boolean", None
    if _AN_IDENTIFIER.search(name) or texts.str.contains(r"^0[0-9]|^[0-9]{12,}$").any():
        return None, None
    written = written_numbers(piece.cells, name)
    if not written.drop_nulls().head(1000).str.contains("[0-9]").all():
        return None, None
    seen = number_readings(written)
    if seen.select(pl.coalesce("point", "comma").is_null().any()).item():
        return None, None
    settled = settle(seen, decimal_mark([seen], piece.separator == ","))
    if settled["value"].null_count():
        return (
            None,
            "may be numbers, with a decimal mark that is unclear. Give it under `decimal_mark`, and add the type.",
        )
    return "number", None


def formats_of(piece: RawTable, types: dict[str, str]) -> Iterator[tuple[str, str]]:
    """The keys that declare what this file showed, so that the next need not show it."""
    if piece.separator:
        yield "separator", piece.separator
    if piece.code_page:
        yield "encoding", piece.code_page
    numbers = [number_readings(written_numbers(piece.cells, name)) for name in types if types[name] == "number"]
    if mark := decimal_mark(numbers, piece.separator == ","):
        yield "decimal_mark", mark
    dates = [read_dates(piece.cells[name], None).formats for name in types if types[name] == "date"]
    if len(formats := set().union(*dates)) == 1:
        yield "date_format", formats.pop()


def table_guesses(exports: dict[str, list[str]]) -> Iterator[tuple[str, str, dict[str, str | None]]]:
    """An input table, the export that it may come from, and the export's column for each of ours, if any fits."""
    for table, (words, optional) in _TABLES.items():
        ours = [column for column in INPUTS[table].columns if column.required or column.name in optional]
        candidates = []
        for name, titles in exports.items():
            found = {column.name: _column(column.name, titles, table) for column in ours}
            found = {key: title for key, title in found.items() if title or INPUTS[table][key].required}
            share = sum(map(bool, found.values())) / len(found)
            is_named = any(re.fullmatch(words, word) for word in [name, *name.split("_")])
            if (is_named and share) or (share == 1 and len(found) > 2):
                candidates.append((is_named, share, -len(name), name, found))
        if candidates:
            *_, name, found = max(candidates, key=lambda candidate: candidate[:3])
            yield table, name, found


def _column(ours: str, titles: list[str], table: str) -> str | None:
    own_key = INPUTS[table].undated_keys[-1] == ours and not INPUTS[table][ours].refers and table != "supply"
    for pattern in (plain(ours), _COLUMNS.get(ours), "name|number|code" if own_key else None):
        fitting = [title for title in titles if pattern and re.fullmatch(pattern, plain(unaccented(title)))]
        if fitting:
            return min(fitting, key=lambda title: plain(title).endswith("id"))
    return None
