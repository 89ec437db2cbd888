"""Row order is time order, so periods whose names tell another one are refused."""

import re
from collections.abc import Iterator

import polars as pl

from prodnet.validation.expectations import Check, increasing
from prodnet.validation.rows import blaming

_MONTHS = (
    *("jan|ene|gen", "feb|fév", "m[aä]r|mrz|mrt", "a[pbv]r", "ma[yig]|mei", "jun|juin|giu", "jul|juil|lug"),
    *("aug|ago|aoû", "se[pt]", "o[ckt]t", "nov", "d[eéi][czs]"),
)
_PART_OF_A_YEAR = r"(?<![a-z])(?:q|h|w|kw|cw|wk|week|m|month|quarter|s|t|p) ?-?([0-9]{1,2})(?![0-9])"


def time_order_checks(periods: pl.DataFrame) -> Iterator[Check]:
    read = [_read(name.casefold()) for name in periods["period"]]
    if len({shape for shape, _, _ in read}) != 1 or not all(time for _, time, _ in read):
        return
    times = [time for _, time, _ in read]
    if read[0][2] and times[-1] < times[0]:  # a fiscal year runs on past December
        times = [(time < times[0], *time) for time in times]
    ranks = {time: rank for rank, time in enumerate(sorted(times))}
    blame = blaming(
        "periods",
        "period",
        lambda r: f"{r['period']} comes after a later period. Row order is time order, so sort the rows.",
    )
    rows = periods.with_columns(time=pl.Series([ranks[time] for time in times]))
    yield Check("Periods are in time order", rows, increasing("time"), lambda early: blame(early.head(1)))


def _read(name: str) -> tuple[str, tuple[int, ...], bool]:
    """What is left without its time, that time with the year first, and whether it lacks a year."""
    within: list[int] = []
    for month, words in enumerate(_MONTHS, 1):
        if not within and (found := re.search(rf"(?<![^\W\d_])(?:{words})[^\W\d_]*\.?", name)):
            name, within = name.replace(found[0], "@", 1), [month]
    if not within and not re.fullmatch("t ?-[0-9]", name) and (found := re.search(_PART_OF_A_YEAR, name)):
        name, within = f"{name[: found.start(1)]}@{name[found.end(1) :]}", [int(found[1])]
    numbers = sorted(re.findall("[0-9]+", name), key=lambda digits: len(digits) != 4)
    year_is_plain = len(numbers) < 2 or (len(numbers[0]) == 4 and not within)
    if not year_is_plain or re.fullmatch(r"\D+-[0-9]", name):  # t-2 comes before t-1
        return name, (), False
    return re.sub("[0-9]+", "#", name), (*map(int, numbers), *within), not numbers
