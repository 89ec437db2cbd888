"""The cash of a plan against that of doing nothing, and the figures that a board asks for."""

from typing import Any

import numpy as np
import polars as pl

from prodnet.model.frames import attach, result, total
from prodnet.model.network.calendar import Calendar
from prodnet.model.planning.plan import Plan
from prodnet.model.schema.money import CATEGORIES

c = pl.col
_NOISE = 1e-9
"""Of the money on both sides. A smaller difference is rounding, and would give the differences a sign."""


def cash_flow(calendar: Calendar, plan: Plan, today: Plan) -> pl.DataFrame:
    """A row for every interval, in each category that either side has."""
    sides = {"plan": plan} | ({"status_quo": today} if today.exists else {})
    paid = pl.concat(side.tables["payments"] for side in sides.values())
    length = max([len(calendar.intervals), *(paid["interval"] + 1)])
    periods = [*calendar.intervals, *[None] * (length - len(calendar.intervals))]
    categories = pl.Series("category", [name for name in CATEGORIES if name in paid["category"]], pl.String)
    rows = pl.DataFrame({"interval": range(length), "period": periods})
    rows = rows.join(categories.to_frame(), how="cross", maintain_order="left_right")
    for name, side in sides.items():
        own = side.tables["payments"].select("interval", "category", (-c("amount")).alias(name))
        rows = attach(rows, own, ["interval", "category"]).with_columns(c(name).fill_null(0))
    rows, apart = result("cash_flow", rows), c("plan") - c("status_quo")
    return rows.with_columns(difference=pl.when(apart.abs() <= _NOISE * c("plan").abs()).then(0.0).otherwise(apart))


def by_interval(flows: pl.DataFrame) -> np.ndarray:
    """The differences of a cash flow, in all categories together."""
    sums = total(flows, ["interval"], net=c("difference"), gross=c("plan").abs())
    return sums.select(pl.when(c("net").abs() > _NOISE * c("gross")).then("net").otherwise(0.0)).to_series().to_numpy()


def figures(differences: np.ndarray, rate: float) -> dict[str, Any]:
    """What follows from the cash of each interval."""
    discounted = differences * (1 + rate) ** -np.arange(len(differences), dtype=float)
    return {
        "npv": float(discounted.sum()),
        "irr": _irr(differences),
        "payback": _payback(differences),
        "discounted_payback": _payback(discounted),
        "peak_funding": 0.0 - float(_running(differences).min(initial=0)),
    }


def _running(cash: np.ndarray) -> np.ndarray:
    sums = cash.cumsum()
    return np.where(np.abs(sums) > _NOISE * np.abs(cash).sum(), sums, 0)


def _payback(cash: np.ndarray) -> int | None:
    first = int(np.flatnonzero(_running(cash) < 0).max(initial=-1)) + 1
    return first if not first or first < len(cash) else None


def _irr(cash: np.ndarray) -> float | None:
    """With one change of sign there is exactly one."""
    signs = np.sign(cash[cash != 0])
    if np.count_nonzero(np.diff(signs)) != 1 or signs[0] > 0:
        return None
    from scipy.optimize import brentq  # slow to import, and many plans invest nothing

    intervals = np.flatnonzero(cash)
    sizes = np.log(np.abs(cash[intervals]))

    def lead(growth: float) -> float:
        """Of earnings over payments, in logarithms, which no rate makes overflow."""
        worths = sizes - growth * intervals
        return float(np.logaddexp.reduce(worths[signs > 0]) - np.logaddexp.reduce(worths[signs < 0]))

    return float(np.expm1(brentq(lead, -200, 200, xtol=1e-14)))
