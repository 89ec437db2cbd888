"""The network that is solved: expanded tables and options."""

import hashlib
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain
from typing import Any, Self

import polars as pl

from prodnet.model.constraints import Constraint
from prodnet.model.frames import Tables, among, attach, conform, dtypes, lookup
from prodnet.model.network.calendar import Calendar
from prodnet.model.network.currencies import converted
from prodnet.model.network.expand import FAMILY, row_schema, with_following_defaults
from prodnet.model.network.states import NO_STATES, STATE
from prodnet.model.network.version import as_text, departures
from prodnet.model.schema.history import BUILT, FLEX_HEADS, FLEX_HOURS, NO_HISTORY, STOCK_ORIGIN
from prodnet.model.schema.inputs import INPUTS, LINEAGE, OFFERS
from prodnet.model.settings import Options, Settings


@dataclass(frozen=True)
class Network:
    """One row per key and period in every table. The only blanks left mean "no limit" or "not set"."""

    stated: Tables
    """The tables before the defaults that follow other columns, so that those follow later changes too."""
    options: Options
    constraints: tuple[Constraint, ...] = ()
    design: pl.DataFrame = field(default_factory=NO_STATES.clone)
    """States that every plan must keep."""
    history: pl.DataFrame = field(default_factory=NO_HISTORY.clone)
    """What happened before a rolling start."""

    @cached_property
    def tables(self) -> Tables:
        """The tables in one canonical order, so that the order of rows in a file cannot sway the plan.

        Money is in each row's own currency.
        """
        order = pl.col("period").replace_strict(self.position, default=None, return_dtype=pl.Int64)
        tables = {}
        for name, frame in with_following_defaults(self.stated).items():
            table = INPUTS[name]
            frame = conform(frame, dtypes([*table.columns, *LINEAGE]), strict=False)
            tables[name] = frame if name == "periods" else frame.sort(*[order] * table.dated, *table.undated_keys)
        if tables["allocations"].height:
            made = attach(tables["routings"].select("plant", "product").unique(), self.family, ["product"])
            tables["allocations"] = among(tables["allocations"], made, ["plant", "family"])
        return tables

    @cached_property
    def _converted(self) -> Tables:
        return converted(self.tables)

    def __getitem__(self, name: str) -> pl.DataFrame:
        """A table with its money in the scenario's currency."""
        return self._converted[name]

    def values(self, name: str) -> pl.DataFrame:
        """A table without its lineage."""
        return self[name].drop(column.name for column in LINEAGE)

    @cached_property
    def periods(self) -> list[str]:
        return self.stated["periods"]["period"].to_list()

    @cached_property
    def position(self) -> dict[str, int]:
        return {period: index for index, period in enumerate(self.periods)}

    @cached_property
    def kind(self) -> dict[str, str]:
        return lookup(self.stated["products"], "product", "kind")

    @cached_property
    def family(self) -> pl.DataFrame:
        """Each `product` with its `family`."""
        return self.stated["products"].select("product", family=FAMILY)

    @cached_property
    def emits(self) -> bool:
        def stated(column: str) -> bool:
            return any((frame[column] > 0).any() for frame in self.tables.values() if column in frame.columns)

        return stated("co2") or (stated("co2_per_weight") and stated("weight"))

    @cached_property
    def calendar(self) -> Calendar:
        return Calendar.of(self.stated["periods"], self.options.discount_rate)

    def offers(self, name: str) -> pl.DataFrame:
        """The offers of `supply` or `external` at each plant that may take them, with price, freight and duty."""
        offers = self.values(name).rename({OFFERS[name]: "source", "unit_cost": "price"})
        at_plants = offers.join(self["plants"].select("period", "plant"), on="period", maintain_order="left_right")
        lanes = attach(at_plants, self.values("inbound"), ["source", "plant", "product", "period"])
        return (
            self.with_freight(lanes.filter(pl.col("allowed").fill_null(True)))
            .with_columns(duty=pl.col("duty_rate").fill_null(0) * pl.col("price"))
            .with_columns(landed=pl.col("price") + pl.col("freight") + pl.col("duty"))
            .drop("allowed", "unit_cost", "duty_rate", "cost_per_weight", "co2_per_weight")
        )

    def with_freight(self, lanes: pl.DataFrame) -> pl.DataFrame:
        """Rules 25 and 26: lanes with the `freight` and the `freight_co2` of one unit."""
        weighed = attach(lanes, self["products"].select("product", "weight"), ["product"])
        return weighed.with_columns(
            freight=(pl.col("unit_cost") + pl.col("weight") * pl.col("cost_per_weight")).fill_null(0),
            freight_co2=(pl.col("weight") * pl.col("co2_per_weight")).fill_null(0),
        ).drop("weight")

    def with_duty(self, lanes: pl.DataFrame) -> pl.DataFrame:
        """Deliveries or transfers with the lane's own `duty` on one unit."""
        valued = attach(lanes, self["products"].select("product", usual_value="customs_value"), ["product"])
        duty = pl.col("duty_rate") * pl.coalesce("customs_value", "usual_value")
        return valued.with_columns(duty=duty).drop("usual_value")

    def with_starts(self, rows: pl.DataFrame, product: str = "product") -> pl.DataFrame:
        """Rule 33: rows with a plant, a product and a period, with the units that it `starts` for a good one."""
        if not (lossy := self["plant_products"].filter(pl.col("yield") < 1)).height:
            return rows.with_columns(starts=1.0)
        starts = lossy.select("plant", "period", pl.col("product").alias(product), starts=1 / pl.col("yield"))
        return attach(rows, starts, ["plant", "period", product]).with_columns(pl.col("starts").fill_null(1))

    def routings(self) -> pl.DataFrame:
        """With the hours, cost, time and CO2 that a good unit takes, and the units that it `starts`."""
        per_start = pl.col("hours_per_unit", "worker_hours", "unit_cost", "lead_time", "co2")
        return self.with_starts(self.values("routings")).with_columns(per_start * pl.col("starts"))

    def breaks(self) -> pl.DataFrame:
        """Rule 34: each break in each period of its offer, in rising order, with the offer's price and limits."""
        offers = [
            self[name].select(
                "product", "period", "capacity", "min_quantity", source=source, price="unit_cost", offer=pl.lit(name)
            )
            for name, source in OFFERS.items()
        ]
        return pl.concat(offers).join(self.values("discounts"), on=["source", "product"], maintain_order="left_right")

    def demand(self) -> pl.DataFrame:
        """Rule 23: the demand above 0, with its terms of sale."""
        wanted = self.values("demand").filter(pl.col("quantity") > 0)
        return attach(wanted, self.values("sales"), ["region", "product", "period"]).with_columns(
            pl.col("price", "lost_sale_cost").fill_null(0), pl.col("min_share").fill_null(1)
        )

    def delivery_lanes(self) -> pl.DataFrame:
        """The lanes to regions that are quick enough (rule 24)."""
        lanes = self.values("deliveries")
        if not (limits := self["regions"].drop_nulls("max_shipping_time")).height:
            return lanes
        most = pl.col("region").replace_strict(limits["region"], limits["max_shipping_time"], default=float("inf"))
        return lanes.filter(pl.col("shipping_time") <= most)

    def transfer_lanes(self) -> pl.DataFrame:
        """The transfer lanes that the options leave (rule 16)."""
        lanes = self.values("transfers")
        if self.options.transfer_final_products:
            return lanes
        return lanes.filter(~pl.col("product").is_in([p for p, kind in self.kind.items() if kind == "final"]))

    def with_tables(self, **tables: pl.DataFrame) -> Self:
        return replace(self, stated=self.stated | tables)

    def in_one_currency(self) -> Self:
        tables = self._converted | {"currencies": self["currencies"].clear()}
        return replace(self, stated={name: conform(tables[name], row_schema(table)) for name, table in INPUTS.items()})

    def with_options(self, **options: Any) -> Self:
        return replace(self, options=self.options.model_copy(update=options))

    def without_design(self) -> Self:
        return replace(self, design=NO_STATES.clone()) if self.design.height else self

    def version(self, settings: Settings) -> str:
        """A hash of what is solved. A cell or a setting that has its default is no part of it."""
        asked = settings.model_dump_json(include={"options", "objectives", "aggregation"}, exclude_defaults=True)
        digest = hashlib.sha256(asked.encode())
        for rule in sorted(self.constraints, key=lambda rule: rule.name):
            digest.update(rule.model_dump_json(exclude_defaults=True).encode())
        design = as_text("held design", self.design.sort(STATE))
        past = as_text("before the start", self._past_that_counts().sort(pl.all()), digits=10)
        for part in chain(design, past, departures(self.tables)):
            digest.update(part)
        return digest.hexdigest()[:12]

    def _past_that_counts(self) -> pl.DataFrame:
        measures = [FLEX_HOURS, FLEX_HEADS, STOCK_ORIGIN, BUILT, *(rule.sum for rule in self.constraints)]
        own_stock = (pl.col("origin") == pl.col("plant")).fill_null(False)
        return self.history.filter(pl.col("measure").is_in(measures), ~own_stock)

    def as_stated(self) -> list[int]:
        """A hash of each table before any cell follows another. Networks of one version may differ here, and then
        answer a change differently.
        """
        return [
            self.stated[name].select(table.names).hash_rows().sort().implode().hash().item()
            for name, table in INPUTS.items()
        ]
