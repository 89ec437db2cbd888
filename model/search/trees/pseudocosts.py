"""What branching has added to bounds so far, which tells where to branch next."""

import numpy as np


class Pseudocosts:
    """Gains and moves have two rows: for the branch down, and for the branch up."""

    def __init__(self, size: int) -> None:
        self._gains, self._moves = np.zeros((2, 2, size))

    def learn(self, keys: int | list[int], side: int, gain: float, move: float) -> None:
        self._gains[side, keys] += gain
        self._moves[side, keys] += move

    def knows(self, keys: np.ndarray | int) -> np.ndarray:
        return self._moves[:, keys].sum(axis=0) > 0

    def rates(self, keys: np.ndarray, unknown: np.ndarray | float) -> np.ndarray:
        """The gain for each unit moved."""
        moves = self._moves[:, keys]
        return np.where(moves > 0, self._gains[:, keys] / np.maximum(moves, 1e-9), unknown)
