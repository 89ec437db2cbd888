"""Objectives in units that the solver's tolerances suit."""

import numpy as np

from prodnet.model.formulation.program import Program

_WIDEST = 1e12
"""The most that a coefficient may be, in units."""


def unit_of(objective: np.ndarray) -> float:
    """A typical coefficient. Dividing by it makes the search the same in cents as in millions."""
    return max(_typical(objective), float(np.abs(objective).max(initial=0)) / _WIDEST)


def _typical(objective: np.ndarray) -> float:
    sizes = np.abs(objective[objective != 0])
    return float(min(np.median(sizes), 1e3 * np.quantile(sizes, 0.02, method="lower"))) if len(sizes) else 1.0


def tamed(program: Program, objective: np.ndarray) -> np.ndarray:
    """With prices of last resort cut down, as beside them the solver would see no difference between the others.

    No plan costs more by it, so its bounds hold, and a plan that pays none of those prices costs the same.
    """
    return np.where(program.lower >= 0, np.minimum(objective, _WIDEST * _typical(objective)), objective)


def normalised(values: np.ndarray, unit: float) -> np.ndarray:
    """In units, cut to 40 bits so that the last digits of the division leave no trace."""
    mantissa, exponent = np.frexp(values / unit)
    return np.ldexp(np.round(mantissa * 2.0**40), exponent - 40)


def with_goal_held(program: Program, objective: np.ndarray, x: np.ndarray, allowance: float = 0) -> Program:
    """The program, with the objective kept within `allowance` of its value at `x`."""
    if not x[(lower := tamed(program, objective)) < objective].any():
        objective = lower
    unit = unit_of(objective)
    row = normalised(objective, unit)
    reached = float(row @ x)
    return program.with_ceiling(row, reached + allowance / unit + 1e-10 * abs(reached))
