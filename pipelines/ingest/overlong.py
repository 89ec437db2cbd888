"""Rows of a text file with more cells than the header, as an unquoted 1,200 makes them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from model.schema.types import Column
from pipelines.ingest.noise import FOOTER_TEXT

_THOUSANDS = re.compile(r"\D{0,4}[1-9][0-9]{0,2},[0-9]{3}(\.[0-9]+)?\D{0,4}")
_DECIMALS = re.compile(r"\D{0,4}[0-9]+(\.[0-9]{3})*,[0-9]{1,2}\D{0,4}")


@dataclass
class Overlong:
    """A blank cell too many is harmless if the export ends its lines with a separator, and else a sign of a shift."""

    width: int
    columns: dict[int, Column]
    separator: str
    filled: list[tuple[int, str]] = field(default_factory=list)
    """Rows with something beyond the header, and that text."""
    _split: list[tuple[int, int, str]] = field(default_factory=list)
    """The number and the length of each row that holds what may be a split number, and that number."""
    _innocent: set[int] = field(default_factory=set)
    """The lengths of the overlong rows that hold none."""
    _fitting: int = 0

    def cut(self, rows: list[Sequence[str]], start: int) -> list[Sequence[str]]:
        """The rows, no longer than the header."""
        longer = [(number, row) for number, row in enumerate(rows, start) if len(row) > self.width]
        self._fitting += sum(len(row) == self.width and any(row) for row in rows) if longer else len(rows)
        for number, row in longer:
            if re.match(FOOTER_TEXT, row[0]):
                continue
            if beyond := "".join(row[self.width :]).strip():
                self.filled.append((number, beyond))
            elif len(row) not in self._innocent and "".join(row).strip():
                if joined := self._split_number(row):
                    self._split.append((number, len(row), joined))
                elif any(row[index].strip()[-1:].isdigit() for index in self.columns):
                    self._innocent.add(len(row))
        return [row[: self.width] for row in rows] if longer else rows

    def shifted(self) -> list[tuple[int, str]]:
        """The rows whose blank extra cell comes from a split number, and that number."""
        suspects = [(number, joined) for number, length, joined in self._split if length not in self._innocent]
        alike = not self._fitting and len(suspects) > 1 and len({length for _, length, _ in self._split}) == 1
        return [] if alike and not all(_THOUSANDS.fullmatch(joined) for _, joined in suspects) else suspects

    def _split_number(self, row: Sequence[str]) -> str | None:
        last = max((index for index, cell in enumerate(row) if cell.strip()), default=0)
        if self.separator != "," or (last in self.columns and self.columns[last].required):
            return None  # without the shift, that required cell would be blank
        pairs = [f"{row[i]},{row[i + 1]}" for i, column in self.columns.items() if column.numeric]
        return next((pair for form in (_THOUSANDS, _DECIMALS) for pair in pairs if form.fullmatch(pair)), None)
