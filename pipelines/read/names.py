"""One spelling for names and cells that look the same."""

import re
import unicodedata
from collections.abc import Iterable, Sequence

import polars as pl

LINEAGE = ("source_file", "source_row")
_INVISIBLE = "[\u200b-\u200f\u2060\ufeff\u00ad]"


def tidy(text: str) -> str:
    return re.sub(r"\s+", " ", re.sub(_INVISIBLE, "", unicodedata.normalize("NFC", text))).strip()


def trimmed(cells: pl.Series) -> pl.Series:
    """Without padding and invisible characters. A cell that is then empty is a blank."""
    if (cells.str.len_bytes() != cells.str.len_chars()).any():
        cells = cells.str.normalize("NFC").str.replace_all(_INVISIBLE, "").str.replace_all("[\u00a0\u2007\u202f]", " ")
    stripped = cells.str.strip_chars()
    cells = cells if stripped.equals(cells) else stripped  # the file's own cells need no second copy
    return cells.replace("", None) if (cells == "").any() else cells


def plain(name: str) -> str:
    """`Unit Cost`, `unit-cost`, `UnitCost` and `unit_cost` are one name."""
    return re.sub(r"[\s_\-.*]+", "", unicodedata.normalize("NFKC", tidy(name[:200])).casefold())


def recognise(name: str, known: Iterable[str]) -> str | None:
    wanted = plain(name)
    return next((candidate for candidate in known if candidate.replace("_", "") == wanted), None)


def column_named(written: str, names: Iterable[str]) -> str | None:
    """As in SQL, case does not count."""
    return next((name for name in names if name.lower() == written.lower()), None)


def distinct_names(titles: Sequence[str]) -> list[str]:
    """A blank title becomes `column_3`, a second `Name` becomes `Name_2`, and our own two names get `raw_` before."""
    names: dict[str, str] = {}
    taken = {title.lower() for title in titles}
    for number, title in enumerate(titles, 1):
        stem = f"raw_{title}" if title.lower() in LINEAGE else title or f"column_{number}"
        name, copy = stem, 1
        while name.lower() in names or (name != title and name.lower() in taken):
            copy += 1
            name = f"{stem}_{copy}"
        names[name.lower()] = name
    return list(names.values())
