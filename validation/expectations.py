"""Run the suites with Great Expectations, and turn what fails into problems."""

import logging
import os
from dataclasses import dataclass, field, replace
from typing import Any

import polars as pl

from model.problems import SHOWN, Problem, with_count
from validation.rows import Check, Rows, cell_text, located
from validation.shortcuts import configurations_kept, statistics_on_demand
from validation.suites import Expectation

_KINDS = {
    "null": "ExpectColumnValuesToBeNull",
    "filled": "ExpectColumnValuesToNotBeNull",
    "between": "ExpectColumnValuesToBeBetween",
    "in_set": "ExpectColumnValuesToBeInSet",
    "unique": "ExpectColumnValuesToBeUnique",
}


@dataclass
class Validated:
    """One suite's result from Great Expectations, and the problems behind each expectation, by its number."""

    title: str
    result: Any
    problems: dict[int, list[Problem]] = field(default_factory=dict)


class Validator:
    def __init__(self) -> None:
        os.environ["GX_ANALYTICS_ENABLED"] = "false"
        logging.getLogger("great_expectations").setLevel(logging.ERROR)
        with statistics_on_demand():
            import great_expectations as gx  # seconds to import, so only when there is something to check
        from great_expectations.data_context.types.base import ProgressBarsConfig

        self._gx = gx
        context = gx.get_context(mode="ephemeral")
        context.variables.progress_bars = ProgressBarsConfig(globally=False)
        asset = context.data_sources.add_pandas("prodnet").add_dataframe_asset("tables")
        self._batches = asset.add_batch_definition_whole_dataframe("whole")
        self.validated: list[Validated] = []
        self.doubtful: set[str] = set()
        """Tables with a row whose keys failed."""

    def validate_rows(self, rows: Rows, expectations: list[Expectation]) -> list[Problem]:
        if not (expectations and rows.typed.height):
            return []
        # A long table has few distinct cells, and a cell passes or fails wherever it stands.
        distinct = [e.cells if e.kind == "unique" else e.cells.unique(maintain_order=True) for e in expectations]
        length = max(map(len, distinct))
        padded = [
            replace(expectation, cells=cells.extend_constant(expectation.kind == "filled" or None, length - len(cells)))
            for expectation, cells in zip(expectations, distinct, strict=True)
        ]
        outcome = self._validate(rows.name if rows.from_file else f"{rows.name} (changed)", padded)
        for result in outcome.result.results:
            number = result.expectation_config.meta["number"]
            expectation = expectations[number]
            if not result.success:
                failed = padded[number].cells.gather(result.result["partial_unexpected_index_list"])
                at = expectation.cells.is_in(failed.implode(), nulls_equal=True).arg_true()
                shown = [_problem(rows, expectation, index) for index in at.head(SHOWN)]
                outcome.problems[number] = with_count(shown, len(at))
                self.doubtful |= {rows.name} if expectation.of_keys else set()
        return [problem for number in sorted(outcome.problems) for problem in outcome.problems[number]]

    def validate_checks(self, checks: list[Check]) -> list[Problem]:
        """Statements across rows and tables: each is expected to leave no counterexample."""
        if not checks:
            return []
        length = max(1, *(len(check.problems) for check in checks))
        expectations = []
        for check in checks:
            cells = pl.Series([str(p) for p in check.problems], dtype=pl.String).extend_constant(
                None, length - len(check.problems)
            )
            expectations.append(Expectation("null", None, check.statement, cells, lambda row, cell: cell))
        outcome = self._validate("network", expectations)
        failed = sorted(
            result.expectation_config.meta["number"] for result in outcome.result.results if not result.success
        )
        outcome.problems = {number: checks[number].problems for number in failed}
        return [problem for problems in outcome.problems.values() for problem in problems]

    def _validate(self, title: str, expectations: list[Expectation]) -> Validated:
        frame = pl.DataFrame({f"cells_{number}": e.cells for number, e in enumerate(expectations)})
        stated = [
            getattr(self._gx.expectations, _KINDS[e.kind])(
                column=f"cells_{number}",
                description=f"{e.column or title} {e.statement}",
                meta={"number": number},
                **e.arguments,
            )
            for number, e in enumerate(expectations)
        ]
        batch = self._batches.get_batch({"dataframe": frame.to_pandas()})
        suite = self._gx.ExpectationSuite(name=title, expectations=stated)
        detail = {"result_format": "SUMMARY", "partial_unexpected_count": frame.height}
        with configurations_kept():
            result = batch.validate(suite, result_format=detail)
        for item in result.results:
            if not item.success and "unexpected_count" not in item.result:
                raise RuntimeError(f"An expectation on {title} could not be evaluated: {item.exception_info}")
        self.validated.append(Validated(title, result))
        return self.validated[-1]


def _problem(rows: Rows, expectation: Expectation, index: int) -> Problem:
    row, column = rows.typed.row(index, named=True), expectation.column
    written = rows.written[column][index] if column else None
    return Problem(
        expectation.message(row, expectation.cells[index]),
        sheet=rows.sheet,
        column=column,
        value=None if written is None else cell_text(written)[:200],
        **located(rows.name, row),
    )
