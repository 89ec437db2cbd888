"""Errors and warnings that name their place."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from difflib import get_close_matches
from typing import Literal

SHOWN = 20
"""Problems of one sort that are listed before the rest is only counted."""
_ALIKE = 1000
"""So many have one cause, which the first shows."""


@dataclass(frozen=True)
class Problem:
    message: str
    severity: Literal["error", "warning"] = "error"
    table: str | None = None
    file: str | None = None
    sheet: str | None = None
    row: int | None = None
    column: str | None = None
    value: str | None = None
    no_plan: bool = False
    """The input is well formed, but allows no plan."""

    @property
    def place(self) -> str:
        parts = [
            self.file or self.table,
            self.sheet and f"sheet {self.sheet}",
            self.row and f"row {self.row}",
            self.column and f"column {self.column}",
        ]
        return ", ".join(part for part in parts if part)

    def __str__(self) -> str:
        return f"{self.place}: {self.message}" if self.place else self.message


class InputError(Exception):
    """Work cannot go on until the user has mended these problems."""

    def __init__(self, *problems: Problem) -> None:
        super().__init__(*problems)
        self.problems = list(problems)

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


def errors(problems: Iterable[Problem]) -> list[Problem]:
    return [problem for problem in problems if problem.severity == "error"]


def with_count(shown: list[Problem], total: int) -> list[Problem]:
    """The problems shown, and a count of the ones like them that are not."""
    if total <= len(shown):
        return shown
    if total >= _ALIKE:
        return [
            replace(shown[0], message=f"{shown[0].message} There are {total - 1:,} more like this, {total:,} in all.")
        ]
    return [*shown, replace(shown[-1], row=None, value=None, message=f"... and {total - len(shown):,} more like this.")]


def quoted(value: object) -> str:
    value = f"{value:.12g}" if isinstance(value, float) else value
    text = "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(value)[:200])
    return f"'{text[:77]}...'" if len(text) > 80 else f"'{text}'"


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """A question with a leading space, or nothing if no known word is close."""
    folded = {name.casefold(): name for name in known}
    short = word.casefold()[:100]
    zeros = [name for name in folded if name.lstrip("0") == short.lstrip("0")]
    if re.fullmatch(r"[0-9]+", word):  # a number's neighbour is another thing altogether
        return f" Did you mean {quoted(folded[zeros[0]])}?" if zeros else ""
    close = zeros or get_close_matches(short, list(folded)[:20_000], n=1)
    return f" Did you mean {quoted(folded[close[0]])}?" if close else ""


def amount(value: float) -> str:
    """A number as people write it: 1,240 or 0.35."""
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def listed(words: Iterable[str], most: int = 5, others: str = "{} more") -> str:
    """a, b and c"""
    items = list(words)
    if len(items) > most:
        items = [*items[:most], others.format(len(items) - most)]
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))
