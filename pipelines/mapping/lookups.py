"""A lookup: for each row, exactly one row of another table."""

import re
from dataclasses import replace

import polars as pl

from prodnet.model.problems import SHOWN, InputError, Problem, did_you_mean, listed, quoted, with_count
from prodnet.pipelines.mapping.catalog import UnreadError, as_text, is_numeric, sql_name
from prodnet.pipelines.mapping.mapping import Place
from prodnet.pipelines.mapping.scope import FOUND, Expression
from prodnet.pipelines.mapping.spec import Latest, Lookup
from prodnet.pipelines.mapping.working_rows import ORDER, ROWS, WorkingRows, presence
from prodnet.pipelines.read.names import column_named
from prodnet.pipelines.tables.titles import is_a_currency, is_a_measure
from prodnet.pipelines.warehouse.sql import identifier, literal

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
    wanted = {identifier(f"{alias}.{name}"): name for name in kinds if work.is_named(name)}
    count, values = _summary(work, lookup, table, wanted, place.at("take"))
    summary = f"SELECT {count} AS n" + "".join(f", {value} AS {new}" for new, value in values.items())
    if own.columns or not matched:  # its `where` looks at the row, so each row has its own candidates
        joined = f'LATERAL ({summary} {found}) AS "#one" ON true'
    else:
        by = "".join(f", {right} AS k{n}" for n, right in enumerate(rights))
        on = " AND ".join(f'"#one".k{n} = "#key{n}"' for n in range(len(rights)))
        joined = f'({summary}{by} {source} GROUP BY ALL) AS "#one" ON {on}'
    selected = [work.carried(*own.columns), f'coalesce("#one".n, 0) AS {_COUNT}', *(f'"#one".{new}' for new in wanted)]
    selected += [f'nullif("#one".n, 0) AS {identifier(presence(alias))}'] * lookup.optional
    selected += [f'"#key{n}"' for n in range(len(sides))]
    with work.step():
        rows = f"(SELECT *{keys} FROM {work.rows}) AS {work.scope.alias}"
        work.keep(f"SELECT {', '.join(selected)} FROM {rows} LEFT JOIN {joined}", *sides)
        if matched:
            _require_decided(work, own, table, equal)
            if lookup.optional:
                _refuse_near_keys(work, source, rights, own, sides[0], place)
            _require_one(work, lookup, table, conditions, sides[0], found, place)
        for name in [_COUNT, *(f'"#key{n}"' for n in range(len(sides)))]:
            work.engine.run(f"ALTER TABLE {ROWS} DROP COLUMN {name}")
        return table
    return None


def _summary(
    work: WorkingRows, lookup: Lookup, table: str, wanted: dict[str, str], place: Place
) -> tuple[str, dict[str, str]]:
    """SQL for how many answers the rows of one key give, and for each wanted column."""
    cells = {new: f"{FOUND}.{identifier(name)}" for new, name in wanted.items()}
    if lookup.take is None:
        return "count(*)", {new: f"first({cell})" for new, cell in cells.items()}
    kinds = work.catalog.columns[table]
    if isinstance(lookup.take, Latest):
        if kinds[name := _matched(work, table, lookup.take.latest, place)] == "VARCHAR":
            raise InputError(place.problem(f"{quoted(name)} is text. Give it the type date or number under {table}."))
        by = f"{FOUND}.{identifier(name)}"
        unclear = [f"count({by}) < count(*)", f"max({by}, 2)[1] = max({by}, 2)[2]"]
        values = {new: f"first({cell} ORDER BY {by} DESC)" for new, cell in cells.items()}
    else:
        unclear, values = ["false"], {}
        for new, cell in cells.items():
            kind = kinds[wanted[new]]
            ordered = kind.startswith(("DATE", "TIMESTAMP")) and lookup.take in ("min", "max")
            fits = is_numeric(kind) or ordered
            # In a fixed order, a sum comes out the same in every run.
            values[new] = f"{lookup.take}({cell} ORDER BY {cell})" if fits else f"first({cell})"
            if re.search(rf"(?<!\w){re.escape(wanted[new].lower())}(?!\w)", work.ahead):
                unclear += [f"count({cell}) NOT IN (0, count(*))", *[f"count(DISTINCT {cell}) > 1"] * (not fits)]
        unclear += [f"count(DISTINCT upper({FOUND}.{identifier(n)}::VARCHAR)) > 1" for n in _bases(work, lookup, table)]
    return f"if(count(*) > 1 AND coalesce({' OR '.join(unclear)}, false), 2, least(count(*), 1))", values


def _bases(work: WorkingRows, lookup: Lookup, table: str) -> list[str]:
    """The columns of units and currencies, across which no number can be summed or compared."""
    is_money = any(name in work.part.table.money for name in work.part.places)
    names = (name for name in work.catalog.columns[table] if name.lower() not in (lookup.where or "").lower())
    return [name for name in names if is_a_measure(name) or (is_money and is_a_currency(name))]


def _require_decided(work: WorkingRows, where: Expression, table: str, equal: list[str]) -> None:
    """A row that has the key, and for which the lookup's filter is NULL, may be the one that was meant."""
    if where.parsed is None or work.item.expect:
        return
    rows = f"FROM {sql_name(table)} AS {FOUND} WHERE {' AND '.join([f'{where.sql} IS NULL', *equal])}"
    first = f"SELECT count(*) OVER (), twin.* FROM {work.rows}, LATERAL (SELECT {FOUND}.* {rows}) AS twin"
    for row in work.engine.run(f"{first} ORDER BY {ORDER} LIMIT 1").iter_rows(named=True):
        blank = [name for name, cell in row.items() if cell is None and name.lower() in where.parsed.text.lower()]
        message = (
            f"The lookup's filter is NULL for this row ({next(iter(row.values())):,} such matches), where "
            f"{listed(map(quoted, blank or where.columns))} is blank. Settle that with `IS NULL` or `coalesce`."
        )
        work.part.problems.append(where.place.blame(Problem(message, file=row["source_file"], row=row["source_row"])))


def _refuse_near_keys(
    work: WorkingRows, source: str, rights: list[str], where: Expression, left: Expression, place: Place
) -> None:
    """7 finds nothing, while the other table has an unused 007. The same goes for case and spaces."""

    def loose(key: str) -> str:
        return f"regexp_replace(regexp_replace(lower({key}), '\\s', '', 'g'), '^0+(.)', '\\1')"

    keys = [f'"#key{n}"' for n in range(len(rights))]
    if where.columns:
        source = source.partition(" WHERE ")[0]
    theirs = ", ".join(f"{right} AS k{n}" for n, right in enumerate(rights))
    unfound = f"(SELECT {theirs} {source} EXCEPT SELECT {', '.join(keys)} FROM {ROWS})"
    missed = f"(SELECT min({ORDER}) AS o, {', '.join(keys)} FROM {ROWS} WHERE {_COUNT} = 0 GROUP BY ALL)"
    on = " AND ".join(f"{loose(key)} = {loose(f'k{n}')}" for n, key in enumerate(keys))
    near = work.engine.run(f"FROM {missed} JOIN {unfound} ON {on} ORDER BY ALL LIMIT 1")
    for order, *cells in near.iter_rows():
        ours, other = (listed(map(quoted, part)) for part in (cells[: len(keys)], cells[len(keys) :]))
        message = (
            f"This optional lookup finds nothing for {ours}, though its table has {other}, and keys are compared as "
            "text. If both mean the same key, write them alike in `match`, as with `lpad` or `upper`. If not, leave "
            "this row out with `where`."
        )
        work.part.problems.append(place.blame(work.in_the_file(message, order, left, cells[0])))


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
        advice = "Match more columns, give the lookup a `where`, or say under `take` how they become one."
        if isinstance(lookup.take, Latest):
            advice = f"Two share the latest {lookup.take.latest}, or one has none. Narrow them with `where`."
        elif lookup.take:
            advice = (
                f"They have no {lookup.take}, as a column that you use is blank in some of them, or holds different "
                "texts. "
                "Give it the type number, or narrow them with `where`."
            )
            if bases := _bases(work, lookup, table):
                advice += f" They must also agree in {listed(map(quoted, bases))}, unless that `where` names it."
        return f"Several rows of {table} have {named} ({rows}). {advice}"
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
