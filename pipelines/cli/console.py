"""Printing. Names from the data are never read as markup, and never reach the terminal as control codes."""

import re
from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table

out = Console(markup=False, emoji=False, highlight=False, soft_wrap=True)
err = Console(markup=False, emoji=False, highlight=False, soft_wrap=True, stderr=True)


def plain(text: object) -> str:
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "\ufffd", str(text))


def say(text: str = "", style: str | None = None) -> None:
    out.print(plain(text), style=style)


def cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:,.2f}".removesuffix(".00") if abs(value) >= 100 else f"{value:.6g}"
    return "" if value is None else str(value).lower() if isinstance(value, bool) else plain(value)


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]], right: Iterable[int] = ()) -> None:
    """Numbers, and the columns in `right`, are aligned right. A wide table is never cut."""
    listing, table = list(rows), Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for index, name in enumerate(header):
        numeric = index in right or any(
            isinstance(row[index], int | float) and not isinstance(row[index], bool) for row in listing
        )
        table.add_column(plain(name), justify="right" if numeric else "left", no_wrap=True)
    for row in listing:
        table.add_row(*map(cell, row))
    Console(markup=False, emoji=False, highlight=False, width=100_000).print(table)
