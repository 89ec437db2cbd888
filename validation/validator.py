"""Have Great Expectations validate checks, and turn the rows that fail into problems."""

import logging
import os
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import polars as pl

from prodnet.model.problems import Problem
from prodnet.validation.expectations import Check, Expectation

_SHARED_BATCH_ROWS = 2000
"""Checks of up to so many rows lie side by side in one batch, since a batch costs as much time as an expectation."""


@dataclass(frozen=True)
class Validated:
    title: str
    statement: str
    expectation: Expectation
    meaning: str
    """Of the expectation's type."""
    rows: int
    failed_rows: int
    problems: list[Problem]
    of_keys: bool


class Validator:
    def __init__(self) -> None:
        os.environ["GX_ANALYTICS_ENABLED"] = "false"
        logging.getLogger("great_expectations").setLevel(logging.ERROR)
        import great_expectations as gx  # seconds to import, so only when there is something to check
        from great_expectations.data_context.types.base import ProgressBarsConfig

        from prodnet.validation import custom_expectations

        self._suite, self._types = gx.ExpectationSuite, vars(gx.expectations) | vars(custom_expectations)
        context = gx.get_context(mode="ephemeral")
        context.variables.progress_bars = ProgressBarsConfig(globally=False)
        asset = context.data_sources.add_pandas("prodnet").add_dataframe_asset("tables")
        self._batches = asset.add_batch_definition_whole_dataframe("whole")
        self.validated: list[Validated] = []

    def validate(self, title: str, checks: Iterable[Check]) -> list[Problem]:
        """A check with no row that it could apply to is left out."""
        work = [(check, cells) for check in checks if _applies(check.expectation, cells := _cells(check))]
        short = [n for n, (check, cells) in enumerate(work) if _length(check.expectation, cells) <= _SHARED_BATCH_ROWS]
        positions: dict[int, list[int]] = {}
        for batch in filter(None, [short, *([n] for n in range(len(work)) if n not in short)]):
            positions |= self._unexpected({n: (work[n][0].expectation, work[n][1]) for n in batch})
        problems = []
        for number, (check, cells) in enumerate(work):
            failed = _rows_behind(check, cells, positions[number]) if positions.get(number) else pl.DataFrame()
            found = check.blame(failed) if failed.height else []
            meaning = self._types[check.expectation.type].__doc__.splitlines()[0]
            rows = check.rows.lazy().filter(check.expectation.scope).select(pl.len()).collect().item()
            self.validated.append(
                Validated(title, check.statement, check.expectation, meaning, rows, failed.height, found, check.of_keys)
            )
            problems += found
        return problems

    def _unexpected(self, work: dict[int, tuple[Expectation, pl.DataFrame]]) -> dict[int, list[int]]:
        """For each expectation that fails, the positions of the cells that it did not expect."""
        length = max(_length(*pair) for pair in work.values())
        frame = pl.concat([_laid_out(number, *pair, length) for number, pair in work.items()], how="horizontal")
        batch = self._batches.get_batch({"dataframe": frame.to_pandas()})

        def failing(numbers: Iterable[int], result_format: Any) -> dict[int, Any]:
            suite = self._suite(name="checks", expectations=[self._stated(n, work[n][0]) for n in numbers])
            results: Any = batch.validate(suite, result_format=result_format).results
            return {item.expectation_config.meta["number"]: item for item in results if not item.success}

        # Asking which rows fail takes half as long again, and nearly all expectations are met.
        failed, positions = failing(work, "BOOLEAN_ONLY"), {}
        detail = {"result_format": "SUMMARY", "partial_unexpected_count": length}
        for number, item in failing(failed, detail).items() if failed else ():
            if not item.result.get("partial_unexpected_index_list"):
                raise RuntimeError(f"{work[number][0].type} could not be evaluated: {item.exception_info}")
            positions[number] = [
                at for at in item.result["partial_unexpected_index_list"] if at < work[number][1].height
            ]
        return positions

    def _stated(self, number: int, expectation: Expectation) -> Any:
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
        return self._types[expectation.type](meta={"number": number}, **arguments)


def _label(number: int, name: str) -> str:
    return f"check_{number}_{name.replace(':', '_')}"


def _cells(check: Check) -> pl.DataFrame:
    """A long table has few distinct cells, and most expectations judge a cell alike wherever it stands."""
    expectation = check.expectation
    names = [*expectation.subjects, *(expectation.condition or ())[:1]]
    cells = check.rows.lazy().select(list(dict.fromkeys(names)))
    return (cells if expectation.across_rows else cells.unique(maintain_order=True)).collect()


def _applies(expectation: Expectation, cells: pl.DataFrame) -> bool:
    if expectation.listing is not None or expectation.across_rows or expectation.type.endswith("Null"):
        return cells.height > 0
    return cells.drop_nulls(expectation.subjects).height > 0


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


def _rows_behind(check: Check, cells: pl.DataFrame, positions: list[int]) -> pl.DataFrame:
    rows = check.rows.lazy()
    if check.expectation.across_rows:
        return rows.collect()[positions]
    return rows.join(cells[positions].lazy(), cells.columns, "semi", nulls_equal=True, maintain_order="left").collect()
