"""Have Great Expectations judge cells, in as few expectations and batches as give the same verdicts."""

import logging
import os
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cache
from typing import Any

import polars as pl

from prodnet.validation.expectations import Expectation

Work = tuple[Expectation, pl.DataFrame]
_SHORT = 2000
"""Expectations on up to so many rows lie side by side in one batch, since a batch costs as much time as one of them."""
_PART = "part"


@cache
def expectation_types() -> dict[str, Any]:
    os.environ["GX_ANALYTICS_ENABLED"] = "false"
    logging.getLogger("great_expectations").setLevel(logging.ERROR)
    import great_expectations as gx  # seconds to import, so only when there is something to check

    from prodnet.validation import custom_expectations

    return vars(gx.expectations) | vars(custom_expectations)


@cache
def batch_source() -> Any:
    expectation_types()
    import great_expectations as gx
    from great_expectations.data_context.types.base import ProgressBarsConfig

    context = gx.get_context(mode="ephemeral")
    context.variables.progress_bars = ProgressBarsConfig(globally=False)
    asset = context.data_sources.add_pandas("prodnet").add_dataframe_asset("tables")
    return asset.add_batch_definition_whole_dataframe("whole")


def unexpected(work: list[Work]) -> list[list[int]]:
    """For each expectation, the positions of the cells that it did not expect."""
    stacks = list(_stacks(work))
    stacked = [_stacked([work[number] for number in numbers]) for numbers in stacks]
    short = [n for n, own in enumerate(stacked) if _length(*own) <= _SHORT]
    found: dict[int, list[int]] = {}
    for batch in filter(None, [short, *([n] for n in range(len(stacked)) if n not in short)]):
        found |= _judged({n: stacked[n] for n in batch})
    positions: list[list[int]] = [[] for _ in work]
    for n, failed in found.items():
        start = 0
        for number in stacks[n]:
            end = start + work[number][1].height
            positions[number], start = [at - start for at in failed if start <= at < end], end
    return positions


def _stacks(work: list[Work]) -> Iterator[list[int]]:
    """Those that ask the same of each row, such as "not negative", can be asked once of all their rows."""
    alike = defaultdict(list)
    for number, own in enumerate(work):
        expectation, cells = _anonymous(*own)
        listing = None if expectation.listing is None else expectation.listing.dtypes
        shape = repr((replace(expectation, listing=None), cells.dtypes, listing))
        alike[number if expectation.across_rows else shape].append(number)
    for numbers in alike.values():
        stack: list[int] = []
        for number in numbers:
            if stack and sum(_length(*work[n]) for n in (*stack, number)) > _SHORT:
                yield stack
                stack = []
            stack.append(number)
        yield stack


def _anonymous(expectation: Expectation, cells: pl.DataFrame) -> Work:
    """With its columns named by their position."""
    new = {name: f"c{index}" for index, name in enumerate(cells.columns)}
    columns: dict[str, str | list[str]] = {
        argument: new[own] if isinstance(own, str) else [new[name] for name in own]
        for argument, own in expectation.columns.items()
    }
    condition, listing = expectation.condition, expectation.listing
    return replace(
        expectation,
        columns=columns,
        condition=condition and (new[condition[0]], *condition[1:]),
        listing=None if listing is None else listing.rename(new, strict=False),
    ), cells.rename(new)


def _stacked(alike: list[Work]) -> Work:
    """A key must be listed for its own part of the stack, so the part becomes a key too."""
    expectations, cells = zip(*(_anonymous(*own) for own in alike), strict=True)
    if (first := expectations[0]).listing is None:
        return first, pl.concat(cells)

    def numbered(frames: Iterable[Any]) -> pl.DataFrame:
        return pl.concat(frame.with_columns(pl.lit(n).alias(_PART)) for n, frame in enumerate(frames))

    listing = numbered(own.listing for own in expectations)
    return replace(first, columns={"column_list": [*first.subjects, _PART]}, listing=listing), numbered(cells)


def _judged(work: dict[int, Work]) -> dict[int, list[int]]:
    source, length = batch_source(), max(_length(*own) for own in work.values())
    from great_expectations import ExpectationSuite

    frame = pl.concat([_laid_out(number, *own, length) for number, own in work.items()], how="horizontal")
    batch = source.get_batch({"dataframe": frame.to_pandas()})

    def failing(numbers: Iterable[int], result_format: Any) -> dict[int, Any]:
        suite = ExpectationSuite(name="checks", expectations=[_stated(n, work[n][0]) for n in numbers])
        results = batch.validate(suite, result_format=result_format).results
        return {item.expectation_config.meta["number"]: item for item in results if not item.success}

    # Asking which rows fail takes half as long again, and nearly all expectations are met.
    failed, positions = failing(work, "BOOLEAN_ONLY"), {}
    detail = {"result_format": "SUMMARY", "partial_unexpected_count": length}
    for number, item in failing(failed, detail).items() if failed else ():
        if not item.result.get("partial_unexpected_index_list"):
            raise RuntimeError(f"{work[number][0].type} could not be evaluated: {item.exception_info}")
        positions[number] = [int(at) for at in item.result["partial_unexpected_index_list"]]
    return positions


def _stated(number: int, expectation: Expectation) -> Any:
    from great_expectations.expectations.row_conditions import Column

    arguments: dict[str, Any] = expectation.arguments | {
        argument: _label(number, own) if isinstance(own, str) else [_label(number, name) for name in own]
        for argument, own in expectation.columns.items()
    }
    if expectation.listing is not None:
        arguments["column_list"] += [_label(number, f"listed_{name}") for name in expectation.subjects]
        arguments["ignore_row_if"] = "never"
    if expectation.condition:
        name, condition, value = expectation.condition
        column = Column(_label(number, name))
        arguments["row_condition"] = {
            "is": lambda: column == value,
            "is above": lambda: column > value,
            "is filled": column.is_not_null,
            "is blank": column.is_null,
        }[condition]()
    return expectation_types()[expectation.type](meta={"number": number}, **arguments)


def _label(number: int, name: str) -> str:
    return f"check_{number}_{name.replace(':', '_')}"


def _length(expectation: Expectation, cells: pl.DataFrame) -> int:
    return max(cells.height, 0 if expectation.listing is None else expectation.listing.height)


def _laid_out(number: int, expectation: Expectation, cells: pl.DataFrame, length: int) -> pl.DataFrame:
    """Filled up to the batch's length with what changes no verdict: repeats, or blanks where repeats would count."""

    def filled_up(frame: pl.DataFrame, prefix: str = "") -> pl.DataFrame:
        at = pl.int_range(length)
        repeated = frame.select(pl.all().gather(at.clip(0, frame.height - 1))) if frame.height else frame
        chosen = frame if expectation.across_rows else repeated
        return pl.concat([chosen, frame.clear(length - chosen.height)]).rename(
            lambda name: _label(number, prefix + name)
        )

    listing = [] if expectation.listing is None else [filled_up(expectation.listing, "listed_")]
    return pl.concat([filled_up(cells), *listing], how="horizontal")
