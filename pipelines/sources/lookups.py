"""A lookup: for each row, exactly one row of another table."""

import re
from dataclasses import replace

import polars as pl

from model.problems import SHOWN, InputError, did_you_mean, listed, quoted, with_count
from pipelines.sources.catalog import UnreadError, as_text, sql_name
from pipelines.sources.mapping import Place
from pipelines.sources.raw_data import column_named
from pipelines.sources.scope import FOUND, Expression
from pipelines.sources.spec import Lookup
from pipelines.sources.working_rows import ORDER, ROWS, WorkingRows
from pipelines.warehouse.sql import identifier, literal

_COUNT = '"#count"'


def look_up(work: WorkingRows, alias: str, lookup: Lookup, place: Place) -> str | None:
    """Adds the table's columns to the rows, and returns its name."""
    table, conditions, sides = None, [], []
    work.begin_step()
    with work.step():
        table = work.catalog.find(lookup.source, place.at("from"))
    for left, right in lookup.match.items():
        with work.step():
            side = work.scope.expression(left, place.at("match", left))
            text = as_text(side.sql, work.bound(side))
            sides.append(replace(side, sql=_key(f"nullif(trim({text}), '')" if side.parsed else text)))
        with work.step():
            if table:
                conditions.append(_matched(work, table, right or "", place.at("match", left)))
    if table is None:
        return None
    kinds = work.catalog.columns[table]
    rights = [_key(as_text(f"{FOUND}.{identifier(name)}", kinds[name])) for name in conditions]
    own = Expression("true", place)
    if lookup.where is not None:
        with work.step():
            stated = work.scope.expression(lookup.where, place.at("where"), (alias, table))
            work.bound(stated, (alias, table))
            own = stated
    if not (matched := len(sides) == len(rights) == len(lookup.match)):
        sides, rights = [], []
    keys = "".join(f', {side.sql} AS "#key{n}"' for n, side in enumerate(sides))
    source, equal = (
        f"FROM {sql_name(table)} AS {FOUND} WHERE {own.sql}",
        [f'{right} = "#key{n}"' for n, right in enumerate(rights)],
    )
    found = " AND ".join([source, *equal])
    wanted = {identifier(f"{alias}.{name}"): identifier(name) for name in kinds if work.is_named(name)}
    summary = "SELECT count(*) AS n" + "".join(f", first({FOUND}.{name}) AS {new}" for new, name in wanted.items())
    if own.columns or not matched:  # its `where` looks at the row, so each row has its own candidates
        joined = f'LATERAL ({summary} {found}) AS "#one" ON true'
    else:
        by = "".join(f", {right} AS k{n}" for n, right in enumerate(rights))
        on = " AND ".join(f'"#one".k{n} = "#key{n}"' for n in range(len(rights)))
        joined = f'({summary}{by} {source} GROUP BY ALL) AS "#one" ON {on}'
    selected = [work.carried(*own.columns), f'coalesce("#one".n, 0) AS {_COUNT}', *(f'"#one".{new}' for new in wanted)]
    selected += [f'"#key{n}"' for n in range(len(sides))]
    with work.step():
        rows = f"(SELECT *{keys} FROM {work.rows}) AS {work.scope.alias}"
        work.keep(f"SELECT {', '.join(selected)} FROM {rows} LEFT JOIN {joined}", *sides)
        if matched:
            _require_one(work, lookup, table, conditions, sides[0], found, place)
        for name in [_COUNT, *(f'"#key{n}"' for n in range(len(sides)))]:
            work.engine.run(f"ALTER TABLE {ROWS} DROP COLUMN {name}")
        return table
    return None


def _key(text: str) -> str:
    """A program that holds ids as floats exports 7 as 7.0."""
    whole = f"regexp_replace({text}, '^([0-9]+)[.]0$', '\\1')"
    return f"CASE WHEN suffix({text}, '.0') THEN {whole} ELSE {text} END"


def _matched(work: WorkingRows, table: str, written: str, place: Place) -> str:
    names = list(work.catalog.columns[table])
    if name := column_named(written, names) or column_named(written.partition(".")[2], names):
        return name
    raise InputError(place.problem(work.catalog.no_such_column(written, [table])))


def _require_one(
    work: WorkingRows, lookup: Lookup, table: str, columns: list[str], left: Expression, found: str, place: Place
) -> None:
    """Rows that find none or several go no further. Each value is reported once, at its first row."""
    wrong = f"{_COUNT} > 1 OR {_COUNT} < {int(not lookup.optional)}"
    keys = ", ".join(f'"#key{n}"' for n in range(len(columns)))
    values = work.engine.run(
        f"SELECT count(*) OVER () AS a, count(*) AS b, min({ORDER}) AS c, {keys} "
        f"FROM {ROWS} WHERE {wrong} GROUP BY {keys} ORDER BY c LIMIT {SHOWN}"
    )
    spoiled = work.catalog.raw[table].spoiled_columns if table in work.catalog.raw else set()
    if any(work.is_named(name) or name in columns or name.lower() in (lookup.where or "").lower() for name in spoiled):
        raise UnreadError
    if lookup.optional and work.engine.run(f"SELECT max({_COUNT}) FROM {ROWS}").item() == 0:
        message = f"This optional lookup finds nothing in {table} for any row. Check its `match` and its `where`."
        work.part.problems.append(place.problem(message, severity="warning"))
    if not values.height:
        return
    shown = []
    for _, rows, order, *cells in values.iter_rows():
        matches = f"LATERAL (SELECT {FOUND}.source_file, {FOUND}.source_row {found}) AS twin"
        twins = work.engine.run(
            f"SELECT twin.* FROM {work.rows}, {matches} WHERE {ORDER} = {order} ORDER BY ALL LIMIT 50"
        )
        message = _not_one(work, lookup, table, dict(zip(columns, cells, strict=True)), twins)
        others = f" The same holds for {rows - 1:,} more row{'s' * (rows > 2)}." * (rows > 1)
        shown.append(work.in_the_file(message + others, order, left, cells[0]))
    work.part.problems += map(place.blame, with_count(shown, values.item(0, 0)))
    work.part.whole = False
    work.engine.run(f"DELETE FROM {ROWS} WHERE {wrong}")


def _not_one(work: WorkingRows, lookup: Lookup, table: str, key: dict[str, str | None], twins: pl.DataFrame) -> str:
    named = listed(f"{name} {'blank' if value is None else quoted(value)}" for name, value in key.items())
    if twins.height:
        files = twins.group_by("source_file", maintain_order=True).agg(pl.col("source_row").cast(pl.String))
        rows = "; ".join(f"{file}, row {listed(numbers)}" for file, numbers in files.head(3).iter_rows())
        return f"Several rows of {table} have {named} ({rows}). Match more columns, or give the lookup a `where`."
    advice = "Add it there, leave such rows out with `where`, or let the lookup be `optional: true`."
    if None in key.values():
        return f"A blank finds nothing in {table} ({named}). Fill it in{advice.removeprefix('Add it there')}"
    near = _nearest(work, table, *next(iter(key.items()))) if len(key) == 1 else ""
    within = " that passes the lookup's `where`" * bool(lookup.where)
    return f"No row of {table}{within} has {named}.{near} {advice}"


def _nearest(work: WorkingRows, table: str, column: str, value: str | None) -> str:
    """A number is only near itself in another spelling: its neighbour is another thing altogether."""
    text = as_text(identifier(column), work.catalog.columns[table][column])
    known = f"FROM (SELECT DISTINCT {text} AS v FROM {sql_name(table)} LIMIT 200000) WHERE v <> {literal(value)}"
    if re.fullmatch(r"[0-9]+(\.0+)?", value or ""):
        same = work.engine.run(f"{known} AND try_cast(v AS DOUBLE) = {literal(value)}::DOUBLE ORDER BY v LIMIT 1")
        return f" Did you mean {quoted(same.item())}? Keys are compared as text." if same.height else ""
    alike = f"jaro_winkler_similarity(lower(v), lower({literal(value)}))"
    return did_you_mean(value or "", work.engine.run(f"{known} ORDER BY {alike} DESC, v LIMIT 20")["v"])
