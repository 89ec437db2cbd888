"""What a raw file leaves open, and that an item turns on: its encoding, merged numbers and placeholder dates."""

import re
from collections.abc import Iterator

import polars as pl

from prodnet.model.problems import Problem, quoted
from prodnet.pipelines.mapping.catalog import Catalog
from prodnet.pipelines.mapping.lineage import tables_read
from prodnet.pipelines.mapping.part import Part
from prodnet.pipelines.mapping.raw_data import RawData
from prodnet.pipelines.read.names import recognise
from prodnet.pipelines.tables.titles import VALID_FROM, tells_rows_apart

_DECIDES = r"(?i)\b(where|when|if|coalesce|ifnull|having|qualify)\b"
_WORD = r"[A-Za-z0-9]*[^\x00-\x7f][^\x00-\x2f\x3a-\x40\x5b-\x60\x7b-\x7f]*"
"""One with a letter beyond ASCII."""


def open_readings(catalog: Catalog, part: Part) -> Iterator[Problem]:
    item, text = part.item, part.item.model_dump_json().lower()
    tables = sorted(tables_read(item, catalog.mapping) & catalog.frames.keys())
    summed = [
        str(value)
        for name, value in item.columns.items()
        if (part.table.adds_up and recognise(name, ["quantity"])) or item.group.get(name) in ("sum", "mean")
    ]
    summed += [text] * bool(item.sql or any(lookup.take in ("sum", "mean") for lookup in item.lookups.values()))
    # `where` and `having` are tried under both readings. These are not.
    deciding = [str(value) for value in (*item.columns.values(), item.sql) if re.search(_DECIDES, str(value))]
    deciding += [f"{lookup.where} {getattr(lookup.take, 'latest', '')}" for lookup in item.lookups.values()]
    for raw in (catalog.raw[table] for table in tables if table in catalog.raw):
        if any(piece.code_page for piece in raw.pieces):
            guessed = any(piece.guessed for piece in raw.pieces)
            others = {word for own in tables if guessed and own != raw.name for word in _words(catalog.frames[own])}
            yield from map(part.place.blame, _misread(raw, {*re.findall(_WORD, text)}, others))
        for name, problem in raw.merged.items():
            turned = item.unpivot and raw.name == part.source and name.lower() not in map(str.lower, item.unpivot.keep)
            if (turned and summed) or any(_names(own, name) for own in summed):
                yield part.place.blame(problem)
        for name, days in raw.placeholders.items():
            unnamed = [day for day in days if day[:4] not in text]
            if unnamed and any(_names(own, name) for own in deciding) and tells_rows_apart(name) != VALID_FROM:
                yield part.place.problem(
                    f"{name} holds {unnamed[0]}, which systems also write for no date. Put `blank_dates: "
                    f"[{unnamed[0]}]` under {raw.name}, or `blank_dates: []` if it is a true date."
                )


def _names(text: str, name: str) -> bool:
    return bool(re.search(rf"(?i)(?<!\w){re.escape(name)}(?!\w)", text))


def _words(frame: pl.DataFrame) -> set[str]:
    columns = (cells.unique() for cells in frame if cells.dtype == pl.String)
    return {w for cells in columns for w in cells.str.to_lowercase().str.extract_all(_WORD).explode().drop_nulls()}


def _misread(raw: RawData, stated: set[str], elsewhere: set[str]) -> Iterator[Problem]:
    """A word of the mapping or of another table that a file lacks, though it has one that differs only in accents."""

    def outline(word: str) -> str:
        return re.sub(r"[^\x00-\x7f]+", "?", word)

    for piece in (piece for piece in raw.pieces if piece.code_page and (stated or elsewhere)):
        own = _words(piece.cells)
        alike = {outline(word): word for word in sorted(own - stated - elsewhere)}
        # A stated code page may be a draft's guess, so it is doubted too, but only for a plain likeness.
        words = {word for word in stated | (elsewhere if piece.guessed else set()) if outline(word) != "?"}
        for word in sorted((words | (stated if piece.guessed else set())) - own):
            if outline(word) in alike:
                yield piece.problem(
                    f"Read as {piece.code_page}, the file has {quoted(alike[outline(word)])}, and in another "
                    f"encoding that may be the mapping's {quoted(word)}. Name the file's `encoding` under "
                    f"{raw.name}, or save it as UTF-8."
                )
                break
