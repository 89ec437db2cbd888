"""Rows that are not data: totals, footers, rules, repeated or second headers, and units. No schema is needed."""

import re
from collections.abc import Collection

import polars as pl

from prodnet.pipelines.read.totals import totals

NULL_WORDS = (
    "NULL",
    "null",
    "Null",
    "\\N",
    "(null)",
    "(NULL)",
    "(Null)",
    "<null>",
    "<NULL>",
    "[NULL]",
    "[null]",
    "#NULL",
)
"""What databases and their clients write for a blank."""

TOTAL, RULE, FOOTER = "a total", "a rule", "a footer"
REPEATED_HEADER, SECOND_HEADER, UNITS = "a repeated header", "a second header", "a row of units"

_RULED = r"[-=_*+`~:|─━═┼ ]"
_ROWS = (
    r"(?:rows?|records?|lines?|zeilen?|datens(?:atz|ätze)|sätze|einträge|lignes?|enregistrements?|filas?|registros?|"
    r"rig(?:a|he)|record|rij(?:en)?|regels?)(?:\(\w+\))?"
)
_DONE = (
    r"(?:affected|selected|returned|fetched|retrieved|found|exported|processed|in set|betroffen|ausgewählt|gefunden|"
    r"selektiert|affect|sélectionn|concern|trait|afectad|seleccionad|interessat|selezionat|getroffen|geselecteerd|"
    r"beïnvloed|betrokken|verwerkt)"
)
_FOOTERS = (
    rf"\([0-9][0-9., ]* {_ROWS}(?: .*)?\)$",
    rf"(?:[0-9][0-9.,]*|no) {_ROWS}(?:\.?$| (?:\w+ )?{_DONE})",
    rf"\(?(?:(?:total|number of|anzahl(?: der)?|nombre de|número de|numero di|aantal) )?{_ROWS}"
    rf"(?: {_DONE}\w*| count)? ?: ?[0-9]",
    r"(?:completion time|abschlusszeit|heure de fin|hora de finalización|ora di completamento|elapsed|time) ?: ?[0-9]",
    r"(?:page|seite|página|pagina) [0-9]+(?:$| ?(?:of|von|sur|de|di|van|/) ?[0-9]+$)",
    r"[-*= ]*(?:end of (?:report|list|file|data)|ende der liste|listenende|fin d[eu]l? (?:rapport|liste|informe)|"
    r"fine (?:del )?report|einde (?:van het )?rapport)[-*=. ]*$",
    r"(?:generated|printed|exported|created|erstellt|gedruckt|exportiert|généré|imprimé|generado|generato|stampato|"
    r"gegenereerd|afgedrukt)(?: (?:on|at|by|am|von|le|par|el|por|il|da|op|door):? |: | [0-9]{1,4}[./-])",
    r"(?:source|quelle|fuente|fonte|bron|notes?|nota|hinweis|stand|applied filters|angewendete filter) ?: ",
    r"\((?:blank|leer|vide|en blanco|vuoto|leeg)\)$",
    r"(?:count|anzahl|nombre|recuento|conteggio|aantal) ?: ?[0-9]+$",
    r"(?:query ok,|empty set \(|sql> )",
)
FOOTER_TEXT = f"(?i)^(?:{'|'.join(_FOOTERS)})"
_SPACING = r"[ _\-.*]+"
_NUMBER = r"^[^\p{L}]*[0-9][^\p{L}]*$"
NO_NAME = (
    r"(?i)^(?:\(.*\)|\[.*\]|<.*>|[-–—]+|"
    r"units?|uom|einheit(?:en)?|unités?|unidad(?:es)?|unità|eenhe(?:id|den)|text|string|id):?$"
)
NO_VALUE = r"(?i)^(?:[-–—?]+|[#=].*|n/?a|nan|none|[+-]?inf(?:inity)?|∞|tb[cd])$"
_NEAR_THE_TOP, _SAMPLE = 3, 200
_NOTHING = pl.DataFrame(schema={"at": pl.UInt32, "what": pl.String})


def not_data(cells: pl.DataFrame, titles: dict[str, str], numeric: Collection[str]) -> pl.Series:
    """For each row a blank, or what it is instead of data. An empty row gets a blank.

    `cells` has tidied text columns and `source_row`, `titles` gives each column's header as written, and `numeric`
    names columns that are known to hold numbers. In doubt, a row is data.
    """
    names = [name for name, kind in cells.schema.items() if kind == pl.String and name != "source_file"]
    found = pl.Series("not_data", dtype=pl.String).extend_constant(None, cells.height)
    if not (names and cells.height):
        return found
    cells = cells.select(names).rename({name: f"c{index}" for index, name in enumerate(names)})
    headers = {f"c{index}": titles[name] for index, name in enumerate(names) if titles.get(name)}
    numbers = {f"c{index}" for index, name in enumerate(names) if name in numeric}
    layout = _layout(cells, headers)
    found = found.scatter(layout["at"], layout["what"])
    is_body = found.is_null() & cells.select(pl.any_horizontal(pl.all().is_not_null())).to_series()
    body = is_body.arg_true()
    if headers:
        below_headers = [0, *body.search_sorted(layout.filter(what=REPEATED_HEADER)["at"].head(10_000))]
        places = pl.Series(
            [at + step for at in below_headers for step in range(_NEAR_THE_TOP) if at + step < len(body)]
        )
        if len(places):
            under = _under_the_header(cells, body, places.unique().sort(), below_headers, headers, numbers)
            found = found.scatter(under["at"], under["what"])
            is_body &= found.is_null()
    return found.scatter(is_body.arg_true().gather(totals(cells.filter(is_body), numbers)), TOTAL)


def _folded(text: pl.Expr) -> pl.Expr:
    return text.str.to_lowercase().str.replace_all(_SPACING, "")


def _is_title(name: str, headers: dict[str, str]) -> pl.Expr:
    return _folded(pl.col(name)) == _folded(pl.lit(headers.get(name, "")))


def _layout(cells: pl.DataFrame, headers: dict[str, str]) -> pl.DataFrame:
    """Rules, footers and repeated headers. A row's first cell tells whether it is worth a closer look."""
    names, first = cells.columns, pl.col("first")
    marked = cells.with_row_index("at").with_columns(first=pl.coalesce(names))
    spelled = (re.sub(_SPACING, "", title[:20]) for title in headers.values())
    beginnings = [f"(?:{_SPACING})?".join(map(pl.escape_regex, title[:6])) for title in spelled if title][:3]
    odd = "|".join([f"{_RULED}+$", *(f"(?:{_SPACING})?{start}" for start in beginnings)])
    marked = marked.filter(first.str.contains(f"(?i)^(?:{odd})") | first.str.contains(FOOTER_TEXT))
    if not marked.height:
        return _NOTHING
    ruled = pl.all_horizontal(pl.col(names).str.contains(f"^{_RULED}+$").fill_null(True))
    long = pl.any_horizontal(pl.col(names).str.len_chars() >= 3)
    # A footer may hold the separator, or be merged across the table.
    others = [pl.col(name).is_not_null() & (pl.col(name) != first) for name in names]
    alone = ~pl.any_horizontal(others) | first.str.contains(r"(?i)^query ok|\([0-9]+$|: ?[0-9]+$")
    header = pl.all_horizontal(pl.lit(bool(headers)), *(_is_title(name, headers).fill_null(False) for name in headers))
    what = (
        pl.when(ruled, long)
        .then(pl.lit(RULE))
        .when(first.str.contains(FOOTER_TEXT), alone)
        .then(pl.lit(FOOTER))
        .when(header)
        .then(pl.lit(REPEATED_HEADER))
    )
    return marked.select("at", what=what).drop_nulls()


def _under_the_header(
    cells: pl.DataFrame,
    body: pl.Series,
    places: pl.Series,
    starts: list[int],
    headers: dict[str, str],
    numbers: set[str],
) -> pl.DataFrame:
    """Rows right under a header with words where all other rows have numbers. `places` and `starts` count in `body`."""
    sample = cells[body.head(_SAMPLE)]
    counted = [name for name in cells.columns if name in numbers or (name != "c0" and _holds_numbers(sample[name]))]
    named = [name for name in cells.columns if name not in counted]
    rows = cells[body.gather(places)]
    if all(rows[name].str.contains("^[0-9.,]+$").all() for name in counted):
        return _NOTHING
    words = [
        (~pl.col(name).str.contains(r"^[^\p{L}(\[]*[0-9]|^\(?[\p{Sc}A-Z]{0,3} ?[0-9][0-9.,]*\)?$")).fill_null(False)
        & ~pl.col(name).str.contains(NO_VALUE)
        & ~pl.col(name).is_in(NULL_WORDS)
        for name in counted
    ]
    no_numbers = pl.all_horizontal(
        word | pl.col(name).str.contains("^[-–—]+$").fill_null(True) for name, word in zip(counted, words, strict=True)
    )
    nameless = pl.all_horizontal(
        pl.lit(True),
        *((pl.col(name).str.contains(NO_NAME) | _is_title(name, headers)).fill_null(True) for name in named),
    )
    different = pl.concat_list(pl.when(word).then(name) for name, word in zip(counted, words, strict=True))
    what = (
        pl.when(no_numbers, pl.any_horizontal(words), nameless)
        .then(pl.lit(UNITS))
        .when(no_numbers, different.list.drop_nulls().list.n_unique() >= 2, pl.all_horizontal(words))
        .then(pl.lit(SECOND_HEADER))
    )
    rows = rows.select(at=body.gather(places), what=what, start=places.is_in(starts))
    unbroken = pl.col("what").is_null().cum_sum().over(pl.col("start").cum_sum()) == 0
    return rows.filter(unbroken).select("at", "what")


def _holds_numbers(sample: pl.Series) -> bool:
    """Whether, after its first few cells, it holds nothing else."""
    is_number = sample.filter(~sample.is_in(NULL_WORDS)).drop_nulls().str.contains(_NUMBER)
    return bool(is_number.any() and is_number.slice(min(is_number.arg_max() or 0, _NEAR_THE_TOP)).all())
