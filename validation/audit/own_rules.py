"""Rule 28, by plain loops over the result tables."""

from collections import Counter
from itertools import product

import polars as pl

from prodnet.model.constraints import Constraint
from prodnet.model.keys import Where
from prodnet.validation.audit.books import Books, Findings, above


def own_rules_hold(books: Books) -> Findings:
    for rule in books.constraints:
        if not any(period in rule.where.get("period", [period]) for period in books.inputs["periods"]["period"]):
            continue
        past = books.history.filter(measure=rule.sum).rename({"value": rule.column})
        rows = [*past.to_dicts(), *books.plan[rule.table].to_dicts()]
        rows = [row for row in rows if row.get("category") != "tax"]
        part, whole = _sums(rule, rows, rule.where), None if rule.of is None else _sums(rule, rows, rule.of)
        values = [[v for v in set(books.inputs[f"{key}s"][key]) if v in rule.where.get(key, [v])] for key in rule.per]
        for side, limit in rule.sides.items():
            found = pl.DataFrame(
                [(*case, part[case], limit * (1 if whole is None else whole[case])) for case in product(*values)],
                dict.fromkeys(rule.per, pl.String) | {"sum": pl.Float64, "limit": pl.Float64},
                orient="row",
            )
            missed = above("sum", "limit") if side == "max" else above("limit", "sum")
            yield f"the {side} of '{rule.name}' is not kept", found.filter(missed)


def _sums(rule: Constraint, rows: list[dict], where: Where) -> Counter[tuple[str, ...]]:
    sums: Counter[tuple[str, ...]] = Counter()
    for row in rows:
        if all(row[key] in values for key, values in where.items()):
            sums[tuple(row[key] for key in rule.per)] += row[rule.column]
    return sums
