"""Objectives in units that the solver's tolerances suit."""

import numpy as np

from model.formulation.program import Program


def unit_of(objective: np.ndarray) -> float:
    """A typical coefficient. Dividing by it makes the search the same in cents as in millions."""
    sizes = np.abs(objective[objective != 0])
    return float(max(min(np.median(sizes), 1e3 * np.quantile(sizes, 0.02)), 1e-12 * sizes.max())) if len(sizes) else 1.0


def normalised(values: np.ndarray, unit: float) -> np.ndarray:
    """In units, cut to 40 bits so that the last digits of the division leave no trace."""
    mantissa, exponent = np.frexp(values / unit)
    return np.ldexp(np.round(mantissa * 2.0**40), exponent - 40)


def with_goal_held(program: Program, objective: np.ndarray, x: np.ndarray, allowance: float = 0) -> Program:
    """The program, with the objective kept within `allowance` of its value at `x`."""
    unit = unit_of(objective)
    row = normalised(objective, unit)
    reached = float(row @ x)
    return program.with_ceiling(row, reached + allowance / unit + 1e-10 * abs(reached))
