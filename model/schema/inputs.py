"""The input tables. The reader, the expectations, the template and the reference page follow from this file."""

from dataclasses import replace
from typing import Any

from prodnet.model.schema.types import LARGEST, Column, Table

MADE = ("component", "final")


def _key(name: str, meaning: str, *refers: str, required: bool = True) -> Column:
    return Column(name, "text", meaning, key=True, required=required, refers=refers)


def _number(name: str, meaning: str, unit: str, **more: Any) -> Column:
    return Column(name, "number", meaning, unit, **more)


def _count(name: str, meaning: str, unit: str, **more: Any) -> Column:
    return Column(name, "integer", meaning, unit, **more)


def _cost(name: str, meaning: str, per: str) -> Column:
    return _number(name, meaning, f"money per {per}", default=0, by_period=True)


def _needed(name: str, meaning: str, unit: str) -> Column:
    return _number(name, meaning, unit, required=True, by_period=True)


def _duty(base: str) -> Column:
    return _number("duty_rate", f"Duty as a share of {base}", "fraction", default=0, by_period=True, high=10)


def _co2(meaning: str, unit: str, name: str = "co2") -> Column:
    return _number(name, meaning, f"CO2 per {unit}", default=0, by_period=True)


def _currency(follows: str) -> Column:
    return Column("currency", "text", "Of this row's money", follows=follows)


CURRENCY, PLANTS_CURRENCY = _currency("the scenario's"), _currency("the plant's")
PERIOD = _key("period", "Blank: every period. Filled: replaces this row's cells for it", "periods", required=False)
PLANT = _key("plant", "The plant", "plants")
REGION = _key("region", "The customer region", "regions")
PRODUCT = _key("product", "The product", "products")
SOURCE = _key("source", "A supplier or an external unit", "supply", "external")
ANY_PRODUCT = replace(PRODUCT, meaning="Blank: every product that the table can hold", required=False)
NAME = Column("name", "text", "A label for reports")
PLACE = (
    _number("latitude", "Position on the map, north of the equator", "degrees", low=-90, high=90),
    _number("longitude", "Position on the map, east of Greenwich", "degrees", low=-180, high=180),
)
SITE_COSTS = (
    _cost("fixed_cost", "Cost of being open", "period"),
    _cost("opening_cost", "One-off cost of opening", "opening"),
    _cost("closing_cost", "One-off cost of closing", "closing"),
    _count("max_changes", "Most openings and closings over the horizon", "changes"),
    _count("build_time", "Time before an opening, in which it is paid for", "intervals", default=0, high=100),
    _count("depreciation_time", "Time over which tax deducts an opening", "intervals", default=1, low=1, high=100),
)
MINIMUM = _number("min_quantity", "Contracted minimum", "units per period", default=0, by_period=True)
OFFER = (
    _needed("unit_cost", "Purchase price", "money per unit"),
    _number("capacity", "Most that all plants together can buy", "units per period", by_period=True),
    MINIMUM,
    _co2("Emitted for each unit bought", "unit"),
    CURRENCY,
)
FREIGHT = _cost("unit_cost", "Freight", "unit")
BY_WEIGHT = (
    _cost("cost_per_weight", "Freight on top of unit_cost, by the product's weight", "weight"),
    _co2("Emitted in transport", "weight", "co2_per_weight"),
)
LANE = (
    Column(
        "mode", "text", "Such as sea or air: each is an alternative. Blank is a mode too", key=True, dash_is_blank=True
    ),
    FREIGHT,
    _number("shipping_time", "Time in transit, which holding_cost is paid for", "time", default=0),
    _duty("the customs_value"),
    _number("customs_value", "Base for this lane's duty", "money per unit", follows="the product's", by_period=True),
    *BY_WEIGHT,
    CURRENCY,
)

_TABLES = (
    Table(
        "periods",
        "The planning horizon. Row order is time order",
        (
            _key("period", "The period, such as 2027"),
            Column("cycle", "text", "A run of neighbouring periods that settles flexitime", follows="the period"),
            _number("co2_price", "Cost of emitting", "money per CO2", default=0),
            _number("co2_cap", "Most that the whole network may emit", "CO2"),
            _count("repeats", "How many like intervals it stands for", "intervals", default=1, low=1, high=100),
            _number("tax_rate", "Income tax of the home company", "fraction", default=0, high=0.6),
        ),
    ),
    Table(
        "plants",
        "Plants that exist or could be opened",
        (
            _key("plant", "The plant"),
            PERIOD,
            NAME,
            Column("initially_open", "boolean", "Open at the start", follows="true, or false if open_in is set"),
            _number("space", "Floor space for open segments", "area", by_period=True),
            *SITE_COSTS,
            Column("open_in", "text", "Closed before this period and open in it", refers=("periods",)),
            Column("close_in", "text", "Open just before this period and closed from it on", refers=("periods",)),
            Column("keep_open", "boolean", "Open in every period", default=False),
            *PLACE,
            _co2("Emitted while open", "period"),
            _number("tax_rate", "Tax on its markup", "fraction", follows="the period's", by_period=True, high=0.6),
            _number("markup", "What it earns on its running costs", "fraction", default=0, by_period=True, high=0.5),
            CURRENCY,
        ),
    ),
    Table(
        "segments",
        "Production segments (lines, shops) that a plant has or could have",
        (
            PLANT,
            _key("segment", "The segment"),
            PERIOD,
            _needed("capacity_hours", "Hours when it runs max_shifts", "hours per period"),
            _number("efficiency", "Usable share", "fraction", default=1, by_period=True, high=1, above_low=True),
            _number("space", "Floor space that it takes while open", "area", default=0),
            Column("initially_open", "boolean", "Open at the start", follows="as its plant"),
            _count("max_shifts", "Most shifts that it can run", "shifts", default=1, low=1),
            _count("initial_shifts", "Shifts at the start", "shifts", follows="max_shifts if open, else 0"),
            _cost("shift_cost", "Cost of running a shift", "shift and period"),
            *SITE_COSTS,
            PLANTS_CURRENCY,
        ),
    ),
    Table(
        "workers",
        "Groups of workers with the same skills and pay",
        (
            PLANT,
            _key("worker_group", "The worker group"),
            PERIOD,
            _count("initial_headcount", "People at the start", "people", required=True),
            _needed("hours_per_period", "Regular hours of one person", "hours per period"),
            _needed("hourly_cost", "Cost of a regular hour, worked or not", "money per hour"),
            _count("max_headcount", "Most people", "people", by_period=True),
            _count("max_hires", "Most hires in a period", "people", by_period=True),
            _count("max_layoffs", "Most layoffs in a period", "people", by_period=True),
            _cost("hiring_cost", "Cost of a hire", "person"),
            _cost("layoff_cost", "Cost of a layoff", "person"),
            _number("flex_hours_per_period", "Most hours above or below regular, per person", "hours", default=0),
            _number("flex_hours_per_cycle", "Most overtime left at a cycle's end, per person", "hours"),
            _number("overtime_cost", "Pay for that overtime", "money per hour", follows="hourly_cost", by_period=True),
            PLANTS_CURRENCY,
        ),
        optional=True,
    ),
    Table(
        "products",
        "Everything that is bought, made or sold",
        (
            _key("product", "The product"),
            NAME,
            Column(
                "kind",
                "text",
                "Bought, made, or made and sold. A `phantom` is replaced by its parts",
                required=True,
                choices=("material", *MADE),
            ),
            Column("group", "text", "Its product group under `groups: given`"),
            _number("customs_value", "Base for duty on deliveries and transfers", "money per unit", default=0),
            _number("standard_cost", "Your books' cost, to check the data against", "money per unit", in_version=False),
            Column("family", "text", "Products that a plant qualifies for together", follows="the product"),
            _number("weight", "Base for freight and CO2 by weight", "weight per unit", default=0),
        ),
    ),
    Table(
        "regions",
        "Customer regions",
        (
            _key("region", "The region"),
            NAME,
            *PLACE,
            Column(
                "single_source",
                "text",
                "In each period, one plant delivers each product, or all that the region gets",
                choices=("product", "region"),
            ),
            _number("max_shipping_time", "Slower lanes to the region are not used", "time"),
        ),
    ),
    Table(
        "routings",
        "Where and by whom a product can be made. Rows for one product are alternatives, or the steps of a work plan",
        (
            PLANT,
            _key("segment", "A segment of that plant", "segments"),
            _key("worker_group", "A worker group of that plant. Blank: unattended", "workers", required=False),
            PRODUCT,
            Column(
                "route", "text", "Tells a plant's work plans apart. Blank is a route too", key=True, dash_is_blank=True
            ),
            _number(
                "step",
                "Each unit passes every step of its route. Blank: this row alone makes the product",
                "",
                key=True,
                low=-LARGEST,
            ),
            PERIOD,
            _needed("hours_per_unit", "Hours of the segment", "hours per unit"),
            _number(
                "worker_hours",
                "Hours of the worker group",
                "hours per unit",
                follows="hours_per_unit",
                by_period=True,
            ),
            _cost("unit_cost", "Processing cost besides wages and material", "unit"),
            _number("lead_time", "Time in production, which holding_cost is paid for", "time", default=0),
            _co2("Emitted for each unit that passes", "unit"),
            PLANTS_CURRENCY,
        ),
        kinds=MADE,
    ),
    Table(
        "demand",
        "What customers must receive. Repeated rows add up",
        (
            PRODUCT,
            REGION,
            replace(PERIOD, meaning="Blank: every period that has no row of its own"),
            _needed("quantity", "Units to deliver", "units per period"),
        ),
        adds_up=True,
        kinds=MADE,
    ),
    Table("deliveries", "Lanes from plants to regions", (PLANT, REGION, ANY_PRODUCT, PERIOD, *LANE), kinds=MADE),
    Table(
        "bom",
        "The bill of materials. Repeated rows add up",
        (
            _key("parent", "The made product", "products"),
            _key("child", "What goes into it", "products"),
            replace(
                PLANT,
                meaning="A parent's rows for a plant replace there all its rows with a blank",
                required=False,
                dash_is_blank=True,
            ),
            _number("quantity", "Units of the child in one parent", "units", required=True),
        ),
        optional=True,
        adds_up=True,
    ),
    Table(
        "supply",
        "Suppliers' offers of materials",
        (_key("supplier", "The supplier"), PRODUCT, PERIOD, *OFFER),
        optional=True,
        kinds=("material",),
    ),
    Table(
        "external",
        "Contract manufacturers' offers of components and final products",
        (_key("external_unit", "The contract manufacturer"), PRODUCT, PERIOD, *OFFER),
        optional=True,
        kinds=MADE,
    ),
    Table(
        "discounts",
        "Price breaks of an offer, on what all plants together buy in an interval",
        (
            SOURCE,
            PRODUCT,
            _number("from_quantity", "Where the break begins", "units per period", key=True, required=True),
            _number("rate", "Taken off the price", "fraction", required=True, high=1, below_high=True),
            Column(
                "applies",
                "text",
                "To all units, or to those between this break and the next",
                default="all",
                choices=("all", "above"),
            ),
        ),
        optional=True,
    ),
    Table(
        "inbound",
        "Freight and duty from a source to a plant. With no row the lane is allowed and free",
        (
            SOURCE,
            PLANT,
            replace(ANY_PRODUCT, meaning="Blank: every product that the source offers"),
            PERIOD,
            FREIGHT,
            _duty("the purchase price"),
            Column("allowed", "boolean", "False bars the lane", default=True),
            *BY_WEIGHT,
            CURRENCY,
        ),
        optional=True,
    ),
    Table(
        "transfers",
        "Lanes between plants",
        (
            _key("from_plant", "The sender", "plants"),
            _key("to_plant", "The receiver", "plants"),
            ANY_PRODUCT,
            PERIOD,
            *LANE,
            MINIMUM,
            _number("max_quantity", "Most that the lane carries of the product", "units per period", by_period=True),
        ),
        optional=True,
        kinds=MADE,
    ),
    Table(
        "proximity",
        "How close a plant is to a region's customers. A missing pair scores 0",
        (PLANT, REGION, _number("score", "Any scale; higher is closer", "points", required=True, low=-LARGEST)),
        optional=True,
    ),
    Table(
        "plant_products",
        "Values per plant and product",
        (
            PLANT,
            ANY_PRODUCT,
            PERIOD,
            _cost("holding_cost", "Cost of goods in production or transit", "unit and time"),
            _number("min_production", "Least that an open plant makes", "units per period", default=0, by_period=True),
            _number(
                "yield", "Good units per unit started", "fraction", default=1, by_period=True, high=1, above_low=True
            ),
            PLANTS_CURRENCY,
        ),
        optional=True,
        kinds=MADE,
    ),
    Table(
        "history",
        "Units built in the past: the weights for product groups. Repeated rows add up",
        (PRODUCT, _number("quantity", "Units built", "units", required=True)),
        optional=True,
        adds_up=True,
    ),
    Table(
        "allocations",
        "What it costs a plant to be qualified for a family. With no row it is free to make it",
        (
            PLANT,
            _key("family", "Blank: every family that the plant has a routing for", required=False),
            PERIOD,
            Column("initially_qualified", "boolean", "Qualified at the start", default=False),
            _cost("qualification_cost", "One-off cost of tooling, trials and audits", "qualification"),
            _cost("fixed_cost", "Cost of staying qualified", "period"),
            _number("ramp_up_quantity", "Most output in the period in which it qualifies", "units", by_period=True),
            PLANTS_CURRENCY,
        ),
        optional=True,
    ),
    Table(
        "families",
        "How many plants are qualified for a family. Each plant that can make it needs a row in allocations",
        (
            _key("family", "The family"),
            PERIOD,
            _count("min_plants", "Fewest qualified plants", "plants", default=0, by_period=True),
            _count("max_plants", "Most qualified plants", "plants", by_period=True),
        ),
        optional=True,
    ),
    Table(
        "stock",
        "What a plant may carry from one period to the next",
        (
            PLANT,
            replace(ANY_PRODUCT, meaning="Blank: every made product. A material must be named"),
            PERIOD,
            _number("initial_quantity", "Stock at the start", "units", default=0),
            _cost("unit_cost", "Cost of the stock at a period's end", "unit"),
            _number("min_quantity", "Least closing stock in an open plant", "units", default=0, by_period=True),
            _number("max_quantity", "Most closing stock", "units", by_period=True),
            PLANTS_CURRENCY,
        ),
        optional=True,
    ),
    Table(
        "sales",
        "Prices, and how much of demand may be lost. With no row all demand is met, for no revenue",
        (
            REGION,
            ANY_PRODUCT,
            PERIOD,
            _cost("price", "Revenue", "unit"),
            _number("min_share", "Least share of demand to deliver", "fraction", default=1, by_period=True, high=1),
            _cost("lost_sale_cost", "Cost of demand that is not delivered, besides the lost price", "unit"),
            CURRENCY,
        ),
        optional=True,
        kinds=MADE,
    ),
    Table(
        "currencies",
        "Exchange rates. The scenario's own currency needs no row",
        (
            _key("currency", "The currency, such as USD"),
            PERIOD,
            _number(
                "rate", "The scenario's money for one unit of it", "", required=True, by_period=True, above_low=True
            ),
        ),
        optional=True,
    ),
)

INPUTS = {table.name: table for table in _TABLES}

OFFERS = {"supply": "supplier", "external": "external_unit"}
"""The tables of offers, and the column of each that names the source."""

PRICED = [name for name, table in INPUTS.items() if "currency" in table and name != "currencies"]
"""The tables whose money may be in a currency of its own."""

LINEAGE = (
    Column("source_file", "text", "The file that the row came from"),
    Column("source_row", "integer", "The most specific row of that file behind it, as an editor numbers it"),
    Column("source_rows", "text", "The rows behind it, most specific first, where there are several; at most 1,000"),
    Column("changed_by", "text", "The scenario changes that set it, as file:line"),
)


def reference(column: Column, target: str) -> dict[str, str]:
    """Which columns of a row must match which columns of the table `target` that `column` refers to."""
    keys = [OFFERS[target]] if target in OFFERS else INPUTS[target].undated_keys
    return {key: key for key in keys[:-1]} | {column.name: keys[-1]}
