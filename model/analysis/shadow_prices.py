"""What one more unit of a limit saves, and one more of demand costs, from a plan's linear program piece by piece."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import sparse

from prodnet.model.formulation.build import Formulation
from prodnet.model.formulation.program import Program
from prodnet.model.planning.elastic import elastic
from prodnet.model.search.deadline import Deadline
from prodnet.model.search.lp.column_generation import optimum_from
from prodnet.model.search.lp.pieces import Piece, pieces_of
from prodnet.model.search.presolve import Presolver
from prodnet.model.search.scaling import normalised, unit_of
from prodnet.model.search.solvers.highs import Highs, Status, checked

_NUDGE = 1e-3


@dataclass(frozen=True)
class Question:
    program: Program
    """With the plan's whole numbers fixed."""
    objective: np.ndarray
    rows: np.ndarray
    """The limits to price."""
    serving: Program
    """With the bounds under which more demand is served."""
    in_use: np.ndarray
    """The variables to start from."""


def fill(
    formulation: Formulation, question: Question, prices: np.ndarray, marginal: np.ndarray, deadline: Deadline
) -> None:
    """Each price is written as soon as it is known, so that those stay if time runs out."""
    program, demand, unit = question.program, formulation.rows("demand"), unit_of(question.objective)
    eased = program.row_upper.copy()
    eased[np.append(question.rows, demand)] += _NUDGE
    possible = Presolver(replace(program, row_upper=eased)).narrowed(program.lower, program.upper)[0].upper
    relaxed = elastic(formulation, replace(program, upper=possible), {"demand": 1})
    objective, whole = relaxed.padded(normalised(question.objective, unit)), relaxed.program
    unserved, in_use = np.arange(whole.size) >= program.size, relaxed.padded(question.in_use) > 0
    lower, upper = relaxed.padded(question.serving.lower), np.append(question.serving.upper, whole.upper[unserved])
    scale = max(
        float((np.abs(objective) * np.abs(whole.lower))[np.isfinite(whole.lower)].sum()), np.abs(objective).max(), 1
    )

    def price(piece: Piece) -> None:
        own, short = piece.columns, np.flatnonzero(unserved[piece.columns])
        lp = Highs(piece.program.within(short, 0, 0), objective[own], np.arange(len(piece.rows)))
        if optimum_from(lp, in_use[own], deadline) != Status.kOptimal:
            return
        lp.set(simplex_strategy=1)
        # One more unit of demand may find no room. It then goes unserved, at a price that no real cost comes near.
        penalty = 1e3 * (scale + float((np.abs(lp.objective) * np.abs(lp.x)).sum()))
        asked = np.flatnonzero(np.isin(question.rows, piece.rows))
        for index, saving in _savings(lp, np.searchsorted(piece.rows, question.rows[asked]), deadline):
            prices[asked[index]] = float(f"{saving * unit:.9g}")
        lp.set_costs(short, np.full(len(short), penalty))
        lp.set_bounds(lower[own], np.minimum(upper[own], piece.program.upper))
        for row in np.flatnonzero(piece.rows >= formulation.program.matrix.shape[0]):  # the goals that are held
            lp.set_ceiling(int(row), np.inf)
        asked = np.flatnonzero(np.isin(demand, piece.rows))
        rows = np.searchsorted(piece.rows, demand[asked])
        lp.set_row_values(rows, piece.program.row_upper[rows] + _NUDGE / 10)
        if (duals := _duals(lp, deadline)) is not None:
            marginal[asked] = np.where(np.abs(duals[rows]) < 2e-3 * penalty, duals[rows] * unit + 0.0, np.nan)

    pieces = pieces_of(whole)
    prices[~np.isin(question.rows, np.concatenate([[], *(piece.rows for piece in pieces)]))] = 0
    deadline.run_all([partial(price, piece) for piece in pieces])


def _duals(lp: Highs, deadline: Deadline) -> np.ndarray | None:
    return np.array(lp.native.getSolution().row_dual) if lp.run_to_end(deadline) == Status.kOptimal else None


def _savings(lp: Highs, rows: np.ndarray, deadline: Deadline) -> Iterator[tuple[int, float]]:
    """Where two limits bind together a dual overstates what one more unit saves, so it is nudged and asked again."""
    first = np.array(lp.native.getSolution().row_dual)[rows]
    binding = np.flatnonzero(first < -1e-7)
    yield from ((int(index), 0.0) for index in np.flatnonzero(first >= -1e-7))
    alone = np.fromiter(_binds_alone(lp, rows[binding], deadline), dtype=bool)
    yield from ((index, -first[index]) for index in binding[alone])
    for index in binding[~alone]:
        row = int(rows[index])
        lp.set_ceiling(row, lp.program.row_upper[row] + _NUDGE)
        if (nudged := _duals(lp, deadline)) is not None:
            yield index, -nudged[row] if nudged[row] < -1e-7 else 0.0
        lp.set_ceiling(row, lp.program.row_upper[row])


def _binds_alone(lp: Highs, rows: np.ndarray, deadline: Deadline) -> Iterator[bool]:
    """Whether the basis takes a nudge of each row and breaks nothing. Its dual then holds, which saves a solve."""
    program, x = lp.program, lp.x
    if not len(rows):
        return
    status, basic = lp.native.getBasicVariables()  # type: ignore[attr-defined]
    checked(status, "to show its basis")
    columns = basic[basic >= 0]
    # One line for each row, and then one for each basic variable.
    effects = sparse.vstack([program.matrix[:, columns], sparse.eye_array(len(columns))], format="csr")
    now = np.append(program.matrix @ x, x[columns])
    below = np.minimum(np.append(program.row_lower, program.lower[columns]) - now, 0) - 1e-9
    above = np.maximum(np.append(program.row_upper, program.upper[columns]) - now, 0) + 1e-9
    for row in rows:
        deadline.check()
        status, inverse = lp.native.getBasisInverseCol(int(row))  # type: ignore[attr-defined]
        checked(status, "to show its basis")
        moved = effects @ (_NUDGE * inverse[basic >= 0])
        moved[row] -= _NUDGE
        yield bool(abs(moved[row]) < 1e-9 and (below <= moved).all() and (moved <= above).all())
