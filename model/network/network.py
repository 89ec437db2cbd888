"""The network that is solved: expanded tables and options."""

import hashlib
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import polars as pl

from model.frames import Tables, attach, conform, dtypes, lookup
from model.network.later_columns import in_effect, without_idle_columns
from model.schema.inputs import INPUTS, LINEAGE, OFFERS
from model.settings import Options, Settings


@dataclass(frozen=True)
class Network:
    """One row per key and period in every table. The only blanks left mean "no limit" or "not set"."""

    stated: Tables
    """The tables before the defaults that follow other columns, so that those follow later changes too."""
    options: Options

    @cached_property
    def tables(self) -> Tables:
        """The tables in one canonical order, so that the order of rows in a file cannot sway the plan."""
        order = pl.col("period").replace_strict(self.position, default=None, return_dtype=pl.Int64)
        tables = {}
        for name, frame in without_idle_columns(with_following_defaults(self.stated)).items():
            table = INPUTS[name]
            frame = conform(frame, dtypes([*table.columns, *LINEAGE]), strict=False)
            tables[name] = frame if name == "periods" else frame.sort(*[order] * table.dated, *table.undated_keys)
        return tables

    def __getitem__(self, name: str) -> pl.DataFrame:
        return self.tables[name]

    def values(self, name: str) -> pl.DataFrame:
        """A table without its lineage."""
        return self[name].select(INPUTS[name].names)

    @cached_property
    def periods(self) -> list[str]:
        return self.stated["periods"]["period"].to_list()

    @cached_property
    def position(self) -> dict[str, int]:
        return {period: index for index, period in enumerate(self.periods)}

    @cached_property
    def kind(self) -> dict[str, str]:
        return lookup(self.stated["products"], "product", "kind")

    @property
    def discount(self) -> pl.Expr:
        """The weight of a row's period in total cost."""
        weights = {period: (1 + self.options.discount_rate) ** -k for period, k in self.position.items()}
        return pl.col("period").replace_strict(weights, return_dtype=pl.Float64)

    def offers(self, name: str) -> pl.DataFrame:
        """The offers of `supply` or `external` at each plant that may take them, with price, freight and duty."""
        offers = self.values(name).rename({OFFERS[name]: "source", "unit_cost": "price"})
        at_plants = offers.join(self["plants"].select("period", "plant"), on="period", maintain_order="left_right")
        lanes = attach(at_plants, self.values("inbound"), ["source", "plant", "product", "period"])
        return (
            lanes.filter(pl.col("allowed").fill_null(True))
            .with_columns(
                freight=pl.col("unit_cost").fill_null(0), duty=pl.col("duty_rate").fill_null(0) * pl.col("price")
            )
            .with_columns(landed=pl.col("price") + pl.col("freight") + pl.col("duty"))
            .drop("allowed", "unit_cost", "duty_rate")
        )

    def transfer_lanes(self) -> pl.DataFrame:
        """The transfer lanes that the options leave (rule 16)."""
        lanes = self.values("transfers")
        if self.options.transfer_final_products:
            return lanes
        return lanes.filter(~pl.col("product").is_in([p for p, kind in self.kind.items() if kind == "final"]))

    def with_tables(self, **tables: pl.DataFrame) -> Self:
        return replace(self, stated=self.stated | tables)

    def with_options(self, **options: Any) -> Self:
        return replace(self, options=self.options.model_copy(update=options))

    def version(self, settings: Settings) -> str:
        """A hash of what is solved. Twelve digits of each number count, so that a sum equals its typed result."""
        digest = hashlib.sha256(settings.model_dump_json(include={"options", "objectives", "aggregation"}).encode())
        used = in_effect(self.tables)
        for name, table in INPUTS.items():
            counted = [column.name for column in table.columns if not column.later or (name, column.name) in used]
            for part in self[name].select(counted).iter_slices(500_000):
                digest.update(part.write_csv(float_scientific=True, float_precision=11).encode())
        return digest.hexdigest()[:12]

    def as_stated(self) -> list[int]:
        """A hash of each table before any cell follows another. Networks of one version may differ here, and then
        answer a change differently.
        """
        return [
            self.stated[name].select(table.names).hash_rows().sort().implode().hash().item()
            for name, table in INPUTS.items()
        ]


def with_following_defaults(stated: Tables) -> Tables:
    plants = stated["plants"].with_columns(pl.col("initially_open").fill_null(pl.col("open_in").is_null()))
    of_plant = plants.select("plant", "period", plant_open="initially_open")
    segments = (
        attach(stated["segments"], of_plant, ["plant", "period"])
        .with_columns(pl.col("initially_open").fill_null(pl.col("plant_open")))
        .with_columns(pl.col("initial_shifts").fill_null(pl.col("max_shifts") * pl.col("initially_open")))
    )
    return stated | {
        "periods": stated["periods"].with_columns(pl.col("cycle").fill_null(pl.col("period"))),
        "plants": plants,
        "segments": segments,
        "workers": stated["workers"].with_columns(pl.col("overtime_cost").fill_null(pl.col("hourly_cost"))),
        "routings": stated["routings"].with_columns(pl.col("worker_hours").fill_null(pl.col("hours_per_unit"))),
    }
