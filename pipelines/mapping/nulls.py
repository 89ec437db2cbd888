"""A NULL decides nothing in silence, and neither does a date that may stand for one."""

import re
from collections.abc import Sequence
from contextlib import suppress

from prodnet.model.problems import Problem, listed, quoted
from prodnet.pipelines.mapping.engine import Engine, QueryError
from prodnet.pipelines.mapping.mapping import Place
from prodnet.pipelines.mapping.part import Part
from prodnet.pipelines.mapping.scope import Expression
from prodnet.pipelines.mapping.spec import Item
from prodnet.pipelines.mapping.syntax import SELECTED, Parsed, undecided_rows, without_stated_nulls
from prodnet.pipelines.mapping.working_rows import ORDER, WorkingRows, presence
from prodnet.pipelines.warehouse.sql import identifier

_UNDECIDED = "The filter is neither true nor false"
_SETTLE = "Say what a blank means, with `IS NULL` or `coalesce`, or confirm the result with `expect`."


def check_inner_filters(engine: Engine, parsed: Parsed, part: Part, place: Place) -> None:
    """Those of a query or a subquery. One that looks at an outer row cannot be run alone, and is passed over."""
    for rows, columns in () if _is_confirmed(part.item) else undecided_rows(parsed):
        for lineage in ("source_file::VARCHAR AS f, source_row::BIGINT AS r", "NULL AS f, NULL AS r"):  # a join has two
            selected = ", ".join(["count(*) OVER ()", lineage, *(f"{name} IS NULL" for name in columns)])
            with suppress(QueryError):
                for count, file, row, *flags in engine.run(f"{rows.replace(SELECTED, selected)} LIMIT 1").rows():
                    message = f"{_UNDECIDED}{_counted(count, _blank(columns, flags), bool(file))}. {_SETTLE}"
                    found = place.blame(Problem(message, file=file, row=row)) if file else place.problem(message)
                    part.problems.append(found)
                break


def _is_confirmed(item: Item) -> bool:
    """A missed `expect` is an error of its own."""
    return bool(item.expect and (item.expect.rows is not None or item.expect.sum))


def check_filter(work: WorkingRows, condition: Expression, clause: str) -> None:
    """`clause` is WHERE, or QUALIFY for a condition with a window."""
    if not _is_confirmed(work.item):
        _refuse(work, condition, f"{clause} {condition.sql} IS NULL", _UNDECIDED, _SETTLE)
    for column in condition.columns if clause == "WHERE" else ():
        table, name = work.origin(column)
        if days := work.catalog.raw[table].placeholders.get(name) if table in work.catalog.raw else None:
            own, among = identifier(column), ", ".join(f"DATE '{day}'" for day in days)
            blank = (
                f'SELECT * REPLACE (if(false, {own}, NULL) AS {own}), {own}::DATE AS "#day", {condition.sql} AS "#kept"'
            )
            rows = f"({blank} FROM {work.rows} WHERE {own}::DATE IN ({among})) AS {work.scope.alias}"
            differs = f'coalesce("#kept", false) <> coalesce({condition.sql}, true)'
            found = work.engine.run(f'SELECT {ORDER}, "#day", "#kept" FROM {rows} WHERE {differs} ORDER BY 1 LIMIT 1')
            for order, day, kept in found.iter_rows():
                message = (
                    f"{name} is {day}, which systems also write for no date. As a date the filter "
                    f"{'keeps' if kept else 'drops'} this row, and as a blank it would not. Put `blank_dates: [{day}]` "
                    f"under {table}, or `blank_dates: []` if it is a true date."
                )
                work.part.problems.append(condition.place.blame(work.in_the_file(message, order, condition, day)))


def check_number(work: WorkingRows, value: Expression) -> None:
    """A plain column's blank takes the default, unless it comes of a lookup that found nothing."""
    advice = "Say what it is then, as in `coalesce(…, 0)`, or `coalesce(…, NULL)` for the column's default."
    if value.parsed and not re.fullmatch(r'\(("[^"]*"\.)?"[^"]*"\s*\)', value.sql):
        clause = "QUALIFY" if work.has_a_window(value) else "WHERE"
        _refuse(work, value, f"{clause} {without_stated_nulls(value.sql)} IS NULL", "This gives NULL", advice)
    for alias, lookup in work.item.lookups.items():
        if lookup.optional and any(column.startswith(f"{alias}.") for column in value.columns):
            missed = f"WHERE {identifier(presence(alias))} IS NULL AND {without_stated_nulls(value.sql)} IS NULL"
            if not work.part.problems and not work.has_a_window(value):
                _refuse(work, value, missed, f"The lookup {alias} finds nothing", advice)


def _refuse(work: WorkingRows, expression: Expression, clause: str, what: str, advice: str) -> None:
    blanks = "".join(f", {identifier(name)} IS NULL AS b{n}" for n, name in enumerate(expression.columns))
    rows = f"SELECT {ORDER}{blanks} FROM {work.rows} {clause}"
    for count, order, *flags in work.engine.run(f"SELECT count(*) OVER (), * FROM ({rows}) ORDER BY 2 LIMIT 1").rows():
        names = _blank(expression.columns, flags)
        message = f"{what}{_counted(count, names, True)}. {advice}"
        blamed = Expression(expression.sql, expression.place, columns=tuple(names[:1]))
        work.part.problems.append(expression.place.blame(work.in_the_file(message, order, blamed, None)))


def _blank(columns: Sequence[str], flags: Sequence[bool]) -> list[str]:
    return [name for name, is_blank in zip(columns, flags, strict=True) if is_blank]


def _counted(count: int, blank: list[str], traced: bool) -> str:
    where = f", where {listed(map(quoted, blank))} {'is' if len(blank) == 1 else 'are'} blank (NULL)" * bool(blank)
    return f" for {count:,} row{'s' * (count > 1)}{', first for this one' * traced}{where}"
