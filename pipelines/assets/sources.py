"""exports and databases → raw tables → mapped tables. Which of them exist follows from the scenarios' mappings."""

import hashlib
import re

import dagster as dg
import polars as pl

from model.schema.inputs import INPUTS
from pipelines.assets.inputs import COMMON, RAW, Events, about_raw, checked, scenario
from pipelines.assets.metadata import about_rows, bullets, column_schema, content_version
from pipelines.runs.reading import what_became
from pipelines.runs.run import Run
from pipelines.sources.lineage import TYPED, Lineage


def raw_key(name: str) -> dg.AssetKey:
    """A raw table that is named like an input table shares its asset."""
    name = name.lower().removeprefix(TYPED)
    plain = re.sub(r"[^a-z0-9_]", "_", name)
    return dg.AssetKey(["raw", name if plain == name else f"{plain}_{hashlib.sha256(name.encode()).hexdigest()[:6]}"])


def mapped_key(name: str) -> dg.AssetKey:
    return dg.AssetKey(["mapped", name])


def source_assets(lineage: Lineage) -> list[dg.AssetsDefinition]:
    exports = {key: name.lower() for name in sorted(lineage.raw) if (key := raw_key(name)) not in RAW.values()}
    common = {"group_name": "sources", "kinds": {"duckdb"}, **COMMON}
    specs = [
        dg.AssetSpec(key, deps=[scenario], description="As exported. In the warehouse under `raw`.", **common)
        for key in exports
    ] + [
        dg.AssetSpec(
            mapped_key(name),
            deps=sorted({raw_key(table) for table in read}) or [scenario],
            description=f"{INPUTS[name].meaning}. As the mapping makes it; in the warehouse under `mapped`.",
            metadata=column_schema(INPUTS[name].columns),
            **common,
        )
        for name, read in sorted(lineage.mapped.items())
    ]
    description = "The mapping's own errors and control totals, and the expectations of a typed table."
    checks = [
        dg.AssetCheckSpec("expectations", asset=mapped_key(name), blocking=True, description=description)
        for name in lineage.mapped
    ]

    @dg.multi_asset(specs=specs, check_specs=checks, can_subset=True)
    def source_tables(context: dg.AssetExecutionContext, run: dg.ResourceParam[Run]) -> Events:
        reading, intake = run.reading, run.intake
        for key, name in exports.items():
            if key in context.selected_asset_keys:
                yield dg.MaterializeResult(asset_key=key, **about_raw(reading, name))
        for name in sorted(lineage.mapped):
            if (key := mapped_key(name)) in context.selected_asset_keys:
                counts = intake.mappings.filter(table_name=name)
                rows = reading.tables.get(name) if counts.height else None
                frame = (
                    rows.typed.select(*rows.written.columns, "source_file", "source_row") if rows else pl.DataFrame()
                )
                sums = {column: int(counts[column].sum()) for column in counts.columns[2:] if counts[column].count()}
                metadata = about_rows(frame) | sums | {"rows": bullets(map(what_became, counts.iter_rows(named=True)))}
                yield dg.MaterializeResult(asset_key=key, metadata=metadata, data_version=content_version(frame))
        for name in sorted(lineage.mapped):
            if dg.AssetCheckKey(mapped_key(name), "expectations") in context.selected_asset_check_keys:
                tables = {name, *(f"raw.{raw}" for raw in lineage.mapped[name])}
                own = [p for p in intake.problems if p.table in tables and not p.no_plan]
                is_mapped = name in reading.mapped.mapping.places
                yield checked(run, own * is_mapped, asset_key=mapped_key(name), check_name="expectations")

    return [source_tables] if specs else []
