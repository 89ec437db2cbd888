"""A thin layer that states linopy variables and constraints in terms of Polars frames.

Variables and constraints run over flat indexes of the rows that exist, which keeps the model sparse.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import polars as pl

from prodnet.model.formulation.ledger import Ledger
from prodnet.model.formulation.repairs import Repair
from prodnet.model.frames import Tables
from prodnet.model.network.network import Network
from prodnet.model.network.origins import origins_of

if TYPE_CHECKING:
    from prodnet.model.formulation.sparse_model import SparseModel

Sense = Literal["<=", ">=", "="]
Role = Literal["rule", "link", "tie", "helper", "cut"]
"""A rule is the planner's. A link ties flows to an open site by a bound that some optimum keeps, and a tie is a link
that often binds. Helpers and cuts only tighten the relaxation. The search adds links and cuts only where they are
violated."""
Value = float | str | pl.Expr


@dataclass(frozen=True)
class Rule:
    rows: pl.DataFrame
    """The keys of each constraint, and its number in `row`."""
    sense: Sense
    role: Role
    repair: Repair | None


def expression(value: Value) -> pl.Expr:
    """A number, a column's name or an expression, as floats."""
    chosen = pl.col(value) if isinstance(value, str) else value if isinstance(value, pl.Expr) else pl.lit(value)
    return chosen.cast(pl.Float64)


def term(variables: pl.DataFrame, coefficient: Value = 1, **keys: str) -> pl.DataFrame:
    """Variables times a coefficient. `keys` says which column stands for a key of the rule, as in plant="to_plant"."""
    return variables.with_columns(coefficient=expression(coefficient), **keys)


def empty_model(named: bool = False) -> "SparseModel":
    """The first one loads linopy and what that needs, which takes longer than a small model's build."""
    from prodnet.model.formulation.sparse_model import SparseModel  # only here, as a reuse needs none of it

    return SparseModel(named)


class Builder:
    def __init__(self, network: Network, named: bool = False) -> None:
        self.network, self.options, self.calendar = network, network.options, network.calendar
        self.linopy, self.origins = empty_model(named), origins_of(network)
        self.variables: Tables = {}
        """Each family's rows, with the variable's number in `variable`."""
        self.rules: dict[str, Rule] = {}
        self.ledger = Ledger(network)
        self.emissions: list[pl.DataFrame] = []
        self._forced: list[pl.DataFrame] = []
        self._forced_is_read = False
        self.size, self.height = self.linopy.FIRST_VARIABLE, 0

    def __getitem__(self, name: str) -> pl.DataFrame:
        return self.variables[name]

    def table(self, name: str) -> pl.DataFrame:
        """An input table, with the number of each row's period in `t`."""
        number = pl.col("period").replace_strict(self.network.position, return_dtype=pl.Int64)
        return self.network.values(name).with_columns(t=number)

    def held(self, decision: str) -> pl.Expr:
        """The periods in which a decision stays at its initial state (rules 15 and 16)."""
        if decision in self.options.freeze:
            return pl.col("t") >= 0
        return pl.col("t") < (1 if self.options.first_period == "fixed" else 0)

    def add_variables(
        self, name: str, rows: pl.DataFrame, lower: Value = 0, upper: Value = np.inf, integer: bool = False
    ) -> pl.DataFrame:
        if rows.height:
            self.linopy.add_variables(name, _evaluate(rows, lower), _evaluate(rows, upper), integer)
        self.variables[name] = rows.with_columns(variable=pl.int_range(self.size, self.size + rows.height))
        self.size += rows.height
        return self.variables[name]

    def add_rule(
        self,
        name: str,
        rows: pl.DataFrame,
        keys: list[str],
        terms: Iterable[pl.DataFrame],
        sense: Sense,
        limit: Value = 0,
        role: Role = "rule",
        repair: Repair | None = None,
        forces: str | None = None,
    ) -> None:
        """One constraint for each of `rows`: the sum of the terms with the same keys, against the limit.

        With `repair`, the rule can be named as the cause where there is no plan. `forces` is for a rule that can call
        for more of a product than demand does, and names the column of `rows` with those units.
        """
        if forces:
            self.force(name, rows, forces)
        numbered = rows.select(keys).with_columns(row=pl.int_range(pl.len()))
        self.rules[name] = Rule(numbered.with_columns(pl.col("row") + self.height), sense, role, repair)
        if not rows.height:
            return
        entries = pl.concat(
            frame.select(*keys, "variable", "coefficient")
            .join(numbered, on=keys, nulls_equal=True, maintain_order="left")
            .select("row", "variable", "coefficient")
            for frame in terms
        )
        row, variable, coefficient = (column.to_numpy() for column in entries)
        self.linopy.add_constraints(name, row, variable, coefficient, sense, _evaluate(rows, limit))
        self.height += rows.height

    def add_limit(
        self, name: str, variables: pl.DataFrame, keys: list[str], sense: Sense, limit: Value, **more: Any
    ) -> None:
        """A limit on the sum of the variables with the same keys, wherever the limit is not blank."""
        limited = variables.filter(expression(limit).is_not_null())
        rows = limited.unique(keys, keep="first", maintain_order=True)
        self.add_rule(name, rows, keys, [term(limited)], sense, limit, **more)

    def force(self, name: str, rows: pl.DataFrame, units: Value) -> None:
        """The rule `name` can call for these units of each row's product beyond demand."""
        if self._forced_is_read:
            raise RuntimeError(f"{name} forces surplus, so it must be stated before the bounds that count it")
        self._forced.append(rows.select("product", "period", quantity=expression(units)))

    def forced(self) -> list[pl.DataFrame]:
        """For each rule that forces surplus: product, period and quantity. No such rule may follow."""
        self._forced_is_read = True
        return list(self._forced)

    def charge(self, category: str, variables: pl.DataFrame, rate: Value) -> None:
        """Book `rate` for each unit of the variables, in each interval of their period. Money received is negative."""
        self.ledger.book(category, variables, expression(rate))

    def charge_once(self, category: str, variables: pl.DataFrame, rate: Value, invested: bool = False) -> None:
        self.ledger.book_once(category, variables, expression(rate), invested)

    def emit(self, source: str, variables: pl.DataFrame, rate: Value) -> None:
        """Likewise for the CO2 of one interval."""
        emitted = variables.select("variable", "period", "plant", source=pl.lit(source), rate=expression(rate))
        self.emissions.append(emitted.filter(pl.col("rate") != 0))


def _evaluate(rows: pl.DataFrame, value: Value) -> np.ndarray:
    return rows.with_columns(_value=expression(value))["_value"].to_numpy(writable=True)
