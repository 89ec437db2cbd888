"""Let rules give way, and find the least that they must."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import polars as pl

from prodnet.model.formulation.build import Formulation
from prodnet.model.formulation.program import Program

_SIGNS = {"<=": [-1], ">=": [1], "=": [1, -1]}


@dataclass(frozen=True)
class Elastic:
    program: Program
    penalty: np.ndarray
    slacks: dict[str, pl.DataFrame]
    """For each rule: the keys of its rows, and the slack `variable` with its `sign`."""

    def shortfalls(self, x: np.ndarray) -> dict[str, pl.DataFrame]:
        """The rows that gave way, and by what `amount`."""
        found = {
            rule: rows.with_columns(amount=pl.Series(x[rows["variable"].to_numpy()]))
            for rule, rows in self.slacks.items()
        }
        return {rule: rows.filter(pl.col("amount") > 1e-6) for rule, rows in found.items()}

    def padded(self, objective: np.ndarray) -> np.ndarray:
        return np.append(objective, np.zeros(self.program.size - len(objective)))


def unmet_demand(formulation: Formulation, program: Program) -> Elastic:
    """Demand may fall short. The penalty is the units that go unmet in all intervals."""
    relaxed = elastic(formulation, program, {"demand": 1})
    rows = formulation.network.calendar.over_all(relaxed.slacks["demand"], "sign")
    relaxed.penalty[rows["variable"].to_numpy()] = rows["sign"].to_numpy()
    return relaxed


def elastic(formulation: Formulation, program: Program, weights: Mapping[str, float]) -> Elastic:
    """Each named rule may give way, at its weight per unit. Demand may only fall short."""
    slacks, size = {}, program.size
    for name in weights:
        if rule := formulation.rules.get(name):
            signs = pl.DataFrame({"sign": [1] if name == "demand" else _SIGNS[rule.sense]})
            rows = rule.rows.join(signs, how="cross", maintain_order="left_right")
            slacks[name] = rows.with_columns(variable=pl.int_range(size, size + rows.height))
            size += rows.height
    added = pl.concat(rows.select("row", "sign", weight=pl.lit(float(weights[name]))) for name, rows in slacks.items())
    return Elastic(
        program.with_slack(added["row"].to_numpy(), added["sign"].to_numpy()),
        np.append(np.zeros(program.size), added["weight"].to_numpy()),
        slacks,
    )
