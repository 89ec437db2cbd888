"""Which of a header's cells name our columns."""

import re
from collections.abc import Collection, Iterator, Sequence
from itertools import product
from typing import Any

import polars as pl

from prodnet.model.problems import SHOWN, InputError, Problem, listed, quoted, with_count
from prodnet.model.schema.types import Column, Table
from prodnet.pipelines.read.names import plain, recognise
from prodnet.pipelines.read.raw_table import SIDE, RawTable, as_written
from prodnet.pipelines.read.rows import OTHER_UNITS
from prodnet.pipelines.tables.titles import (
    VALID_FROM,
    VALID_TO,
    is_a_measure,
    may_hold_numbers,
    resembled,
    tells_rows_apart,
)

_FIGURE = r"^(\p{Lu}{3} ?|[^\p{L}0-9]*)[0-9][0-9., '’]*([eE][-+]?[0-9]+)?( ?\p{L}{1,3})?[^\p{L}0-9]*$"
_UNIT = "(?<!business)(?<!org)unit|uom|einheit|eenheid|unidad|meins|basis|^per$|^pro$"
_DAY = r"^[0-9]{1,2}\.[0-9]{1,2}\.[0-9]{2,4}$"
_BY_PERIOD = "Values that change over time go in rows of their own, with a `period` column."
_YEAR = re.compile(r"(?:^|\D)20[1-9][0-9](?:$|[^0-9.,])")


def required(table: Table) -> list[str]:
    return [column.name for column in table.columns if column.required]


def hinted_at(title: str, table: Table, present: Sequence[str]) -> str | None:
    """The absent column that a title resembles or holds, as `plant_code` does `plant`. It may mean something else."""
    absent = [name for name in table.names if name not in present]
    return resembled(title, absent, in_part=[] if is_a_measure(title) else absent)


def match_columns(raw: RawTable, ignore: Collection[str]) -> None:
    """Gives our columns their names, and adds a problem for each that is missing or not ours.

    `ignore` holds, in their `plain` form, the titles that the scenario lets pass.
    """
    table, row = raw.table, raw.header_row
    if not any(recognise(title, table.names) for title in raw.titles.values()):
        message = f"No header row was found. One of the first rows must name the columns {listed(required(table))}."
        raise InputError(raw.problem(message))
    below = raw.cells.head(1).select(as_written(raw.cells[name].head(1)) for name in raw.titles).rows()
    _refuse_two_rows(raw, raw.above, list(raw.titles.values()), [cell or "" for cells in below for cell in cells], row)
    names = {old: f"ignored:{index}" for index, old in enumerate(raw.names)}
    for old, title in raw.titles.items():
        name = None if plain(title) in ignore else recognise(title, table.names)
        if name and name in names.values():
            advice = f" A header has one row. {_BY_PERIOD}" * table[name].by_period
            raw.problems.append(raw.problem(f"This column appears twice. Keep one.{advice}", row=row, column=name))
        elif name:
            names[old] = name
    strangers = {
        old: title
        for old, title in raw.titles.items()
        if not recognise(title, table.names) and plain(old) not in ignore and (title or raw.cells[old].count())
    }
    found = list(_of_strangers(raw, strangers, list(names.values())))
    raw.problems += with_count(found[:SHOWN], len(found))
    raw.titles = {names[old]: "" if plain(old) in ignore else title for old, title in raw.titles.items()}
    parts = (column.partition(SIDE) for column in raw.cells.columns)
    raw.cells.columns = [names.get(old, old) + sign + what for old, sign, what in parts]
    _unmerge_other_sorts(raw)


def _of_strangers(raw: RawTable, strangers: dict[str, str], present: list[str]) -> Iterator[Problem]:
    table = raw.table
    absent = [name for name in table.names if name not in present]
    missing, mild = [name for name in required(table) if name in absent], []
    numeric = [name for name in absent if table[name].numeric]
    for column, title in strangers.items():
        place: dict[str, Any] = {"row": raw.header_row, "column": title or column}
        start = f"{quoted(title)} is no column of {table.name}" if title else f"{column} has cells but no name"
        let_pass = f"If it does not matter, put `ignore: [{table.name}.{column}]` in the scenario."
        near = hinted_at(title, table, present)
        hint = f" Did you mean '{near}'?" if near else ""
        if scale := _other_unit(raw.cells[column], title, [table[name] for name in present if name in table]):
            message = f"{start}, and gives the unit {quoted(scale[0])}, where prodnet reads {scale[1]}."
            yield raw.problem(f"{message} Convert the numbers, and delete this column. {let_pass}", **place)
        elif meant := title and resembled(title, absent, in_part=[] if is_a_measure(title) else numeric):
            yield raw.problem(f"{start}. Did you mean '{meant}'? {let_pass}", **place)
            raw.readable &= meant not in missing and not table[meant].key
            missing = [name for name in missing if name != meant]
        elif recognise(title, ["period"]) and table.name != "history":
            yield raw.problem(f"Nothing in {table.name} can vary by period. Remove this column.", **place)
        elif _holds_numbers(raw.cells[column], bool(title)) and not may_hold_numbers(title, table.name):
            numbers = listed((own.name for own in table.values if own.numeric and own.name not in present), 12)
            message = (
                f"{start}, and its numbers may be a cost, a price unit or a base quantity.{hint} Work them into our "
                f"columns{f', of which this file lacks {numbers}' * bool(numbers)}. {let_pass}"
            )
            yield raw.problem(message, **place)
        elif not title.startswith("__index"):
            hint += " Every row counts, whatever its dates." * (tells_rows_apart(title) in (VALID_FROM, VALID_TO))
            mild.append(raw.problem(f"{start}, and is ignored.{hint}", severity="warning", **place))
    for name in missing:
        message = f"The column '{name}' is missing. Add it: {table[name].meaning}."
        yield raw.problem(message, row=raw.header_row, column=name)
        raw.readable = False
    yield from mild


def _other_unit(cells: pl.Series, title: str, ours: list[Column]) -> tuple[str, str] | None:
    """A cell such as MIN or `per 100` in a column of units, and the unit of ours that it contradicts."""
    if not re.search(_UNIT, plain(title)):
        return None
    for text, column in product(as_written(cells).drop_nulls().unique(maintain_order=True).head(200), ours):
        if (other := OTHER_UNITS.get(column.unit.partition(" ")[0])) and re.search(other, text):
            return text, f"{column.name} as {column.unit}"
    return None


def _holds_numbers(cells: pl.Series, titled: bool) -> bool:
    """Half its cells are enough, since it may say `tbd` or `n/a`. An unnamed one that counts the rows is harmless."""
    texts = as_written(cells).drop_nulls()
    texts = texts.filter(~texts.str.contains(r"(?i)^(\W+|n/?a|tb[cd]|null|none|\\N)$"))
    figures = (texts.str.contains(_FIGURE) & ~texts.str.contains(_DAY)).sum()
    counting = texts.cast(pl.Int64, strict=False) - pl.int_range(len(texts), eager=True)
    return 2 * figures >= len(texts) > 0 and (titled or counting.unique().to_list() not in ([0], [1]))


def _unmerge_other_sorts(raw: RawTable) -> None:
    """A value merged across columns holds for each. A name merged over the blanks beside it does not fill them."""
    names, table = list(raw.titles), raw.table
    for rows, indexes in raw.spans:
        first = next((column for column in table.columns if column.name == names[indexes[0]]), None)
        for column in (table[names[index]] for index in indexes[1:] if names[index] in table):
            alike = first and first.numeric == column.numeric and first.key == column.key
            if not (alike and (column.required or not column.key)):
                outside = ~pl.col("source_row").is_between(rows[0], rows[-1])
                raw.cells = raw.cells.with_columns(pl.when(outside).then(pl.col(f"^{column.name}({SIDE}.*)?$")))


def _refuse_two_rows(raw: RawTable, above: list[str], header: list[str], below: list[str], row: int) -> None:
    """A header that goes on in the row above or below it, with years or with more of our names."""
    table = raw.table
    named = {index: name for index, title in enumerate(header) if (name := recognise(title, table.names))}
    absent = [name for name in table.names if name not in named.values()]
    own = {i: cell for i, cell in enumerate(below) if cell and plain(cell) != plain("".join(header[i : i + 1]))}
    keys = [index for index, name in named.items() if table[name].key and table[name].required]
    spans = [i for i, name in named.items() if table[name].numeric and i in own]
    goes_on_below = bool(keys and not own.keys() & keys) and (
        any(recognise(cell, absent) for cell in own.values())
        or any(_YEAR.search(own[i]) or (i + 1 in own and not any(header[i + 1 : i + 2])) for i in spans)
    )
    begins_above = any(
        recognise(cell, absent) and index >= min(named) - len(table.keys) and not any(header[index : index + 1])
        for index, cell in enumerate(above)
        if sum(map(bool, above)) > 1
    )
    if goes_on_below or begins_above:
        first = row if goes_on_below else row - 1
        message = (
            f"The header seems to have two rows, {first} and {first + 1}. Make it one row, with one name for each "
            f"column. {_BY_PERIOD * table.dated}"
        )
        raise InputError(raw.problem(message.strip(), row=first + 1))
