"""An item of steps: from, unpivot, where, lookup, having and columns."""

import re
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise

import polars as pl

from prodnet.model.problems import InputError, quoted
from prodnet.pipelines.mapping.catalog import Catalog, as_number, as_text, is_numeric, sql_name
from prodnet.pipelines.mapping.engine import QueryError
from prodnet.pipelines.mapping.lookups import look_up
from prodnet.pipelines.mapping.mapping import Place
from prodnet.pipelines.mapping.nulls import check_filter, check_inner_filters, check_number
from prodnet.pipelines.mapping.part import Part, fetch, keep
from prodnet.pipelines.mapping.scope import Expression
from prodnet.pipelines.mapping.spec import Constant, Unpivot
from prodnet.pipelines.mapping.working_rows import ORDER, ROWS, WorkingRows
from prodnet.pipelines.read.names import LINEAGE, column_named
from prodnet.pipelines.tables.titles import is_a_currency, is_a_measure, may_order_steps, tells_rows_apart
from prodnet.pipelines.warehouse.sql import identifier, literal

_YAML_NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
_AGAINST_A_DAY = re.compile(rb"(?i)\s*(?:[<>]=?|(?:not\s+)?between)\s*'[0-9]{4}-[0-9]{2}-[0-9]{2}[^']*'(?!::)")
_AGAINST_A_LOCAL_DAY = re.compile(r"(?i)(?:[<>]=?|\bbetween)\s*'([0-9]{1,2}[./-][0-9]{1,2}[./-][0-9]{2,4})'")


def run_steps(catalog: Catalog, part: Part) -> None:
    work = WorkingRows(catalog, part)
    with work.engine.on_all_cores(work.is_row_by_row):
        _run(work)


def _run(work: WorkingRows) -> None:
    part, item = work.part, work.item
    ours = part.our_columns([(name, work.place.at("columns", name)) for name in item.columns], work.place.at("columns"))
    work.usable = not part.problems
    unmapped = _start(work)
    _filter(work, "where", item.where)
    for alias, lookup in item.lookups.items():
        work.scope.lookups[alias] = look_up(work, alias, lookup, work.place.at("lookup", alias))
    _filter(work, "having", item.having)
    values: dict[str, tuple[Expression, str]] = {}
    for written, stated in item.columns.items():
        with work.step(spoils=False):
            expression = _value(work, stated, ours.get(written), work.place.at("columns", written))
            values[ours.get(written, written)] = (expression, work.bound(expression))
            _require_true_numbers(work, expression)
            if expression.parsed:
                check_inner_filters(work.engine, expression.parsed, part, expression.place)
    values = {name: value for name, value in values.items() if name in ours.values()}
    for name, (expression, _) in values.items():
        if part.table[name].numeric and not part.table[name].key:
            with suppress(QueryError):
                check_number(work, expression)
    selected = [f"{expression.sql} AS c{n}" for n, (expression, _) in enumerate(values.values())]
    with work.step():
        query = f"SELECT {', '.join([*selected, ORDER])} FROM {work.rows}"
        count = work.keep(query, *(expression for expression, _ in values.values()))
    if work.usable:
        columns = [part.output(name, f"c{n}", kind) for n, (name, (_, kind)) in enumerate(values.items())]
        rows = fetch(work.engine, [*columns, ORDER], ROWS, count)
        work.engine.run(f"DROP TABLE {ROWS}")
        if not rows[:, -1].is_sorted():
            order = rows[:, -1].arg_sort()
            for name in rows.columns:  # one at a time, so that there is no second copy of all
                rows = rows.with_columns(rows[name].gather(order))
        origins = work.frame.select(*LINEAGE, *unmapped)[rows[:, -1] // work.stride]
        part.rows, part.unmapped = rows[:, :-1].hstack(origins.select(LINEAGE)), origins.drop(LINEAGE)
        part.marks = {name: work.catalog.mark(e.tables) if e.tables else "point" for name, (e, _) in values.items()}


def _start(work: WorkingRows) -> list[str]:
    """Take the columns that are needed. Returns those that the item never names, and that may tell rows apart."""
    rows = f"(SELECT *, row_number() OVER () - 1 AS {ORDER} FROM {sql_name(work.source)})"
    if spoiled := work.catalog.raw[work.source].spoiled_rows if work.source in work.catalog.raw else []:
        work.engine.run('DROP TABLE IF EXISTS "#spoiled"')
        work.engine.load('"#spoiled"', pl.concat(spoiled))
        rows, work.part.whole = f'(FROM {rows} ANTI JOIN "#spoiled" USING (source_file, source_row))', False
    if work.item.unpivot:
        rows = _unpivoted(work, rows, work.item.unpivot, work.place.at("unpivot"))
    may_be_merged = work.part.table.adds_up or work.part.table.name == "routings"
    unnamed = [name for name in work.scope.own if name in work.frame.columns and not work.is_named(name)]
    unmapped = [name for name in unnamed if may_be_merged and (tells_rows_apart(name) or is_a_measure(name))]
    unmapped += [name for name in unnamed if work.part.table.name == "routings" and may_order_steps(name)]
    if work.item.group and not may_be_merged:
        unmapped += [name for name in unnamed if is_a_measure(name) or is_a_currency(name)]
    needed = [identifier(name) for name in work.scope.own if work.is_named(name)]
    work.part.rows_read = keep(work.engine, ROWS, f"SELECT {', '.join([*needed, ORDER])} FROM {rows}")
    return unmapped


def _unpivoted(work: WorkingRows, rows: str, unpivot: Unpivot, place: Place) -> str:
    kinds = work.catalog.columns[work.source]
    kept = {written: column_named(written, list(kinds)) for written in unpivot.keep}
    if unknown := [written for written, name in kept.items() if name is None]:
        raise InputError(*(place.at("keep").problem(work.catalog.no_such_column(n, [work.source])) for n in unknown))
    staying = list(dict.fromkeys([*map(str, kept.values()), *LINEAGE]))
    work.scope.own = [*staying, unpivot.name, unpivot.value]
    if len({name.lower() for name in work.scope.own}) < len(work.scope.own):
        raise InputError(place.problem("`name` and `value` make two new columns. Give each a name of its own."))
    if not (turned := [name for name in kinds if name not in staying]):
        raise InputError(place.at("keep").problem("`keep` names every column, so none is left to unpivot."))
    work.stride = len(turned)
    numbers = all(is_numeric(kinds[name]) for name in turned)
    values = [(as_number if numbers else as_text)(identifier(name), kinds[name]) for name in turned]
    if not numbers and work.catalog.mark([work.source]) == "comma":
        values = [f"replace({v}, '.', ',')" if is_numeric(kinds[n]) else v for n, v in zip(turned, values, strict=True)]
    return (
        f"(FROM (SELECT {', '.join(map(identifier, staying))}, "
        f"{ORDER} * {len(turned)} + unnest(range({len(turned)})) AS {ORDER}, "
        f"unnest([{', '.join(map(literal, turned))}]) AS {identifier(unpivot.name)}, "
        f"unnest([{', '.join(values)}]) AS {identifier(unpivot.value)} FROM {rows}) "
        f"WHERE {identifier(unpivot.value)} IS NOT NULL)"
    )


def _filter(work: WorkingRows, key: str, text: str | None) -> None:
    work.begin_step()
    if text is not None:
        with work.step():
            condition = work.scope.expression(text, work.place.at(key))
            work.bound(condition)
            _require_true_dates(work, condition)
            _require_true_numbers(work, condition)
            if condition.parsed:
                check_inner_filters(work.engine, condition.parsed, work.part, condition.place)
            truth = replace(condition, sql=f"{condition.sql}::BOOLEAN")
            clause = "QUALIFY" if work.has_a_window(truth) else "WHERE"
            with suppress(QueryError):  # `keep` finds the rows that it fails for
                check_filter(work, truth, clause)
            work.keep(f"SELECT {work.carried()} FROM {work.rows} {clause} {truth.sql}", truth)


def _require_true_dates(work: WorkingRows, condition: Expression) -> None:
    """As text, 31.12.2026 comes after 2027-01-01."""
    if condition.parsed and (day := _AGAINST_A_LOCAL_DAY.search(condition.parsed.text)):
        message = (
            f"SQL takes {quoted(day[1])} for text. Write it as DATE '2027-12-31', and give the column the type date."
        )
        raise InputError(condition.place.problem(message))
    kinds = dict(work.engine.types(f"FROM {ROWS}"))
    for reference in condition.parsed.references if condition.parsed else ():
        if (
            condition.parsed
            and not reference.nested
            and _AGAINST_A_DAY.match(condition.parsed.text.encode(), reference.end)
        ):
            name, table = work.scope.column(reference.parts, condition.place) or ("", "")
            odd = f"SELECT {identifier(name)} FROM {ROWS} WHERE {identifier(name)} NOT LIKE '____-__-__%' LIMIT 1"
            if kinds.get(name) == "VARCHAR" and (found := work.engine.run(odd)).height:
                message = (
                    f"{quoted(name)} is text, such as {quoted(found.item())}, and would be compared with the date "
                    f"letter by letter. Add `types: {{{reference.parts[-1]}: date}}` to {table}."
                )
                raise InputError(condition.place.problem(message))


def _require_true_numbers(work: WorkingRows, expression: Expression) -> None:
    """As text, 20 is more than 100."""
    if not (parsed := expression.parsed) or len(expression.columns) < 2:
        return
    text, kinds = parsed.text.encode(), dict(work.engine.types(f"FROM {ROWS}"))
    for pair in pairwise(sorted((own for own in parsed.references if not own.nested), key=lambda own: own.start)):
        between, before = text[pair[0].end : pair[1].start].strip(), text[: pair[0].start]
        if re.fullmatch(rb"[<>]=?", between) or (between == b"," and re.search(rb"(?i)(least|greatest)\(\s*$", before)):
            names = [(work.scope.column(own.parts, expression.place) or ("",))[0] for own in pair]
            if all(kinds.get(name) == "VARCHAR" for name in names):
                a, b = map(identifier, names)
                x, y = (f"try_cast(replace({own}, ',', '.') AS DOUBLE)" for own in (a, b))
                if work.engine.run(f"SELECT 1 FROM {ROWS} WHERE ({a} < {b}) <> ({x} < {y}) LIMIT 1").height:
                    message = (
                        f"{quoted(names[0])} and {quoted(names[1])} are text, and would be compared letter by letter. "
                        "Give them the type number or date under `types`."
                    )
                    raise InputError(expression.place.problem(message))


def _value(work: WorkingRows, stated: str | Constant | None, name: str | None, place: Place) -> Expression:
    if stated is None:
        raise InputError(place.problem("This has no value. Name a column or an expression, or remove the line."))
    if isinstance(stated, Constant):
        return Expression(literal(stated.value) if stated.value else "NULL::VARCHAR", place)
    if _YAML_NUMBER.fullmatch(stated) and not place.style:
        return Expression(literal(stated), place)
    is_flag = name and work.part.table[name].type == "boolean" and stated.lower() in ("yes", "no")
    if is_flag and not work.scope.named(stated, place):
        return Expression(literal(stated), place)
    return work.scope.expression(stated, place)
