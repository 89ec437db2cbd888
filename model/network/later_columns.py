"""Which of the columns that the first release ignored make a difference in a network.

One that makes none is still ignored, so that files which hold it for another purpose keep their version.
"""

import polars as pl

from prodnet.model.frames import Tables
from prodnet.model.network.expand import filled_cells
from prodnet.model.network.work_plans import FINISHES
from prodnet.model.schema.inputs import INPUTS

c = pl.col
_ROUTING = [key for key in INPUTS["routings"].keys if key not in ("route", "step")]
_SPECIAL = {
    *(("routings", name) for name in ("route", "step", "worker_hours")),
    ("bom", "plant"),
    ("products", "standard_cost"),
}
"""Any other is in effect if a cell differs from its default and it is not `_idle`. A standard cost never is."""


def in_effect(tables: Tables) -> set[tuple[str, str]]:
    """The later columns, by table and name, without which the expanded tables would mean something else."""
    routings, found = tables["routings"], set()
    if _has_work_plans(routings):
        found |= {("routings", "route"), ("routings", "step")}
    if routings.select((c("worker_group").is_not_null() & (c("worker_hours") != c("hours_per_unit"))).any()).item():
        found.add(("routings", "worker_hours"))
    if _has_local_bills(tables["bom"], routings):
        found.add(("bom", "plant"))
    for name, table in INPUTS.items():
        for column in table.columns:
            if column.later and (name, column.name) not in _SPECIAL:
                found |= {(name, column.name)} if tables[name][column.name].ne_missing(column.default).any() else set()
    return found - _idle(tables, found)


def _idle(tables: Tables, filled: set[tuple[str, str]]) -> set[tuple[str, str]]:
    """The filled columns that lack what they would act on."""
    names, idle = {name for _, name in filled}, set()
    rates = {"cost_per_weight", "co2_per_weight"}
    if "weight" not in names or not names & rates:
        idle |= {"weight", *rates}
    if not (names - idle) & {"co2", "co2_per_weight"}:
        idle |= {"co2_price", "co2_cap"}
    if not tables["allocations"].height and not tables["families"].height:
        idle.add("family")
    if not tables["currencies"].height:
        idle.add("currency")
    return {
        (table, name) for table, name in filled if name in idle or (name == "mode" and not _has_modes(table, tables))
    }


def _has_modes(name: str, tables: Tables) -> bool:
    """Some lane has an alternative that differs in its mode alone."""
    return tables[name].height > tables[name].n_unique([key for key in INPUTS[name].keys if key != "mode"])


def without_idle_columns(tables: Tables) -> Tables:
    """As if the files lacked the columns of routings and bom that are not in effect."""
    used, routings, bom = in_effect(tables), tables["routings"], tables["bom"]
    if ("routings", "worker_hours") not in used:
        routings = routings.with_columns(worker_hours="hours_per_unit")
    if ("routings", "step") not in used and _fills(routings, "route", "step"):
        routings = _blank(routings, "route", "step").unique(_ROUTING, keep="first", maintain_order=True)
    if ("bom", "plant") not in used and _fills(bom, "plant"):
        bom = filled_cells(INPUTS["bom"], _blank(bom, "plant"), tables)
    return tables | {"routings": routings, "bom": bom}


def _fills(frame: pl.DataFrame, *names: str) -> bool:
    return any(frame[name].null_count() < frame.height for name in names)


def _blank(frame: pl.DataFrame, *names: str) -> pl.DataFrame:
    return frame.with_columns(pl.lit(None, frame.schema[name]).alias(name) for name in names)


def _has_work_plans(routings: pl.DataFrame) -> bool:
    """Some work plan has two steps, or only route and step tell two different routings apart."""
    if not _fills(routings, "route", "step"):
        return False
    attended = routings.with_columns(pl.when(c("worker_group").is_not_null()).then("worker_hours"))
    different = attended.unique([*_ROUTING, *(column.name for column in INPUTS["routings"].values)])
    return not routings.select(FINISHES.all()).item() or different.height > different.n_unique(_ROUTING)


def _has_local_bills(bom: pl.DataFrame, routings: pl.DataFrame) -> bool:
    """Some plant makes a parent, and leaves out some of its rows."""
    if not _fills(bom, "plant"):
        return False
    makers = routings.select(parent="product", maker="plant").unique()
    owners = bom.select("parent", "plant").unique()
    local = owners.filter(c("plant").is_not_null().any().over("parent")).join(makers, on="parent")
    return bool(local["plant"].ne_missing(local["maker"]).any())
