"""Which family moves where and when, what the move costs, and how the plants compare."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from prodnet.model.frames import among, attach, total
from prodnet.model.network.costing import cheapest_work
from prodnet.model.network.network import Network
from prodnet.model.problems import listed
from prodnet.pipelines.report import story
from prodnet.pipelines.report.blocks import Block, Cell, Grid, Section, in_unit, number, only_some
from prodnet.pipelines.report.labels import labels
from prodnet.pipelines.report.plan_sections import across_periods
from prodnet.pipelines.warehouse.stored import StoredRun

c = pl.col
_KEYS = ["plant", "family", "period"]
_MOST_MOVES = 40


def family_sections(run: StoredRun) -> Iterator[Section]:
    if not run["allocations"].height:
        return
    network, currency = run.network(), run.currency
    made = attach(run["production"], network.family, ["product"])
    states = attach(run["allocations"], total(made, _KEYS, units=c("quantity")), _KEYS).with_columns(
        c("units").fill_null(0)
    )
    moving = states.filter((c("qualified") | c("dropped")).any().over("family"))
    blocks: list[Block] = []
    if moving.height:
        shown = moving.filter((c("is_qualified") | c("dropped")).any().over("plant", "family"))
        cells = sorted(across_periods(run, shown, ["family", "plant"], _state).items(), key=lambda item: item[0])
        note = f"Units made {run.calendar.per}. ▲ qualifies, ▼ stops. Families that stay where they are are left out."
        blocks.append(
            Grid("", ["", *run.headings], [[Cell(" at ".join(key)), *own] for key, own in cells], note, 30, "timeline")
        )
    moves = states.filter("qualified").sort("qualification_cost", descending=True, maintain_order=True)
    if moves.height:
        header = [
            "Move",
            in_unit("Qualification", currency),
            "Compared with",
            in_unit("Work per unit", currency),
            in_unit("Delivery per unit", currency),
            "Their load",
        ]
        note = (
            "Each pair is the new plant's figure, then the least among the plants that were qualified at the start, "
            "for the same products and customers in the move's busiest period. Work is processing and wages; delivery "
            "is freight and duty. Their load is that of their fullest segment for these products. "
            + only_some(_MOST_MOVES, moves.height, "moves")
        )
        rows = [_move(run, network, states, made, move) for move in moves.head(_MOST_MOVES).to_dicts()]
        blocks.append(Grid("What each move costs, and what speaks for it", header, rows, note))
    sentences = story.qualifications(run) or ["Every family stays where it is."]
    yield Section("families", "Which family moves where", sentences, blocks)


def _state(row: dict[str, Any]) -> Cell:
    units = number(round(row["units"]))
    if row["is_qualified"]:
        return Cell(f"▲ {units}", "opens") if row["qualified"] else Cell(units, "open")
    return Cell("▼ stops", "closes") if row["dropped"] else Cell("", "shut")


def _move(
    run: StoredRun, network: Network, states: pl.DataFrame, made: pl.DataFrame, move: dict[str, Any]
) -> list[str]:
    plant, family, names = move["plant"], move["family"], labels(run, "plants")
    period = states.filter(plant=plant, family=family).sort("units", maintain_order=True)["period"][-1]
    others = network["allocations"].filter("initially_qualified", c("plant") != plant, family=family, period=period)[
        "plant"
    ]
    own = made.filter(plant=plant, family=family, period=period)
    work = cheapest_work(network, c("period") == period).with_columns(rate=c("unit_cost") + c("wages"))
    lanes = network.with_duty(network.with_freight(network.delivery_lanes().filter(period=period)))
    lanes = lanes.with_columns(rate=c("freight") + c("duty"))
    sent = among(run["deliveries"].filter(plant=plant, period=period), own, ["product"])

    def pair(flows: pl.DataFrame, rates: pl.DataFrame, keys: list[str]) -> str:
        means = []
        for plants in ([plant], others.to_list()):
            least = rates.filter(c("plant").is_in(plants)).group_by(keys).agg(c("rate").min())
            rated = attach(flows, least, keys)
            known = rated.height and not rated["rate"].null_count()
            means.append(
                number(rated.select(c("rate").dot("quantity") / c("quantity").sum()).item() if known else None)
            )
        return " against ".join(means) if flows.height else "–"

    theirs = among(network["routings"].filter(c("plant").is_in(others.implode()), period=period), own, ["product"])
    loads = among(run["segments"].filter(c("hours_available") > 0), theirs, ["period", "plant", "segment"])
    load = loads.select((c("hours_used") / c("hours_available")).max()).item()
    return [
        f"{family} to {names.get(plant, plant)}, {move['period']}",
        number(move["qualification_cost"]),
        listed(names.get(other, other) for other in others) or "–",
        pair(own, work, ["product"]),
        pair(sent, lanes, ["product", "region"]),
        "–" if load is None else f"{load:.0%}",
    ]
