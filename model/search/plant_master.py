"""Learn what each choice of plants costs at least, by Benders' cuts (1962).

Once the plants are given, the rest falls into pieces, as by product. Each solve of a piece yields a plane below its
cost, or a limit that says what capacity the plants must have together. Both hold for every plan.
"""

from functools import partial

import numpy as np

from prodnet.model.formulation.program import Level, Program
from prodnet.model.search.deadline import Deadline
from prodnet.model.search.growing import Growing, Solved
from prodnet.model.search.pieces import Piece, pieces_of
from prodnet.model.search.planes import LIMIT, Planes

_MOST_VARIABLES = 45_000
_UNMET = 10
"""What a piece cannot meet is bought at so many times its dearest cost."""
_SHORT = 1e-6
_NEARLY_OPEN = 0.999
"""At 1, a price can fall on the bound of a segment instead of its plant, and the cut then fits no other design."""


class PieceFailedError(Exception):
    """HiGHS found no optimum for a piece, so nothing is known of its cost."""


def falls_apart(program: Program) -> bool:
    """Whether each plant is one choice, and the pieces are small enough to be solved a hundred times."""
    plants = program.undecided_plant_states
    return len(np.unique(program.site[plants])) == len(plants) and all(
        piece.program.size <= min(_MOST_VARIABLES, program.size / 3) for piece in _pieces(program)
    )


def _pieces(program: Program) -> list[Piece]:
    return pieces_of(program.within(program.undecided_plant_states, 0, 0))


class Master:
    def __init__(self, whole: Program, objective: np.ndarray, tried: np.ndarray) -> None:
        self.plants, shifted, free = whole.undecided_plant_states, whole.without_fixed(), whole.lower < whole.upper
        self._pieces = [_Piece(shifted, objective, tried, self.plants, piece) for piece in _pieces(whole)]
        fixed_cost = (objective[~free] * whole.lower[~free]).sum()
        self._own = Planes(objective[None, self.plants], np.array([fixed_cost]), np.array([0]))
        self.planes = self._own
        """Piece 0 is what the plants themselves cost."""
        others = abs(whole.matrix) @ (1.0 * (free & (whole.level != Level.PLANT)))
        rules = shifted.keeping(self.plants, np.flatnonzero(others == 0))
        for row in np.flatnonzero(np.diff(rules.matrix.indptr)):
            for sign, limit in ((1, rules.row_upper[row]), (-1, rules.row_lower[row])):
                if np.isfinite(limit):
                    self.planes = self.planes.with_plane(sign * rules.matrix[[row]].toarray()[0], -sign * limit, LIMIT)

    def cost_at(self, states: np.ndarray, deadline: Deadline) -> float:
        """With all but the plants fractional. It is infinite where they lack capacity."""
        found = self._solved(states, deadline)
        return self._own.least_cost(states) + sum(np.inf if lack else cost.value for cost, lack in found)

    def learn(self, states: np.ndarray, deadline: Deadline) -> float:
        """Add the planes at these states. Returns the cost there, with a price on what the pieces cannot meet."""
        states = np.minimum(states, _NEARLY_OPEN)
        found = self._solved(states, deadline)
        for number, (cost, lack) in enumerate(found, 1):
            for solved, piece in ((cost, number), (lack, LIMIT)):
                if solved:
                    height = solved.value - (solved.slopes * states).sum()
                    self.planes = self.planes.with_plane(solved.slopes, height, piece)
        return self._own.least_cost(states) + sum(cost.value for cost, _ in found)

    def _solved(self, states: np.ndarray, deadline: Deadline) -> list[tuple[Solved, Solved | None]]:
        return deadline.run_all([partial(piece.solve, states, deadline) for piece in self._pieces])


class _Piece:
    def __init__(
        self, whole: Program, objective: np.ndarray, tried: np.ndarray, plants: np.ndarray, piece: Piece
    ) -> None:
        columns = np.append(plants, piece.columns)
        own, costs = whole.keeping(columns, piece.rows), np.append(np.zeros(len(plants)), objective[piece.columns])
        idle, by_plants = own.matrix @ np.clip(0, own.lower, own.upper), own.matrix[:, : len(plants)]
        short = np.flatnonzero(idle + by_plants.minimum(0).sum(axis=1) < own.row_lower - 1e-9)
        over = np.flatnonzero(idle + by_plants.maximum(0).sum(axis=1) > own.row_upper + 1e-9)
        soft = own.with_slack(np.append(short, over), np.repeat([1, -1], [len(short), len(over)]))
        self._size, slack = own.size, np.ones(soft.size - own.size)
        tried = np.append(tried[columns] | ~own.flow, slack > 0)
        self._cost = Growing(soft, np.append(costs, _UNMET * (np.abs(costs).max() + 1) * slack), tried)
        self._lack = Growing(soft.waiving(np.flatnonzero(soft.lazy)), np.append(0 * costs, slack), tried)

    def solve(self, plants: np.ndarray, deadline: Deadline) -> tuple[Solved, Solved | None]:
        """Its cost, and what it cannot meet, if anything."""
        if (cost := self._cost.solve(plants, deadline)) is None:
            raise PieceFailedError
        lack = self._lack.solve(plants, deadline) if cost.x[self._size :].sum() > _SHORT else None
        return cost, lack if lack and lack.value > _SHORT else None
