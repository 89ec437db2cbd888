"""A tabu search (Glover, 1986) for plants that the planes hold to be cheap. A step opens one, closes one, or both.

Tight capacities leave few designs, and HiGHS takes seconds to find one. Here a step may break a limit, at a price that
rises for as long as it does, and takes under a millisecond.
"""

import numpy as np

from prodnet.model.search.deadline import Deadline
from prodnet.model.search.planes import Planes

_STEPS = 400
_HIGHEST, _SHORTLIST = 6, 60
"""The highest planes of each piece rank all moves, and all planes then cost the best."""
_DEARER, _CHEAPER = 1.05, 0.97


def designs_below(
    ceiling: float, planes: Planes, start: np.ndarray, movable: np.ndarray, rng: np.random.Generator, deadline: Deadline
) -> list[np.ndarray]:
    """Those that it passes, which keep every limit."""
    # One more plant, which has no effect, stands for opening or closing none.
    padded = Planes(np.pad(planes.slopes, ((0, 0), (0, 1))), planes.heights, planes.piece)
    limits, pieces, none = padded.limits, padded.by_piece, len(start)
    states, rests, found = np.append(start, 0), np.where(np.append(movable, False), 0, _STEPS), {}
    typical = max(np.abs(piece.slopes).mean() for piece in pieces) + 1e-9
    prices = np.full(len(limits.heights), typical / 4)
    for step in range(_STEPS):
        deadline.check()
        closing, opening = (np.append(np.flatnonzero((states == now) & (rests <= step)), none) for now in (1, 0))
        excess = limits.at(states)
        prices = (prices * np.where(excess > 0, _DEARER, _CHEAPER)).clip(typical / 20, typical * 100)
        near, every = excess > -2 * np.abs(limits.slopes).max(axis=1, initial=0), (closing[:, None], opening[None, :])
        fines = np.einsum("r,rco->co", prices[near], np.maximum(_after(limits[near], states, *every) - 1e-9, 0))
        highest = [piece[np.argsort(-piece.at(states))[:_HIGHEST]] for piece in pieces]
        # The last move changes nothing.
        ranks = (fines + sum(_after(piece, states, *every).max(axis=0) for piece in highest)).ravel()[:-1]
        if not len(ranks):
            break
        moves = np.argpartition(ranks, min(_SHORTLIST, len(ranks)) - 1)[:_SHORTLIST]
        closed, opened, fines = closing[moves // len(opening)], opening[moves % len(opening)], fines.ravel()[moves]
        costs = np.sum([_after(piece, states, closed, opened).max(axis=0) for piece in pieces], axis=0)
        for move in np.flatnonzero((fines == 0) & (costs < ceiling)):
            design = _moved(states, closed[move], opened[move])[:none]
            found[design.tobytes()] = design
        best = np.argmin(costs + fines)
        states = _moved(states, closed[best], opened[best])
        rests[[closed[best], opened[best], none]] = step + rng.integers(3, 9), step + rng.integers(2, 5), _STEPS
    return list(found.values())


def _after(planes: Planes, states: np.ndarray, closed: np.ndarray, opened: np.ndarray) -> np.ndarray:
    """The height of each plane after each move."""
    return (planes.at(states)[:, None] - planes.slopes)[:, closed] + planes.slopes[:, opened]


def _moved(states: np.ndarray, closed: int, opened: int) -> np.ndarray:
    moved = states.copy()
    moved[closed], moved[opened] = 0, 1
    return moved
