"""A linopy model over flat indexes of the rows that exist, which keeps it sparse."""

import linopy
import numpy as np
import pandas as pd
import xarray as xr

linopy.options["semantics"] = "v1"


class SparseModel:
    FIRST_VARIABLE = 1
    """Variable 0 is fixed at zero. linopy drops a constraint with no terms, so that 0 = 5 would pass; it gets this one.
    """

    def __init__(self) -> None:
        self.model = linopy.Model(sparse=True)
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
        terms = self._terms(
            np.append(variables[kept], np.zeros_like(empty)), np.append(coefficients[kept], np.ones(len(empty)))
        )
        sums = terms.groupby(
            pd.Series(np.append(rows[kept], empty), index=terms.indexes["entry"], name=f"{name}_row")
        ).sum()
        self.model.add_constraints(
            sums, sense, xr.DataArray(limits, coords=[pd.Index(np.arange(len(limits)), name=f"{name}_row")]), name=name
        )

    def minimise(self, coefficients: np.ndarray) -> None:
        self.model.add_objective(self._terms(np.arange(len(coefficients)), coefficients).sum(), overwrite=True)

    def _terms(self, variables: np.ndarray, coefficients: np.ndarray) -> linopy.LinearExpression:
        dims = ("entry", "_term")
        data = {"coeffs": (dims, coefficients[:, None]), "vars": (dims, variables[:, None])}
        return linopy.LinearExpression(xr.Dataset(data, coords={"entry": pd.RangeIndex(len(variables))}), self.model)
