"""A NULL decides nothing in silence, and neither does a date that may stand for one."""

import re

from model.problems import listed, quoted
from pipelines.mapping.scope import Expression
from pipelines.mapping.syntax import without_stated_nulls
from pipelines.mapping.working_rows import ORDER, WorkingRows, presence
from pipelines.warehouse.sql import identifier


def check_filter(work: WorkingRows, condition: Expression, clause: str) -> None:
    """`clause` is WHERE, or QUALIFY for a condition with a window."""
    expect = work.item.expect
    if not (expect and (expect.rows is not None or expect.sum)):  # a missed one is an error of its own
        advice = "Say what a blank means, with `IS NULL` or `coalesce`, or confirm the result with `expect`."
        _refuse(work, condition, f"{clause} {condition.sql} IS NULL", "The filter is neither true nor false", advice)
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
        names = [name for name, is_blank in zip(expression.columns, flags, strict=True) if is_blank]
        where = f", where {listed(map(quoted, names))} {'is' if len(names) == 1 else 'are'} blank (NULL)" * bool(names)
        message = f"{what} for {count:,} row{'s' * (count > 1)}, first for this one{where}. {advice}"
        blamed = Expression(expression.sql, expression.place, columns=tuple(names[:1]))
        work.part.problems.append(expression.place.blame(work.in_the_file(message, order, blamed, None)))
