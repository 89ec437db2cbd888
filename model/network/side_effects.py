"""What changes do to work plans and local bills beyond the rows that they name.

It is settled after the last change, as a later one may put the missing step on another segment, or add the next part.
"""

from dataclasses import dataclass, field, replace

import polars as pl

from prodnet.model.frames import Tables, among, without
from prodnet.model.network.changes import Change
from prodnet.model.network.work_plans import STEP, WORK_PLAN
from prodnet.model.problems import Problem, listed, quoted

c = pl.col
_BILL = ["parent", "plant"]


@dataclass
class SideEffects:
    steps: list[tuple[Change, pl.DataFrame]] = field(default_factory=list)
    """Each change, and the steps that it took out of work plans that still have others."""
    ended: list[tuple[Change, pl.DataFrame]] = field(default_factory=list)
    """Likewise, the local bills whose last row it took."""
    begun: list[tuple[Change, pl.DataFrame]] = field(default_factory=list)
    """Likewise, the local bills whose first rows it added, each with the parts of the general bill that none names."""

    def note(self, change: Change, before: Tables, after: Tables) -> None:
        """A removal whose `where` names a step of routings, or a plant of bom, means to remove just that."""
        if change.add is not None and change.table == "bom":
            new = without(change.add.drop_nulls("plant"), before["bom"], _BILL).select(_BILL).unique()
            self.begun.append((change, new.join(_general(after).select("parent", "child"), on="parent")))
            self.begun = [(own, without(parts, change.add, parts.columns)) for own, parts in self.begun]
        if change.remove:
            left = _stepped(after)
            if not (change.table == "routings" and "step" in change.where):
                self.steps.append((change, without(_stepped(before), left, STEP)))
            self.steps = [(own, among(lost, left, WORK_PLAN)) for own, lost in self.steps]
            if not (change.table == "bom" and "plant" in change.where):
                self.ended.append((change, without(before["bom"].drop_nulls("plant"), after["bom"], _BILL)))

    def settled(self, tables: Tables) -> tuple[Tables, list[Problem]]:
        """The tables without the work plans that lack a step, and a warning. A bill changed unasked is an error."""
        problems, general = [], _general(tables)
        for change, lost in self.steps:
            stepped = _stepped(tables)
            if "period" not in change.where:  # it holds for the periods that were added since, too
                lost = lost.drop("period").join(tables["periods"].select("period"), how="cross")
            if (lost := among(without(lost, stepped, STEP), stepped, WORK_PLAN)).height:
                problems.append(replace(change.problem(_dropped(lost)), severity="warning"))
                tables = tables | {"routings": without(tables["routings"], among(stepped, lost, WORK_PLAN), STEP)}
        for change, lost in self.ended:
            made = among(lost, tables["routings"].rename({"product": "parent"}), _BILL)
            if (lost := among(without(made, tables["bom"], _BILL), general, ["parent"])).height:
                problems.append(change.problem(_fallen_back(lost)))
        for change, parts in self.begun:
            if (lost := among(among(parts, tables["bom"], _BILL), general, ["parent", "child"])).height:
                problems.append(change.problem(_replaced(lost)))
        return tables, problems


def _stepped(tables: Tables) -> pl.DataFrame:
    return tables["routings"].filter(c("step").is_not_null()).select(STEP)


def _general(tables: Tables) -> pl.DataFrame:
    return tables["bom"].filter(c("plant").is_null())


def _more(count: int, what: str) -> str:
    return f" So it is with {count - 1:,} more {what}{'s' * (count > 2)}." * (count > 1)


def _dropped(lost: pl.DataFrame) -> str:
    first = lost.sort(STEP).row(0, named=True)
    route = f" (route {quoted(first['route'])})" if first["route"] else ""
    return (
        f"This leaves no routing for step {first['step']:.12g} of {quoted(first['product'])} at "
        f"{quoted(first['plant'])}{route}, so that whole work plan is removed."
        f"{_more(lost.n_unique(['plant', 'product', 'route']), 'work plan')} To keep a work plan, add a routing for "
        "that step. To skip the step at every plant, first remove it from routings with `step` in `where`."
    )


def _fallen_back(lost: pl.DataFrame) -> str:
    first = lost.sort(_BILL).row(0, named=True)
    return (
        f"This removes the last row of the bill of {quoted(first['parent'])} at {quoted(first['plant'])}, so the "
        f"rows with no plant would hold there.{_more(lost.n_unique(_BILL), 'bill')} If they should, first remove that "
        "bill, with `plant` in `where`. If not, add the rows for that plant; a quantity of 0 takes no parts."
    )


def _replaced(lost: pl.DataFrame) -> str:
    parent, plant = lost.sort(_BILL).select(_BILL).row(0)
    parts = listed(map(quoted, lost.filter(parent=parent, plant=plant)["child"].sort()), 10)
    return (
        f"Rows for a plant replace the whole bill there, so {quoted(parent)} would be made at {quoted(plant)} without "
        f"{parts}.{_more(lost.n_unique(_BILL), 'bill')} Add a row for that plant for each of them: with its quantity "
        "to keep it, or with 0 to leave it out."
    )
