"""From the solver's vector to the result tables."""

from functools import partial

import numpy as np
import polars as pl

from prodnet.model.formulation.build import Formulation
from prodnet.model.formulation.capacity import HOURS_PER_SHIFT, SEGMENT
from prodnet.model.formulation.flows import AT_PLANT
from prodnet.model.formulation.sites import SITES
from prodnet.model.formulation.workforce import CARRIED, CYCLE, GROUP
from prodnet.model.frames import Tables, among, attach, result, summed, total
from prodnet.model.network.bom import parts_used
from prodnet.model.planning.accounts import with_income
from prodnet.model.planning.cost_to_serve import cost_to_serve, opening_stock
from prodnet.model.planning.discounts import claim_discounts
from prodnet.model.planning.duties import duties
from prodnet.model.schema.results import RESULTS

VALUE = pl.col("value")
_NOISE = 1e-9


def valued(formulation: Formulation, family: str, x: np.ndarray) -> pl.DataFrame:
    """A family of variables, with their `value`."""
    return formulation.variables[family].with_columns(value=pl.Series(x[formulation.columns(family)]))


def _in_use(formulation: Formulation, x: np.ndarray, family: str) -> pl.DataFrame:
    return valued(formulation, family, x).filter(VALUE > 0).with_columns(quantity=VALUE)


def read_plan(formulation: Formulation, x: np.ndarray) -> tuple[Tables, np.ndarray]:
    """The plan's tables, and the vector that they state exactly."""
    x = np.where(np.abs(x) < _NOISE, 0, x)[: formulation.program.size]
    x = np.where(formulation.program.level > 0, np.round(x), x).clip(formulation.program.lower)
    tables = {f"{site}s": _states(formulation, site, x) for site in SITES}
    tables |= _flows(formulation, x, tables)
    tables["segments"] = _with_load(tables["segments"], valued(formulation, "shifts", x), tables["operations"])
    tables["workforce"] = _workforce(formulation, x, tables["operations"])
    tables["allocations"] = _allocations(formulation, x)
    tables["discounts"] = claim_discounts(formulation, x, tables)
    tables["sales"] = _sales(formulation, x, tables["deliveries"])
    tables["surplus"] = _surplus(formulation, tables)
    tables |= duties(formulation, partial(_in_use, formulation, x))
    tables["costs"] = formulation.ledger.costs(x)
    tables["payments"] = formulation.ledger.payments(x)
    tables["emissions"] = _emissions(formulation.emissions, x)
    tables["cost_to_serve"] = cost_to_serve(formulation, x, tables)
    return {name: result(name, frame) for name, frame in tables.items()}, x


def _write(
    formulation: Formulation, family: str, x: np.ndarray, source: pl.DataFrame, keys: list[str], column: str
) -> None:
    """Put a derived column into the vector. The solver may leave such values padded where that costs nothing."""
    rows = attach(formulation.variables[family].select(*keys, "variable"), source.select(*keys, column), keys)
    x[rows["variable"].to_numpy()] = rows[column].to_numpy()


def _states(formulation: Formulation, site: str, x: np.ndarray) -> pl.DataFrame:
    keys, is_open = SITES.get(site, ["plant", "family"]), pl.col("is_open")
    before = is_open.shift().over(keys).fill_null(pl.col("initially_open"))
    states = valued(formulation, f"{site}_open", x).with_columns(is_open=VALUE > 0.5)
    states = states.with_columns(opened=is_open & ~before, closed=before & ~is_open)
    _write(formulation, f"{site}_opening", x, states, [*keys, "period"], "opened")
    _write(formulation, f"{site}_closing", x, states, [*keys, "period"], "closed")
    return states


def _allocations(formulation: Formulation, x: np.ndarray) -> pl.DataFrame:
    states = _states(formulation, "allocation", x).with_columns(pl.col("qualification_cost") * pl.col("opened"))
    return states.rename({"is_open": "is_qualified", "opened": "qualified", "closed": "dropped"})


def _sales(formulation: Formulation, x: np.ndarray, deliveries: pl.DataFrame) -> pl.DataFrame:
    keys, network = RESULTS["sales"].keys, formulation.network
    sales = attach(network.demand(), total(deliveries, keys, delivered=pl.col("quantity")), keys)
    sales = attach(sales, valued(formulation, "lost", x).select(*keys, lost=VALUE), keys)
    sales = sales.with_columns(pl.col("delivered", "lost").fill_null(0), demand="quantity")
    return with_income(sales, formulation.ledger.amounts(x), formulation.variables["deliveries"])


def _flows(formulation: Formulation, x: np.ndarray, states: Tables) -> Tables:
    closed_plants, closed_segments = (states[name].filter(~pl.col("is_open")) for name in ("plants", "segments"))
    flows = {}
    for family in ("operations", "production", "external", "transfers", "deliveries", "purchases", "stock"):
        rows = valued(formulation, family, x).filter(VALUE > 0)
        # Within its tolerance the solver may leave a trace at a closed site. More than a trace is left for the audit.
        traces = rows.filter(VALUE < 1e-5)
        for end in {"plant", "from_plant", "to_plant"} & set(rows.columns):
            x[among(traces.rename({end: "plant"}), closed_plants, ["plant", "period"])["variable"].to_numpy()] = 0
        if family == "operations":
            x[among(traces, closed_segments, SEGMENT)["variable"].to_numpy()] = 0
        flows[family] = _in_use(formulation, x, family)
    for family in ("production", "transfers"):
        flows[family] = total(flows[family], RESULTS[family].keys, quantity=VALUE)
    in_time = pl.col("period").cast(pl.Enum(formulation.network.periods))
    flows["operations"] = total(
        flows["operations"],
        RESULTS["operations"].keys,
        quantity=VALUE * pl.col("starts"),
        hours=VALUE * pl.col("hours_per_unit"),
        worker_hours=VALUE * pl.col("worker_hours") * pl.col("worker_group").is_not_null(),
    ).sort(in_time, "plant", "product", "route", "step", maintain_order=True)
    implied = valued(formulation, "implied_purchases", x).filter(VALUE > 0).with_columns(pl.col("quantity") * VALUE)
    keys = ["period", "source", "plant", "product"]
    bought = pl.concat(frame.select(*keys, "quantity") for frame in (flows["purchases"], implied))
    flows["purchases"] = total(bought, keys, quantity=pl.col("quantity")).rename({"source": "supplier"})
    flows["external"] = flows["external"].rename({"source": "external_unit"})
    return flows


def _with_load(segments: pl.DataFrame, shifts: pl.DataFrame, operations: pl.DataFrame) -> pl.DataFrame:
    segments = attach(segments, shifts.select(*SEGMENT, shifts=VALUE), SEGMENT)
    segments = attach(segments, total(operations, SEGMENT, hours_used=pl.col("hours")), SEGMENT)
    return segments.with_columns(pl.col("hours_used").fill_null(0), hours_available=HOURS_PER_SHIFT * pl.col("shifts"))


def _workforce(formulation: Formulation, x: np.ndarray, operations: pl.DataFrame) -> pl.DataFrame:
    worked = total(operations, GROUP, hours_worked=pl.col("worker_hours"))
    groups = attach(valued(formulation, "headcount", x), worked, GROUP)
    change = VALUE - VALUE.shift().over("plant", "worker_group").fill_null(pl.col("initial_headcount"))
    # The least flexitime that does the work: hours beyond the regular ones, given back wherever there is room.
    beyond = pl.col("hours_worked") - pl.col("hours_per_period") * VALUE
    allowance = pl.col("flex_hours_per_period") * VALUE
    extra, room = beyond.clip(0, allowance), (-beyond).clip(0, allowance)
    balance = pl.col("flex_before") + summed(extra).over(CYCLE)
    given_back, made_up = (
        (hours / summed(space).over(CYCLE)).fill_nan(0).clip(0, 1) * space
        for hours, space in ((balance, room), (-balance, allowance - extra))
    )
    groups = groups.with_columns(pl.col("hours_worked").fill_null(0)).with_columns(
        headcount=VALUE,
        hires=change.clip(0),
        layoffs=(-change).clip(0),
        flex_hours=(extra - given_back + made_up).round(9) + 0.0,
    )
    values = groups.with_columns(flexitime=pl.col("flex_hours") + CARRIED)
    for family in ("hires", "layoffs", "flexitime"):
        _write(formulation, family, x, values, GROUP, family)
    return groups


def _surplus(formulation: Formulation, flows: Tables) -> pl.DataFrame:
    network, quantity = formulation.network, pl.col("quantity")
    used = parts_used(flows["production"].rename({"product": "parent", "quantity": "made"}), network)
    moves = [
        *(flows[name] for name in ("production", "external", "purchases")),
        flows["transfers"].rename({"to_plant": "plant"}),
        flows["transfers"].with_columns(-quantity, plant="from_plant"),
        flows["deliveries"].with_columns(-quantity),
        used.with_columns(-quantity * pl.col("made"), product="child"),
        flows["stock"].with_columns(-quantity / network.calendar.count),
        opening_stock(network, flows["stock"]).with_columns(quantity / network.calendar.count),
    ]
    stacked = pl.concat(move.select(*AT_PLANT, quantity) for move in moves)
    left = total(stacked, AT_PLANT, quantity=quantity, turnover=quantity.abs())
    return left.filter(quantity > 1e-6 + _NOISE * pl.col("turnover"))


def _emissions(rates: pl.DataFrame, x: np.ndarray) -> pl.DataFrame:
    amounts = rates.with_columns(amount=pl.col("rate") * pl.Series(x[rates["variable"].to_numpy()]))
    return total(amounts.filter(pl.col("amount") != 0), RESULTS["emissions"].keys, amount=pl.col("amount"))
