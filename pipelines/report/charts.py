"""Altair charts. Names from the data appear only as data, never in an expression."""

from typing import Any

import altair as alt
import polars as pl

from prodnet.pipelines.report.blocks import OKABE_ITO

_CONFIG = {
    "font": "system-ui, sans-serif",
    "view": {"stroke": None},
    "axis": {
        "labelFontSize": 12,
        "titleFontSize": 12,
        "titleFontWeight": "normal",
        "gridColor": "#e8ebef",
        "labelLimit": {"expr": "containerSize()[0] < 520 ? 130 : 220"},
    },
    "axisX": {"labelAngle": 0, "labelOverlap": True, "labelSeparation": 8},
    "legend": {
        "orient": "bottom",
        "labelFontSize": 12,
        "title": None,
        "columns": {"expr": "containerSize()[0] < 520 ? 2 : 4"},
    },
    "range": {"category": OKABE_ITO},
}
_LONG_LABELS = {"expr": "containerSize()[0] < 520 ? 170 : 360"}


def spec(chart: Any, rows: pl.DataFrame | None, height: int = 260) -> dict[str, Any]:
    """Validation against the Vega-Lite schema is left to the tests, as it takes longer than the rest of the report."""
    built = chart.properties(width="container", height=height).to_dict(validate=False)
    built |= {"config": _CONFIG, "autosize": {"type": "fit-x", "contains": "padding"}}
    built.pop("datasets", None)
    return built | {"data": {"values": rows.to_dicts()}} if rows is not None else built


def channels(**encodings: Any) -> dict[str, Any]:
    """Altair's classes for these dicts. To find them itself, it would index its whole schema for each one."""

    def channel(name: str, own: Any) -> Any:
        if isinstance(own, list):
            return [channel(name, part) for part in own]
        return getattr(alt, name[0].upper() + name[1:] + "Datum" * ("datum" in own))(**own)

    return {name: channel(name, own) for name, own in encodings.items()}


def base() -> alt.Chart:
    return alt.Chart({"name": "rows"})


def in_money(values: pl.Series, currency: str) -> tuple[float, str]:
    """A divisor that keeps axis labels short, and the unit that it gives."""
    top = float(values.abs().to_numpy().max(initial=0))
    divisor, word = (1e6, "million") if top >= 1e6 else (1e3, "thousand") if top >= 1e4 else (1, "")
    return divisor, f"{word} {currency}".strip() or "money"


def stacked(rows: pl.DataFrame, unit: str, order: list[str], by: str = "plant") -> dict[str, Any]:
    """Columns: period, `by`, value, and perhaps a `cap` to mark."""
    across = "period"
    chart = (
        alt.Chart()
        .mark_bar()
        .encode(
            **channels(
                x={"field": across, "type": "nominal", "sort": None, "title": None},
                y={"field": "value", "type": "quantitative", "title": unit},
                color={"field": by, "type": "nominal", "scale": {"domain": order}},
                tooltip=[
                    {"field": across},
                    {"field": by},
                    {"field": "value", "type": "quantitative", "title": unit, "format": ",.0f"},
                ],
            )
        )
    )
    cap = alt.Chart().mark_tick(color="#111", thickness=3, opacity=1, size=70)
    cap = cap.encode(
        **channels(x={"field": across, "type": "nominal", "sort": None}, y={"field": "cap", "type": "quantitative"})
    )
    return spec(alt.layer(chart, *[cap] * ("cap" in rows), data={"name": "rows"}), rows)


def _by_plant(order: list[str]) -> dict[str, Any]:
    return {"field": "plant", "type": "nominal", "scale": {"domain": order}}


def paired_bars(rows: pl.DataFrame, unit: str) -> dict[str, Any]:
    """Columns: category, side, value."""
    sides = rows["side"].unique(maintain_order=True).to_list()
    chart = (
        base()
        .mark_bar()
        .encode(
            **channels(
                y={"field": "category", "type": "nominal", "sort": None, "title": None},
                yOffset={"field": "side", "type": "nominal", "sort": None},
                x={"field": "value", "type": "quantitative", "title": unit},
                color={
                    "field": "side",
                    "type": "nominal",
                    "scale": {"domain": sides},
                    **({} if len(sides) > 1 else {"legend": None}),
                },
                tooltip=[
                    {"field": "category"},
                    {"field": "side", "title": "plan"},
                    {"field": "value", "type": "quantitative", "title": unit, "format": ",.2f"},
                ],
            )
        )
    )
    return spec(chart, rows, rows["category"].n_unique() * (10 + 12 * len(sides)))


def swept(
    rows: pl.DataFrame, across: str, unit: str, turns: list[float], plants: list[str] | None = None
) -> dict[str, Any]:
    """Columns: x, value, and plant if `plants` is given. Dashed lines mark the turning points."""
    x = {"field": "x", "type": "quantitative", "title": across, "scale": {"zero": False, "nice": False}}
    tooltip = [
        {"field": "x", "title": across},
        {"field": "value", "type": "quantitative", "title": unit, "format": ",.2f"},
    ]
    lines = (
        alt.Chart()
        .mark_line(point=True)
        .encode(
            **channels(
                x=x,
                y={"field": "value", "type": "quantitative", "title": unit, "scale": {"zero": bool(plants)}},
                tooltip=tooltip,
            )
        )
    )
    if plants:
        lines = lines.encode(**channels(color=_by_plant(plants), tooltip=[{"field": "plant"}, *tooltip]))
    marks = [
        alt.Chart()
        .mark_rule(strokeDash=[4, 4], color="#555")
        .encode(**channels(x={"datum": turn, "type": "quantitative"}))
        for turn in turns
    ]
    return spec(alt.layer(*marks, lines, data={"name": "rows"}), rows, 220)


def tornado(rows: pl.DataFrame, unit: str) -> dict[str, Any]:
    """Columns: parameter, change, value, basis."""
    chart = (
        base()
        .mark_bar()
        .encode(
            **channels(
                y={"field": "parameter", "type": "nominal", "sort": None, "title": None},
                x={"field": "value", "type": "quantitative", "title": unit, "stack": None},
                color={"field": "change", "type": "nominal", "sort": None},
                opacity={
                    "field": "basis",
                    "type": "ordinal",
                    "scale": {"domain": ["re-optimised", "estimated"], "range": [1, 0.45]},
                    "legend": None,
                },
                tooltip=[
                    {"field": "parameter"},
                    {"field": "change"},
                    {"field": "basis"},
                    {"field": "value", "type": "quantitative", "title": unit, "format": "+,.2f"},
                ],
            )
        )
    )
    return spec(chart, rows, 26 * rows["parameter"].n_unique())


def front(rows: pl.DataFrame, unit: str, against: str, across: str) -> dict[str, Any]:
    """Columns: point, `against`, value, design."""
    placed = alt.Chart().encode(
        **channels(
            x={
                "field": against,
                "type": "quantitative",
                "title": across,
                "scale": {"zero": False},
            },
            y={"field": "value", "type": "quantitative", "title": unit, "scale": {"zero": False}},
        )
    )
    line = placed.mark_line(point={"size": 70}, color=OKABE_ITO[0]).encode(
        **channels(tooltip=[{"field": "point"}, {"field": "design"}])
    )
    return spec(
        alt.layer(line, placed.mark_text(dy=-13).encode(**channels(text={"field": "point"})), data={"name": "rows"}),
        rows,
    )


def worths(rows: pl.DataFrame, unit: str) -> dict[str, Any]:
    """Columns: label, value, value_low, value_high, verdict, instead."""
    placed = alt.Chart().encode(
        **channels(
            y={"field": "label", "type": "nominal", "sort": None, "title": None, "axis": {"labelLimit": _LONG_LABELS}},
            tooltip=[
                {"field": "label", "title": "decision"},
                {"field": "value", "type": "quantitative", "title": unit, "format": ",.2f"},
                {"field": "instead"},
            ],
        )
    )
    scale = {"domain": ["proven", "not proven"], "range": [OKABE_ITO[0], OKABE_ITO[1]]}
    bars = placed.mark_bar().encode(
        **channels(
            x={"field": "value", "type": "quantitative", "title": unit},
            color={"field": "verdict", "type": "nominal", "scale": scale},
        )
    )
    ranges = placed.mark_rule(color="#111", size=2).encode(
        **channels(x={"field": "value_low", "type": "quantitative"}, x2={"field": "value_high"})
    )
    return spec(alt.layer(bars, ranges, data={"name": "rows"}), rows, 26 * rows.height + 60)


def cash(rows: pl.DataFrame, unit: str, height: int = 260) -> dict[str, Any]:
    """Columns: when, value, running."""
    amount = {"type": "quantitative", "title": unit}
    placed = alt.Chart().encode(
        **channels(
            x={"field": "when", "type": "nominal", "sort": None, "title": None},
            tooltip=[
                {"field": "when"},
                {"field": "value", **amount, "format": "+,.2f"},
                {"field": "running", **amount, "title": "running sum", "format": "+,.2f"},
            ],
        )
    )
    scale = {"domain": ["cash gained or spent", "running sum"], "range": [OKABE_ITO[0], OKABE_ITO[1]]}
    bars, line = (
        mark.encode(**channels(y={"field": field, **amount}, color={"datum": name, "scale": scale}))
        for mark, field, name in zip(
            (placed.mark_bar(), placed.mark_line(point=True)), ("value", "running"), scale["domain"], strict=True
        )
    )
    return spec(alt.layer(bars, line, data={"name": "rows"}), rows, height)


def waterfall(rows: pl.DataFrame, unit: str) -> dict[str, Any]:
    """Columns: step, start, end, effect, label."""
    placed = alt.Chart().encode(**channels(y={"field": "step", "type": "nominal", "sort": None, "title": None}))
    scale = {"domain": ["gains", "loses", "in all"], "range": [OKABE_ITO[2], OKABE_ITO[5], OKABE_ITO[0]]}
    bars = placed.mark_bar().encode(
        **channels(
            x={"field": "start", "type": "quantitative", "title": unit},
            x2={"field": "end"},
            color={"field": "effect", "type": "nominal", "scale": scale},
        )
    )
    right = {"field": "right", "type": "quantitative"}
    figures = placed.mark_text(align="left", dx=4).encode(**channels(x=right, text={"field": "label"}))
    rows = rows.with_columns(right=pl.max_horizontal("start", "end"))
    return spec(alt.layer(bars, figures, data={"name": "rows"}), rows, 26 * rows.height)
