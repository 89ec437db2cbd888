"""A raw table: the ERP's rows as they were exported, with where each came from."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import polars as pl

from model.problems import Problem
from pipelines.ingest.numbers import Mark

LINEAGE = ("source_file", "source_row")


@dataclass
class Piece:
    """What one file, or one query of a database, gave."""

    file: str
    cells: pl.DataFrame
    """Its own columns, and `source_row`."""
    sheet: str | None = None
    sha256: str = ""
    separator: str | None = None
    titles: list[str] = field(default_factory=list)
    """The header of a text file or a sheet, as written."""
    exact: dict[str, pl.Series] = field(default_factory=dict)
    """For the columns of a workbook: which cells are true numbers."""
    mark: Mark | None = None
    """The decimal mark of its text, where that is known."""
    problems: list[Problem] = field(default_factory=list)

    @property
    def names(self) -> list[str]:
        return [name for name in self.cells.columns if name != "source_row"]

    def problem(self, message: str, **more: Any) -> Problem:
        return Problem(message, file=self.file, sheet=self.sheet, **more)


@dataclass
class RawData:
    name: str
    pieces: list[Piece]
    spoiled_columns: set[str] = field(default_factory=set)
    """Those with a cell that is not of its stated type."""
    spoiled_rows: list[pl.DataFrame] = field(default_factory=list)
    """`source_file` and `source_row` of the rows that could not be read whole."""

    @property
    def frame(self) -> pl.DataFrame:
        parts = [p.cells.select(*p.names, pl.lit(p.file).alias("source_file"), "source_row") for p in self.pieces]
        return pl.concat(parts, how="diagonal_relaxed", rechunk=False)

    @property
    def height(self) -> int:
        return sum(piece.cells.height for piece in self.pieces)

    @property
    def names(self) -> list[str]:
        return [*self.pieces[0].names, *LINEAGE]

    @property
    def mark(self) -> Mark | None:
        marks = {piece.mark for piece in self.pieces}
        return marks.pop() if len(marks) == 1 else None

    def with_sheet(self, problem: Problem) -> Problem:
        sheet = next((piece.sheet for piece in self.pieces if piece.file == problem.file), None)
        return replace(problem, sheet=sheet)


def column_named(written: str, names: Sequence[str]) -> str | None:
    """As in SQL, case does not count."""
    return next((name for name in names if name.lower() == written.lower()), None)


def distinct_names(titles: Sequence[str]) -> list[str]:
    """A blank title becomes `column_3`, a second `Name` becomes `Name_2`, and our own two names get `raw_` before."""
    names: list[str] = []
    taken = {title.lower() for title in titles}
    used: set[str] = set()
    for number, title in enumerate(titles, 1):
        stem = f"raw_{title}" if title.lower() in LINEAGE else title or f"column_{number}"
        name, copy = stem, 1
        while name.lower() in used or (name != title and name.lower() in taken):
            copy += 1
            name = f"{stem}_{copy}"
        names.append(name)
        used.add(name.lower())
    return names


def trimmed(cells: pl.Series) -> pl.Series:
    """Without padding and invisible characters. A cell that is then empty is a blank."""
    if (cells.str.len_bytes() != cells.str.len_chars()).any():
        cells = cells.str.normalize("NFC").str.replace_all("[\u200b-\u200f\u2060\ufeff\u00ad]", "")
        cells = cells.str.replace_all("[\u00a0\u2007\u202f]", " ")
    return cells.str.strip_chars().replace("", None)
