"""What is left of work plans and local bills when changes remove some of their rows.

It is settled after the last change, since a later one may put the missing step on another segment.
"""

from dataclasses import dataclass, field, replace

import polars as pl

from model.frames import Tables, among, without
from model.network.work_plans import STEP, WORK_PLAN
from model.problems import Problem, quoted

c = pl.col
_BILL = ["parent", "plant"]


@dataclass
class Removals:
    steps: list[tuple[Problem, pl.DataFrame]] = field(default_factory=list)
    """The place of each change, and the steps that it took out of work plans that still have others."""
    bills: list[tuple[Problem, pl.DataFrame]] = field(default_factory=list)
    """Likewise, the local bills whose last row it took."""

    def note(self, place: Problem, named: set[str], before: Tables, after: Tables) -> None:
        """A change whose `where` has `named` a step of routings, or a plant of bom, means to remove just that."""
        left = _stepped(after)
        if not (place.table == "routings" and "step" in named):
            self.steps.append((place, without(_stepped(before), left, STEP)))
        self.steps = [(at, among(lost, left, WORK_PLAN)) for at, lost in self.steps]
        if not (place.table == "bom" and "plant" in named):
            self.bills.append((place, without(before["bom"].drop_nulls("plant"), after["bom"], _BILL)))

    def settled(self, tables: Tables) -> tuple[Tables, list[Problem]]:
        """The tables without the work plans that lack a step, and a warning for each change that had a side effect."""
        warnings = []
        for place, lost in self.steps:
            stepped = _stepped(tables)
            if (lost := among(without(lost, stepped, STEP), stepped, WORK_PLAN)).height:
                warnings.append(replace(place, message=_dropped(lost), severity="warning"))
                tables = tables | {"routings": without(tables["routings"], among(stepped, lost, WORK_PLAN), STEP)}
        for place, lost in self.bills:
            general = tables["bom"].filter(c("plant").is_null())
            made = among(lost, tables["routings"].rename({"product": "parent"}), _BILL)
            if (lost := among(without(made, tables["bom"], _BILL), general, ["parent"])).height:
                warnings.append(replace(place, message=_fallen_back(lost), severity="warning"))
        return tables, warnings


def _stepped(tables: Tables) -> pl.DataFrame:
    return tables["routings"].filter(c("step").is_not_null()).select(STEP)


def _more(count: int, what: str) -> str:
    return f" So it is with {count - 1:,} more {what}{'s' * (count > 2)}." * (count > 1)


def _dropped(lost: pl.DataFrame) -> str:
    first = lost.sort(STEP).row(0, named=True)
    route = f" (route {quoted(first['route'])})" if first["route"] else ""
    return (
        f"This leaves no routing for step {first['step']:.12g} of {quoted(first['product'])} at "
        f"{quoted(first['plant'])}{route}, so that whole work plan is removed."
        f"{_more(lost.n_unique(['plant', 'product', 'route']), 'work plan')} To keep a work plan, add a routing for "
        "that step. To skip the step, first remove it from routings with `step` in `where`."
    )


def _fallen_back(lost: pl.DataFrame) -> str:
    first = lost.sort(_BILL).row(0, named=True)
    return (
        f"This removes the last row of the bill of {quoted(first['parent'])} at {quoted(first['plant'])}, so the "
        f"rows with no plant now hold there.{_more(lost.n_unique(_BILL), 'bill')} To take no parts there, add a row "
        "for that plant with the quantity 0."
    )
