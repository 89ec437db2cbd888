"""A linopy model over flat indexes of the rows that exist, which keeps it sparse."""

from collections import defaultdict

import linopy
import numpy as np
import pandas as pd
import xarray as xr

linopy.options["semantics"] = "v1"
_ROWS_PER_CALL = 5000


class SparseModel:
    FIRST_VARIABLE = 1
    """Variable 0 is fixed at zero. linopy drops a constraint with no terms, so that 0 = 5 would pass; it gets this one.
    """

    def __init__(self, named: bool) -> None:
        """A call to linopy takes longer than a small rule does, so unless each must keep its name, they share one."""
        self.model, self._named, self._height = linopy.Model(sparse=True), named, 0
        self._waiting: dict[str, list[tuple[np.ndarray, ...]]] = defaultdict(list)
        """By sense: the row, variable and coefficient of each entry, and the number and limit of each row."""
        self._handed_over: list[np.ndarray] = []
        self.add_variables("nothing", np.zeros(1), np.zeros(1), integer=False)

    def add_variables(self, name: str, lower: np.ndarray, upper: np.ndarray, integer: bool) -> None:
        index = pd.RangeIndex(len(lower), name=f"{name}_row")
        low, high = (xr.DataArray(bound, coords=[index]) for bound in (lower, upper))
        self.model.add_variables(low, high, name=name, integer=integer)

    def add_constraints(
        self,
        name: str,
        rows: np.ndarray,
        variables: np.ndarray,
        coefficients: np.ndarray,
        sense: str,
        limits: np.ndarray,
    ) -> None:
        """One constraint per limit. Each entry adds a coefficient times a variable to its row."""
        kept = coefficients != 0
        empty = np.flatnonzero(np.bincount(rows[kept], minlength=len(limits)) == 0)
        first = sum(len(waiting[-1]) for waiting in self._waiting[sense])
        self._waiting[sense].append(
            (
                np.append(rows[kept], empty) + first,
                np.append(variables[kept], np.zeros_like(empty)),
                np.append(coefficients[kept], np.ones(len(empty))),
                self._height + np.arange(len(limits)),
                limits,
            )
        )
        self._height += len(limits)
        if self._named or first + len(limits) > _ROWS_PER_CALL:
            self._hand_over(name, sense)

    def _hand_over(self, name: str, sense: str) -> None:
        rows, variables, coefficients, numbers, limits = map(
            np.concatenate, zip(*self._waiting.pop(sense), strict=True)
        )
        terms, index = self._terms(variables, coefficients), pd.Index(np.arange(len(limits)), name=f"{name}_row")
        sums = terms.groupby(pd.Series(rows, index=terms.indexes["entry"], name=index.name)).sum()
        self.model.add_constraints(sums, sense, xr.DataArray(limits, coords=[index]), name=name)
        self._handed_over.append(numbers)

    @property
    def row_order(self) -> np.ndarray:
        """Where linopy holds each row, in the order in which they were added."""
        return np.argsort(np.concatenate(self._handed_over))

    def minimise(self, coefficients: np.ndarray) -> None:
        """This completes the model."""
        for number, sense in enumerate(list(self._waiting)):
            self._hand_over(f"rest_{number}", sense)
        self.model.add_objective(self._terms(np.arange(len(coefficients)), coefficients).sum(), overwrite=True)

    def _terms(self, variables: np.ndarray, coefficients: np.ndarray) -> linopy.LinearExpression:
        dims = ("entry", "_term")
        data = {"coeffs": (dims, coefficients[:, None]), "vars": (dims, variables[:, None])}
        return linopy.LinearExpression(xr.Dataset(data, coords={"entry": pd.RangeIndex(len(variables))}), self.model)
