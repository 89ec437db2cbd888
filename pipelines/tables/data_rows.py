"""Which rows of a table's file are data. Beyond what `noise` sees, the schema and the other tables tell."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import polars as pl

from prodnet.model.problems import SHOWN, Problem, quoted
from prodnet.model.schema.inputs import INPUTS, OFFERS
from prodnet.pipelines.read.names import plain
from prodnet.pipelines.read.noise import (
    FOOTER,
    NO_NAME,
    NO_VALUE,
    REPEATED_HEADER,
    RULE,
    SECOND_HEADER,
    TOTAL,
    UNITS,
    not_data,
)
from prodnet.pipelines.read.raw_table import RawTable, as_written
from prodnet.pipelines.read.rows import OTHER_UNITS, only_data
from prodnet.pipelines.read.totals import BARE_LABEL, LABEL, SURE_LABEL, subject
from prodnet.pipelines.tables.identifiers import DECLARING, Texts, declared
from prodnet.pipelines.tables.titles import is_header_word

_WHAT = pl.col(":what")
_UNSURE = "perhaps a second header"
_FIGURE = re.compile(r"\W*(?:[A-Z]{3} ?)?[0-9][0-9., '’eE+-]*\W*")
_WITHIN_A_YEAR = r"(?i)(?:/|\b(?:per|pro|je|par|por|al)) ?(?:m$|mo|mes|maand|w$|wk|week|woche|sem|d$|day|tag|jour|q)"


def data_rows(raws: dict[str, RawTable], texts: Texts, unseen: set[str]) -> tuple[Texts, list[Problem]]:
    """`unseen` names the tables that have rows beyond `texts`."""
    marked = {name: _marked(raws[name], cells) for name, cells in texts.items() if raws[name].titles}
    names = _Names(texts | {name: cells.filter(_WHAT.is_null()) for name, cells in marked.items()}, texts, unseen)
    kept = dict(texts)
    yearly = declared(texts, ("periods",)).str.contains(r"^(FY ?)?20[0-9]{2}$").any()
    problems: list[Problem] = []
    for name, cells in marked.items():
        cells = _second_headers(raws[name], _by_the_schema(raws[name], cells, names), names)
        raw, ours = replace(raws[name], cells=cells.drop(":what"), problems=[]), _ours(raws[name])
        message = "This row looks like a second header. Delete it, or write its numbers in digits."
        problems += raw.problems_at(cells.filter(_WHAT == _UNSURE), message)
        numeric, required = ([n for n in ours if getattr(raw.table[n], sort)] for sort in ("numeric", "required"))
        only_data(raw, cells[":what"], partial(_other_unit, raw, yearly), numeric, required)
        kept[name] = raw.cells.filter(_any_filled(ours))
        problems += raw.problems
    if "periods" in marked:
        problems += _odd_periods(raws["periods"], kept["periods"], names)
    return kept, problems


def _ours(raw: RawTable) -> list[str]:
    return [name for name in raw.titles if name in raw.table]


def _texts(raw: RawTable, cells: pl.DataFrame) -> list[str]:
    return [name for name in raw.titles if cells[name].dtype == pl.String]


def _any_filled(names: list[str]) -> pl.Expr:
    return pl.any_horizontal(pl.lit(False), *(pl.col(name).is_not_null() for name in names))


def _complete(table: str, cells: pl.DataFrame) -> pl.Expr:
    needed = [c.name for c in INPUTS[table].columns if c.required and c.type == "text" and c.name in cells.columns]
    return pl.all_horizontal(pl.lit(True), *(pl.col(name).is_not_null() for name in needed))


def _marked(raw: RawTable, cells: pl.DataFrame) -> pl.DataFrame:
    ours = _ours(raw)
    texts = cells.select(as_written(cells[name]) for name in raw.titles)
    what = not_data(texts, raw.titles, [name for name in ours if raw.table[name].numeric])
    # The ignored columns may hold anything beside a rule or a header.
    if raw.ignored:
        beside = not_data(texts.select(ours), {name: raw.titles[name] for name in ours}, ())
        what = what.fill_null(beside.set(~beside.is_in([RULE, REPEATED_HEADER]).fill_null(False), None))
    return cells.with_columns(what.replace([UNITS, SECOND_HEADER], None).alias(":what"))


class _Names:
    """Tells the names of real things from labels that only stand where names do."""

    def __init__(self, likely: Texts, every: Texts, unseen: set[str]) -> None:
        self._likely, self._every, self._unseen = likely, every, unseen
        self._real: dict[str, pl.Series] = {}

    def real(self, table: str, column: str) -> pl.Expr:
        """Whether a key's cell names something that one table declares and another uses."""
        if self._unseen.intersection(INPUTS[table][column].refers):
            return (~pl.col(column).str.contains(SURE_LABEL)).fill_null(False)
        targets = INPUTS[table][column].refers or (table,) * (DECLARING.get(table) == column)
        known = [pl.col(column).is_in(self._of(target).implode()) for target in targets]
        return pl.any_horizontal(*known).fill_null(False) if known else pl.col(column).is_not_null()

    def _of(self, target: str) -> pl.Series:
        if target not in self._real:
            cells = self._every.get(target, pl.DataFrame())
            names = declared({target: cells.filter(_complete(target, cells))}, (target,))
            if target == "periods" and len(names) > 1:  # Sum may be a summer
                names = names.filter(~names.str.contains(LABEL) | (names.str.to_lowercase() == "sum"))
            if target not in ("products", *OFFERS):  # those are real by their kind, or by their offer
                names = names.filter(names.is_in(pl.concat([names.clear(), *self._uses(target)]).implode()))
            self._real[target] = names.filter(~names.str.contains(SURE_LABEL) | (target == "products"))
        return self._real[target]

    def _uses(self, target: str) -> Iterator[pl.Series]:
        for table, cells in self._likely.items():
            for column in INPUTS[table].columns:
                if target in column.refers and column.name in cells.columns:
                    yield cells.select(pl.col(column.name).filter(_complete(table, cells)).unique()).to_series()


def _by_the_schema(raw: RawTable, cells: pl.DataFrame, names: _Names) -> pl.DataFrame:
    """More totals, and the rows that only look like something else."""
    keys = [name for name in _ours(raw) if raw.table[name].key and raw.table[name].type == "text"]
    labels = {key: (texts := cells[key].unique()).filter(texts.str.contains(LABEL)) for key in keys}
    labelled = {key: pl.col(key).is_in(found.implode()).fill_null(False) for key, found in labels.items() if len(found)}
    complete = _complete(raw.name, cells)
    if not (keys and (labelled or cells.select((_WHAT.is_not_null() | ~complete).any()).item())):
        return cells
    false = [is_label & ~names.real(raw.name, key) for key, is_label in labelled.items()]
    aside = [pl.col(name).str.contains(LABEL).fill_null(False) for name in _texts(raw, cells) if name not in keys]
    total = [pl.any_horizontal(False, *false) & ~complete, pl.any_horizontal(False, *aside) & ~_any_filled(keys)]
    own = "product" if raw.name == "history" else DECLARING.get(raw.name, "")
    if own in labelled and cells.height > 1:
        total.append(labelled[own] & ~names.real(raw.name, own) & _is_plain_total(raw, cells, own))
    all_real = pl.all_horizontal(pl.col(key).is_null() | names.real(raw.name, key) for key in keys)
    is_data = (
        complete & all_real & (pl.any_horizontal(False, *labelled.values()) | _WHAT.is_in([FOOTER, REPEATED_HEADER]))
    )
    # Period 3 is no total of the periods 1 and 2.
    is_data |= complete & (_WHAT == TOTAL) & ~pl.any_horizontal(False, *labelled.values(), *aside)
    what = pl.when(is_data).then(None).when(_WHAT.is_not_null()).then(_WHAT).when(pl.any_horizontal(total))
    return cells.with_columns(what.then(pl.lit(TOTAL)).alias(":what"))


def _is_plain_total(raw: RawTable, cells: pl.DataFrame, own: str) -> pl.Expr:
    """For a label that a table declares and nothing uses. An idle segment `Total assembly` still costs money."""
    label = pl.col(own)
    if raw.name == "periods":
        return (label.str.to_lowercase() != "sum") | (pl.int_range(pl.len()) == pl.len() - 1)
    if raw.name in ("plants", "regions"):
        return ~label.str.contains(r"^\*+$")
    others = pl.concat(cells[name] for name in _texts(raw, cells)).unique().implode()
    return label.str.contains(f"{BARE_LABEL}|{SURE_LABEL}") | (subject(label).is_in(others) & (subject(label) != label))


def _second_headers(raw: RawTable, cells: pl.DataFrame, names: _Names) -> pl.DataFrame:
    """The first rows, if they name nothing and count nothing, and their repeats on later pages."""
    ours = _ours(raw)
    keys = [name for name in ours if raw.table[name].key and raw.table[name].type == "text"]
    for row in cells.filter(_WHAT.is_null(), _any_filled(ours)).head(3).iter_rows(named=True) if keys else ():
        figures = [str(row[name]) for name in ours if raw.table[name].numeric and row[name] is not None]
        words = [text for text in figures if not re.search(NO_VALUE, text)]
        if any(_FIGURE.fullmatch(text) for text in figures):
            break
        nameless = all(
            not row[key] or re.search(NO_NAME, row[key]) or plain(row[key]) == plain(key) or is_header_word(row[key])
            for key in keys
        )
        if not (words or (nameless and any(row[key] for key in keys))):
            break
        named = [names.real(raw.name, key) for key in keys if raw.table[key].refers or raw.name not in OFFERS]
        is_it = pl.all_horizontal(pl.col(name).eq_missing(row[name]) for name in ours)
        declares = raw.name == "products" and (row.get("kind") or "").lower() in raw.table["kind"].choices
        if declares or (raw.name != "products" and cells.filter(is_it).select(pl.any_horizontal(named).any()).item()):
            break
        what = _UNSURE if not nameless else SECOND_HEADER if any(row[key] for key in keys) else UNITS
        cells = cells.with_columns(pl.when(is_it).then(pl.lit(what)).otherwise(_WHAT).alias(":what"))
    return cells


def _other_unit(raw: RawTable, yearly: bool, name: str, text: str) -> str | None:
    unit = raw.table[name].unit if name in raw.table else ""
    others = [OTHER_UNITS.get(unit.partition(" ")[0]), yearly and unit.endswith("period") and _WITHIN_A_YEAR]
    if any(other and re.search(other, text) for other in others):
        return f"and prodnet reads it as {unit}. Convert its numbers, and delete that row."
    return None


def _odd_periods(raw: RawTable, cells: pl.DataFrame, names: _Names) -> Iterator[Problem]:
    """A stray line in this table would be planned, with every cost and all undated demand."""
    if "period" in cells.columns:
        wordy = pl.col("period").str.contains(r"^\D*$|: |\pL{3}.* .*\pL{3}")
        for row in (
            cells.filter(wordy, (~wordy).sum() > wordy.sum(), ~names.real("periods", "period")).head(SHOWN).to_dicts()
        ):
            message = (
                f"{quoted(row['period'])} is unlike the other periods. If it is none, delete it. If it is, rename it."
            )
            yield raw.problem_at(row, message, column="period", value=row["period"])
