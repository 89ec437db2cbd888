"""Validate checks, and turn the rows that fail into problems."""

import hashlib
import json
from collections.abc import Iterable, Mapping, MutableMapping
from dataclasses import dataclass, replace

import polars as pl

from prodnet.model.problems import Problem
from prodnet.validation import second_process
from prodnet.validation.batches import unexpected
from prodnet.validation.expectations import Check, Expectation


@dataclass(frozen=True)
class Validated:
    title: str
    statement: str
    expectation: Expectation
    rows: int
    failed_rows: int
    problems: list[Problem]
    of_keys: bool


class Validator:
    def __init__(self, verdicts: MutableMapping[str, str] | None = None) -> None:
        """`verdicts` holds what Great Expectations has said of the very same cells, and gains what it says now."""
        self._verdicts = {} if verdicts is None else verdicts
        self.validated: list[Validated] = []

    def validate(self, title: str, checks: Iterable[Check]) -> list[Problem]:
        return self.validate_all({title: checks})[title]

    def validate_all(self, suites: Mapping[str, Iterable[Check]]) -> dict[str, list[Problem]]:
        """A check with no row that it could apply to is left out."""
        work = [
            (title, check, cells, _key(check.expectation, cells))
            for title, checks in suites.items()
            for check in checks
            if _applies(check.expectation, cells := _cells(check))
        ]
        if new := {key: (check.expectation, cells) for _, check, cells, key in work if key not in self._verdicts}:
            answers = second_process.call(unexpected, list(new.values()))
            self._verdicts.update(zip(new, map(json.dumps, answers), strict=True))
        problems: dict[str, list[Problem]] = {title: [] for title in suites}
        for title, check, cells, key in work:
            positions = json.loads(self._verdicts[key])
            failed = _rows_behind(check, cells, positions) if positions else pl.DataFrame()
            found = check.blame(failed) if failed.height else []
            rows = check.rows.lazy().filter(check.expectation.scope).select(pl.len()).collect().item()
            self.validated.append(
                Validated(title, check.statement, check.expectation, rows, failed.height, found, check.of_keys)
            )
            problems[title] += found
        return problems


def _key(expectation: Expectation, cells: pl.DataFrame) -> str:
    digest = hashlib.sha256(repr(replace(expectation, listing=None)).encode())
    for frame in (cells, expectation.listing):
        if frame is not None:
            digest.update(f"{frame.schema}{frame.height}".encode() + frame.hash_rows().to_numpy().tobytes())
    return digest.hexdigest()[:32]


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


def _rows_behind(check: Check, cells: pl.DataFrame, positions: list[int]) -> pl.DataFrame:
    rows = check.rows.lazy()
    if check.expectation.across_rows:
        return rows.collect()[positions]
    return rows.join(cells[positions].lazy(), cells.columns, "semi", nulls_equal=True, maintain_order="left").collect()
