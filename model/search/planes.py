"""What is known of a choice of plants without solving for its flows: planes below its cost, and limits on it."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import sparse

from prodnet.model.formulation.program import Program

LIMIT = -1


@dataclass(frozen=True)
class Planes:
    """Each is `heights + slopes @ states`, and lies below the cost of its piece. That of a `LIMIT` is at most 0."""

    slopes: np.ndarray
    heights: np.ndarray
    piece: np.ndarray

    def __getitem__(self, which: np.ndarray) -> Self:
        return replace(self, slopes=self.slopes[which], heights=self.heights[which], piece=self.piece[which])

    def with_plane(self, slopes: np.ndarray, height: float, piece: int) -> Self:
        """A limit is scaled to its mean slope, so that its excess counts plants."""
        scale = np.abs(slopes[slopes != 0]).mean() if piece == LIMIT and slopes.any() else 1
        slopes, height = slopes / scale, height / scale
        if piece == LIMIT and (np.isclose(self.slopes, slopes).all(axis=1) & np.isclose(self.heights, height)).any():
            return self
        return type(self)(
            np.vstack([self.slopes, slopes]), np.append(self.heights, height), np.append(self.piece, piece)
        )

    @property
    def limits(self) -> Self:
        return self[self.piece == LIMIT]

    @property
    def by_piece(self) -> list[Self]:
        return [self[self.piece == piece] for piece in range(self.piece.max() + 1)]

    def at(self, states: np.ndarray) -> np.ndarray:
        """Not by BLAS, whose sums depend on the number of cores."""
        return self.heights + np.einsum("rp,p->r", self.slopes, states)

    def least_cost(self, states: np.ndarray) -> float:
        if (self.limits.at(states) > 1e-6).any():
            return np.inf
        return float(sum(planes.at(states).max() for planes in self.by_piece))

    def relaxation(self) -> tuple[Program, np.ndarray]:
        """With its objective. The variables are the states, and then the cost of each piece."""
        plants, pieces = self.slopes.shape[1], self.piece.max() + 1
        costs = np.arange(plants + pieces) >= plants
        matrix = np.hstack([self.slopes, -1.0 * (self.piece[:, None] == np.arange(pieces))])
        program = Program(
            sparse.csr_array(matrix),
            row_lower=np.full(len(matrix), -np.inf),
            row_upper=-self.heights,
            lower=np.where(costs, -np.inf, 0),
            upper=np.where(costs, np.inf, 1),
            level=np.zeros(len(costs), dtype=np.int8),
            lazy=np.zeros(len(matrix), dtype=bool),
            site=np.full(len(costs), -1),
            stake=np.zeros(len(costs)),
            flow=np.zeros(len(costs), dtype=bool),
            period=np.zeros(len(costs), dtype=np.int16),
        )
        return program, 1.0 * costs
