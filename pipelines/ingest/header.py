"""Which of a header's cells name our columns."""

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from model.problems import SHOWN, InputError, quoted, with_count
from model.schema.types import Table
from pipelines.ingest import limits
from pipelines.ingest.names import VALID_FROM, VALID_TO, plain, recognise, resembled, tells_rows_apart

if TYPE_CHECKING:
    from pipelines.ingest.raw import RawTable

_BY_PERIOD = "Values that change over time go in rows of their own, with a `period` column."
_YEAR = re.compile(r"(?:^|\D)20[1-9][0-9](?:$|[^0-9.,])")


def required(table: Table) -> list[str]:
    return [column.name for column in table.columns if column.required]


def later_name(title: str, table: Table, present: Sequence[str]) -> str | None:
    """The absent column of a later release that a title resembles. A file may use such a title for something else."""
    absent = [column.name for column in table.columns if column.later and column.name not in present]
    return resembled(title, absent, in_part=absent)


def match_columns(raw: "RawTable", header: list[str], row: int) -> dict[int, str]:
    """By index. Adds a problem for each cell that names none of our columns, and each column that is missing."""
    table, strangers = raw.table, []
    ours: dict[int, str] = {}
    if len(header) > limits.COLUMNS:
        raise InputError(
            raw.problem(f"The table has more than {limits.COLUMNS:,} columns. Delete those that are not ours.")
        )
    for index, title in enumerate(header):
        name = recognise(title, table.names)
        if name and name in ours.values():
            advice = f" A header has one row. {_BY_PERIOD}" * table[name].by_period
            raw.problems.append(raw.problem(f"This column appears twice. Keep one.{advice}", row=row, column=name))
        elif name:
            ours[index] = name
        elif title:
            strangers.append(title)
    absent = [name for name in table.names if name not in ours.values() and not table[name].later]
    missing = [name for name in required(table) if name in absent]
    ignored = []
    for title in strangers:
        place: dict[str, Any] = {"row": row, "column": title}
        if meant := resembled(title, absent, in_part=[name for name in absent if table[name].numeric]):
            message = (
                f"{quoted(title)} is no column of {table.name}. Did you mean '{meant}'? If not, rename it clearly."
            )
            raw.problems.append(raw.problem(message, **place))
            raw.readable &= meant not in missing and not table[meant].key
            missing = [name for name in missing if name != meant]
        elif recognise(title, ["period"]) and table.name != "history":
            raw.problems.append(
                raw.problem(f"Nothing in {table.name} can vary by period. Remove this column.", **place)
            )
        else:
            message = f"{quoted(title)} is no column of {table.name}, and is ignored."
            if meant := later_name(title, table, list(ours.values())):
                message += f" Did you mean '{meant}'?"
            elif tells_rows_apart(title) in (VALID_FROM, VALID_TO):
                message += " Every row counts, whatever its dates."
            ignored.append(raw.problem(message, severity="warning", **place))
    raw.foreign = len(ignored) > 1
    raw.problems += with_count(ignored[:SHOWN], len(ignored))
    for name in missing:
        raw.problems.append(
            raw.problem(f"The column '{name}' is missing. Add it: {table[name].meaning}.", row=row, column=name)
        )
        raw.readable = False
    return ours


def refuse_two_rows(raw: "RawTable", above: list[str], header: list[str], below: list[str], row: int) -> None:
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
