"""The network on a world map (Fig. 1 of the paper), or as a flow diagram where coordinates are missing."""

import json
from functools import cache
from pathlib import Path
from typing import Any

import altair as alt
import polars as pl

from prodnet.model.frames import total
from prodnet.pipelines.report.blocks import OKABE_ITO, OTHERS, NetworkMap
from prodnet.pipelines.report.charts import channels, spec
from prodnet.pipelines.report.labels import labelled
from prodnet.pipelines.warehouse.stored import StoredRun

c = pl.col
_DIAGRAM_REGIONS = 24


@cache
def _countries() -> dict[str, Any]:
    return dict(json.loads((Path(__file__).parent / "static" / "countries-110m.json").read_bytes()))


def network_map(run: StoredRun, height: int = 430) -> NetworkMap:
    """The page's script sums the flows for the chosen period and product, and feeds them to this chart."""
    states, deliveries = labelled(run, run["plants"]), labelled(run, run["deliveries"])
    plants = labelled(run, run.input("plants").unique("plant", maintain_order=True)).filter(
        c("plant").is_in(states.filter(c("is_open") | c("closed"))["plant"].implode())
    )
    volume = total(deliveries, ["region"], volume=c("quantity")).sort("volume", descending=True, maintain_order=True)
    regions = volume.join(labelled(run, run.input("regions")), on="region", maintain_order="left")
    places = pl.concat(
        frame.select(name=key, kind=pl.lit(key), x=c("longitude").cast(pl.Float64), y=c("latitude").cast(pl.Float64))
        for key, frame in (("plant", plants), ("region", regions))
    )
    on_earth = bool(places.height) and not places.select(pl.any_horizontal(c("x", "y").is_null()).any()).item()
    if not on_earth:
        if regions.height > _DIAGRAM_REGIONS:
            kept = regions["region"].head(_DIAGRAM_REGIONS - 1)
            deliveries = deliveries.with_columns(
                region=pl.when(c("region").is_in(kept.implode())).then("region").otherwise(pl.lit(OTHERS))
            )
            places = pl.concat(
                [places.filter(kind="plant"), pl.DataFrame({"name": [*kept, OTHERS], "kind": "region"})], how="diagonal"
            )
        # Plants that only feed other plants stand in a column of their own.
        column = (
            pl.when(c("kind") == "region")
            .then(0.8)
            .when(c("name").is_in(deliveries["plant"].unique().implode()))
            .then(0.4)
            .otherwise(0.1)
        )
        places = places.with_columns(x=column).with_columns(
            y=(pl.int_range(pl.len()).over("x") + 0.5) / pl.len().over("x")
        )
    production, transfers = labelled(run, run["production"]), labelled(run, run["transfers"])
    products = sorted({*production["product"], *deliveries["product"], *transfers["product"]})
    index = {
        kind: {name: n for n, (name, own) in enumerate(places.select("name", "kind").iter_rows()) if own == kind}
        for kind in ("plant", "region")
    }

    def coded(frame: pl.DataFrame, start: str, end: str) -> list[tuple[Any, ...]]:
        codes = {"period": {p: n for n, p in enumerate(run.periods)}, "product": {p: n for n, p in enumerate(products)}}
        keys = [c(key).replace_strict(code, return_dtype=pl.Int64) for key, code in codes.items()]
        ends = [
            c(key).replace_strict(index["region" if key == "region" else "plant"], return_dtype=pl.Int64).alias(alias)
            for key, alias in ((start, "a"), (end, "b"))
        ]
        return (
            total(frame.select(*keys, *ends, "quantity"), ["period", "product", "a", "b"], quantity=c("quantity"))
            .with_columns(c("quantity").round(2))
            .rows()
        )

    known = {row["product"]: row for row in labelled(run, run.input("products")).iter_rows(named=True)}
    data = {
        "periods": run.headings,
        "products": [[product, known[product]["kind"], known[product]["family"]] for product in products],
        "places": places.to_dicts(),
        "open": [
            [index["plant"][plant] for plant in states.filter("is_open", period=period)["plant"]]
            for period in run.periods
        ],
        "made": coded(production, "plant", "plant"),
        "flows": coded(deliveries, "plant", "region") + coded(transfers, "from_plant", "to_plant"),
    }
    note = (
        "Circles are plants, sized by output; hollow ones are closed. Squares are customer regions. "
        "Blue lines are deliveries and orange ones transfers, wider for more units."
    )
    tallest = int(places.group_by("x").len()["len"].to_numpy().max(initial=1))
    chart = _chart(places, on_earth, height if on_earth else max(200, 34 * tallest))
    return NetworkMap(
        chart,
        data | {"onEarth": on_earth},
        note
        + (
            " Outlines: Natural Earth."
            if on_earth
            else " Give every plant and region a latitude and longitude to see a map."
        ),
    )


def _chart(places: pl.DataFrame, on_earth: bool, height: int) -> dict[str, Any]:
    if on_earth:
        at: dict[str, Any] = {
            "longitude": {"field": "x", "type": "quantitative"},
            "latitude": {"field": "y", "type": "quantitative"},
        }
        to: dict[str, Any] = {"longitude2": {"field": "x2"}, "latitude2": {"field": "y2"}}
    else:
        at = {
            axis: {
                "field": axis,
                "type": "quantitative",
                "axis": None,
                "scale": {"domain": [0, 1], "reverse": axis == "y"},
            }
            for axis in "xy"
        }
        to = {"x2": {"field": "x2"}, "y2": {"field": "y2"}}

    def literal(field: str, kind: str = "quantitative") -> dict[str, Any]:
        return {"field": field, "type": kind, "scale": None}

    units = {"field": "units", "type": "quantitative", "format": ",.0f"}
    flows = (
        alt.Chart({"name": "flows"})
        .mark_rule(opacity=0.6, strokeCap="round")
        .encode(
            **channels(
                **at,
                **to,
                strokeWidth=literal("width"),
                stroke={
                    "field": "kind",
                    "type": "nominal",
                    "scale": {"domain": ["delivery", "transfer"], "range": OKABE_ITO[:2]},
                    "legend": None,
                },
                tooltip=[{"field": "from"}, {"field": "to"}, units],
            )
        )
    )
    nodes = alt.Chart({"name": "places"}).encode(**channels(**at))
    points = nodes.mark_point(stroke="#1c2530", strokeWidth=1.2, opacity=0.95).encode(
        **channels(
            size=literal("size"),
            shape=literal("shape", "nominal"),
            fill=literal("fill", "nominal"),
            tooltip=[{"field": "name"}, {"field": "state", "title": "is"}, units],
        )
    )
    text = {"text": {"field": "label"}}
    layers = [flows, points]
    style: dict[str, Any] = {
        "dy": {"expr": "datum.dy"},
        "fontWeight": {"expr": "datum.kind == 'plant' ? 'bold' : 'normal'"},
        "dx": {"expr": "datum.dx"},
        "fontSize": 12,
        "limit": 130,
    }
    layers += [
        nodes.mark_text(**colours, **style).encode(**channels(**text))
        for colours in ({"stroke": "white", "strokeWidth": 3}, {"color": "#1c2530"})
    ]
    built = spec(alt.layer(*layers), None, height)
    built["datasets"] = {"flows": [], "places": []}
    if on_earth:
        x, y = places["x"].to_numpy(), places["y"].to_numpy()
        pad = 3 + 0.08 * max(float(x.max() - x.min()), float(y.max() - y.min()))
        corners = [
            [max(x.min() - pad, -180), max(y.min() - pad, -85)],
            [min(x.max() + pad, 180), min(y.max() + pad, 85)],
        ]
        frame = {
            "type": "Feature",
            "properties": {},
            "geometry": {"type": "MultiPoint", "coordinates": [list(map(float, corner)) for corner in corners]},
        }
        land = {
            "data": {"values": _countries(), "format": {"type": "topojson", "feature": "countries"}},
            "mark": {
                "type": "geoshape",
                "fill": "#e9edf1",
                "stroke": "white",
                "strokeWidth": 0.5,
                "clip": True,
                "aria": False,
            },
        }
        built |= {
            "layer": [land, *built["layer"]],
            "projection": {"type": "equirectangular", "fit": frame},
            "autosize": {"type": "none"},
            "padding": 0,
        }
    return built
