"""The names that a network declares and uses, and what Excel and databases do to them."""

from collections.abc import Iterator

import polars as pl

from prodnet.model.problems import SHOWN, Problem, listed, quoted, with_count
from prodnet.model.schema.inputs import INPUTS, OFFERS
from prodnet.model.schema.types import Column
from prodnet.pipelines.read.noise import NULL_WORDS
from prodnet.pipelines.read.raw_table import RawTable
from prodnet.pipelines.read.totals import LABEL

Texts = dict[str, pl.DataFrame]
"""The tidied cells of each table."""

DECLARING = {
    target: OFFERS.get(target) or INPUTS[target].undated_keys[-1]
    for table in INPUTS.values()
    for column in table.columns
    for target in column.refers
}
"""The tables that others refer to, and the column that holds the name."""

_MONTH = (
    "jan|ene|gen|feb|fév|m[aä]r|mrz|mrt|a[pbv]r|ma[yig]|mei|ju[nli]|giu|lug|aug|ago|aoû|se[pt]|o[ckt]t|nov|d[eéi][czs]"
)
_DATE = (
    r"^[0-9]{4}-[0-9]{2}-[0-9]{2}(?:[T ][0-9:]+)?$|^[0-9]{1,2}[./-][0-9]{1,2}[./-](?:19|20)[0-9]{2}$|"
    rf"(?i)^[0-9]{{1,2}}(?:-|\. ?)(?:{_MONTH})\p{{L}}?\.?(?:-[0-9]{{2}})?$|^(?:{_MONTH})\p{{L}}?\.?[- ][0-9]{{2}}$"
)
_FOREIGN = r"[^\x00-\x7f]+"
_SHORTENED = r"^[0-9](?:[.,][0-9]+)?[Ee]\+[0-9]{2}$"
_ROUNDED = r"^[1-9][0-9]{14}0+$"
_AS_TEXT = "Format the column as text, and enter or import the names again."
_CHANGES = {
    _DATE: "looks like a name that Excel has turned into a date",
    _SHORTENED: "looks like a long number that Excel has shortened",
}


def declared(texts: Texts, targets: tuple[str, ...]) -> pl.Series:
    found = [texts[name][DECLARING[name]] for name in targets if DECLARING[name] in texts.get(name, ())]
    return pl.concat([pl.Series(dtype=pl.String), *found]).drop_nulls().unique()


def without_null_words(name: str, texts: Texts) -> pl.DataFrame:
    """A database's NULL is a blank, unless the network declares something of that name. No period has it."""
    blanks = {}
    for column in INPUTS[name].columns:
        is_text = texts[name].schema.get(column.name) == pl.String
        may_be_blank = name == "periods" or DECLARING.get(name) != column.name
        if is_text and may_be_blank and texts[name][column.name].is_in(NULL_WORDS).any():
            names = declared(texts, tuple(target for target in column.refers if target != "periods"))
            words = set(NULL_WORDS) - set(names.filter(names.is_in(NULL_WORDS)))
            if (is_null := texts[name][column.name].is_in(words)).any():
                blanks[column.name] = pl.when(~is_null).then(column.name)
    return texts[name].with_columns(**blanks)


def why_unknown(column: Column, value: pl.Expr, texts: Texts) -> pl.Expr:
    """The cause of a name that is not declared, where its look tells one. Adding it would then be the wrong remedy."""
    targets = [target for target in column.refers if target in texts]
    if not (targets and all(DECLARING[target] in texts[target] for target in targets)):
        return pl.lit(None, pl.String)
    start = f"is not in {' or '.join(column.refers)}"
    all_of_them = "To mean all, leave the cell empty. " * (column.key and not column.required)
    causes = {
        r"^\*+$": f"{start}. {all_of_them}If the row is a total or a subtotal, delete it.",
        LABEL: f"{start}, and looks like a total or a subtotal. If it is one, delete the row. Else add it there.",
    }
    known = declared(texts, column.refers)
    if outlines := set(known.filter(known.str.contains(_FOREIGN)).str.replace_all(_FOREIGN, "\0").head(200)):
        alike = "|".join(pl.escape_regex(outline).replace("\0", _FOREIGN) for outline in sorted(outlines))
        causes[f"^({alike})$"] = (
            f"{start}, which has a name that differs only in its special letters. Correct it here, or add it there. If "
            "it looks garbled, save the files as UTF-8, or name their code page under `encoding:` in the scenario."
        )
    if column.refers != ("periods",):
        causes |= {pattern: f"{start}, and {what}. {_AS_TEXT}" for pattern, what in _CHANGES.items()}
    cause = pl.coalesce(pl.when(value.str.contains(pattern)).then(pl.lit(text)) for pattern, text in causes.items())
    return pl.when(~value.is_in(known.implode())).then(cause)


def changed_names(raw: RawTable, cells: pl.DataFrame) -> Iterator[Problem]:
    """Excel can make one name of two. That is an error where a table then declares it twice."""
    name = DECLARING.get(raw.name)
    if name not in cells.columns or raw.name == "periods":
        return
    keys = [key for key in raw.table.keys if key in cells.columns]
    for pattern, what in (_CHANGES | {_ROUNDED: "looks like a long number that Excel has cut to 15 digits"}).items():
        rows = cells.filter(pl.col(name).str.contains(pattern)).with_columns(twice=pl.struct(keys).is_duplicated())
        twice = rows.filter("twice").unique(keys, keep="first", maintain_order=True)
        shown = []
        for row in twice.head(SHOWN).iter_rows(named=True):
            same = rows.filter(pl.col(key).eq_missing(row[key]) for key in keys)["source_row"]
            message = (
                f"{quoted(row[name])} {what}, and it appears twice in {raw.name}, in rows {listed(map(str, same))}. "
                f"Different names may have become one. {_AS_TEXT}"
            )
            shown.append(raw.problem_at(row, message, column=name, value=row[name]))
        yield from with_count(shown, twice.height)
        if rows.height and not twice.height and pattern != _ROUNDED:
            row = rows.row(0, named=True)
            message = f"{quoted(row[name])} {what}. If so: {_AS_TEXT}"
            yield raw.problem_at(row, message, severity="warning", column=name, value=row[name])
