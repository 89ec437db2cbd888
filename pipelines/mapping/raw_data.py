"""A raw table: the ERP's rows as they were exported, with where each came from."""

from dataclasses import dataclass, field, replace

import polars as pl

from prodnet.model.problems import Problem
from prodnet.pipelines.read.names import LINEAGE
from prodnet.pipelines.read.numbers import Mark
from prodnet.pipelines.read.raw_table import RawTable


@dataclass
class RawData:
    name: str
    pieces: list[RawTable]
    spoiled_columns: set[str] = field(default_factory=set)
    """Those with a cell that is not of its stated type."""
    spoiled_rows: list[pl.DataFrame] = field(default_factory=list)
    """`source_file` and `source_row` of the rows that could not be read whole."""
    placeholders: dict[str, list[str]] = field(default_factory=dict)
    """For each column, the dates that may stand for a blank."""
    merged: dict[str, Problem] = field(default_factory=dict)
    """For each column, the first number that is a copy of a merged one."""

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
