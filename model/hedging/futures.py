"""The futures of a hedge, and its goal."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from prodnet.model.network.network import Network
from prodnet.model.settings import Hedge, Risk


@dataclass(frozen=True)
class Future:
    name: str
    probability: float
    network: Network
    version: str
    """Of its network under the hedge's money goal."""


@dataclass(frozen=True, eq=False)
class Design:
    """What all futures share."""

    states: pl.DataFrame
    levels: pl.DataFrame
    """Headcounts and closing stock, while the futures cannot be told apart."""

    def equals(self, other: "Design") -> bool:
        return self.states.equals(other.states) and np.allclose(self.levels["level"], other.levels["level"], 0, 1e-7)


@dataclass(frozen=True)
class Goal:
    """No future's cost can rise and make this fall. So bounds on the futures' costs give a bound on it."""

    probabilities: tuple[float, ...]
    risk: Risk

    def __call__(self, costs: Sequence[float]) -> float:
        if not np.isfinite(costs).all():
            return np.inf if max(costs) == np.inf else -np.inf
        return (1 - self.risk.weight) * self.expected(costs) + self.risk.weight * self.tail(costs)

    def expected(self, costs: Sequence[float]) -> float:
        return float(np.dot(self.probabilities, costs))

    def tail(self, costs: Sequence[float]) -> float:
        """The mean cost of the worst share of probability."""
        order = np.argsort(costs)[::-1]
        reached = np.minimum(np.cumsum(np.array(self.probabilities)[order]), self.risk.tail)
        return float(np.diff(reached, prepend=0) @ np.array(costs)[order] / reached[-1])


def shared_periods(hedge: Hedge, periods: list[str]) -> list[str]:
    return periods[: periods.index(hedge.until) + 1] if hedge.until else periods


def hedged_version(own: str, hedge: Hedge, futures: Sequence[Future], periods: list[str]) -> str:
    """The order of the futures, and the files that they are in, do not count."""
    facts = sorted((future.name, f"{future.probability:.12g}", future.version) for future in futures)
    text = repr((own, facts, shared_periods(hedge, periods), hedge.risk.weight, hedge.risk.tail))
    return hashlib.sha256(text.encode()).hexdigest()[:12]
