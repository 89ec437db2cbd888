"""An item that is one SELECT."""

import re
from dataclasses import replace

import polars as pl

from prodnet.model.problems import Problem, listed, quoted
from prodnet.pipelines.mapping.catalog import Catalog, unknown_column
from prodnet.pipelines.mapping.engine import QueryError
from prodnet.pipelines.mapping.nulls import check_inner_filters
from prodnet.pipelines.mapping.part import Part, fetch, keep
from prodnet.pipelines.mapping.syntax import parse_query, without_stated_nulls
from prodnet.pipelines.read.names import LINEAGE

_RESULT = '"#result"'


def run_query(catalog: Catalog, part: Part) -> None:
    place, engine = part.place.at("sql"), catalog.engine
    parsed, tables = None, []
    try:
        parsed = parse_query(part.item.sql or "")
        tables = catalog.found_in(parsed, place)
        kinds = engine.types(parsed.text)
        traced = {name.lower(): n for n, (name, _) in enumerate(kinds) if name.lower() in LINEAGE}
        ours = part.our_columns([(name, place) for name, _ in kinds if name.lower() not in LINEAGE], place)
        if part.problems or any(catalog.raw[table].spoiled_rows for table in tables if table in catalog.raw):
            return
        check_inner_filters(engine, parsed, part, place)
        numbered = ", ".join(f"c{n}" for n in range(len(kinds)))
        count = keep(engine, _RESULT, f"FROM ({parsed.text}\n) AS result({numbered})")
        columns = [part.output(ours[name], f"c{n}", kind) for n, (name, kind) in enumerate(kinds) if name in ours]
        file, row = (f"c{traced[name]}" if len(traced) == len(LINEAGE) else "NULL" for name in LINEAGE)
        columns += [f"{file}::VARCHAR AS source_file", f"try_cast({row} AS BIGINT) AS source_row"]
        rows = fetch(engine, columns, _RESULT, count)
    except QueryError as error:
        part.problems.append(_at_its_line(place.problem(catalog.in_words(error, parsed, tables)), error, part))
        return
    engine.run(f"DROP TABLE {_RESULT}")
    if part.table.name == "periods" and not parsed.has_an_order and rows.height > 1:
        rows = rows.sort(pl.col("period").cast(pl.Float64, strict=False), "period")
        message = "Row order is time order, and this query states none, so the periods were sorted. Add an ORDER BY."
        part.problems.append(place.problem(message, severity="warning"))
    known = pl.col("source_file").is_not_null() & pl.col("source_row").is_not_null()
    part.rows = rows.with_columns(
        source_file=pl.when(known).then("source_file").otherwise(pl.lit(part.label)),
        source_row=pl.when(known).then("source_row").otherwise(pl.int_range(1, pl.len() + 1)),
    )
    for written, name in ours.items() if without_stated_nulls(parsed.text) == parsed.text else ():
        column, blank = part.table[name], part.rows.filter(pl.col(name).is_null())
        if column.numeric and not column.key and written.lower() in parsed.formulas and blank.height:
            message = (
                f"The formula for {name} gives NULL for {blank.height:,} of the rows, first for "
                f"{listed(quoted(cell) for cell in blank.select(pl.col(pl.String)).row(0)[:-1] if cell)}, as a column "
                "in it is blank. Say what it is then, as in `coalesce(…, 0)`, or `coalesce(…, NULL)` for the default."
            )
            part.problems.append(place.problem(message, column=name))
    part.marks = dict.fromkeys(ours.values(), catalog.mark(tables))


def _at_its_line(problem: Problem, error: QueryError, part: Part) -> Problem:
    """Within a `sql: |` block, the first line that holds the word at fault."""
    near = re.search(r'at or near "(.+?)"|with name (\w+)', str(error))
    word = unknown_column(error) or (near and (near[1] or near[2]))
    if not word or part.place.at("sql").style != "|":
        return problem
    lines = (part.item.sql or "").splitlines()
    found = [n for n, line in enumerate(lines, 1) if re.search(rf"(?<!\w){re.escape(word)}(?!\w)", line)]
    return replace(problem, row=(problem.row or 0) + found[0]) if found and (len(found) == 1 or not near) else problem
