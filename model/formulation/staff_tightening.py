"""What follows from rule 9: people who stay need work, and so a plant, a segment, a shift and a qualification.

They need only an hour each, so without these rows a relaxation pays for a thousandth of a segment.
"""

import polars as pl

from prodnet.model.formulation.allocations import ALLOCATION
from prodnet.model.formulation.builder import Builder, term
from prodnet.model.formulation.capacity import SEGMENT
from prodnet.model.formulation.sites import plant_open_for
from prodnet.model.formulation.workforce import GROUP
from prodnet.model.frames import among, attach, without


def add_staff_tightening(b: Builder) -> None:
    if not b.options.release_idle_workers:
        return
    hires_in_open_plant(b)
    staffed = b["layoffs"].filter(pl.col("initial_headcount") > 0)
    work = b["operations"].filter(pl.col("worker_hours") > 0).select(*GROUP, "segment", "product", "hours_per_unit")
    work = attach(among(work, staffed, GROUP), b.network.family, ["product"])
    laid_off_unless(b, "plant", staffed, plant_open_for(b, staffed.select(GROUP)))
    for name, keys, needs_none in (
        ("segment_open", SEGMENT, work.clear()),
        ("shifts", SEGMENT, work.filter(pl.col("hours_per_unit") <= 0)),
        ("allocation_open", ALLOCATION, without(work, b["allocation_open"], ALLOCATION)),
    ):
        needed = work.join(b[name].select(*keys, "variable"), on=keys, maintain_order="left")
        needed = needed.select(*GROUP, "variable").unique(maintain_order=True)
        laid_off_unless(b, name, without(among(staffed, needed, GROUP), needs_none, GROUP), needed)


def hires_in_open_plant(b: Builder) -> None:
    hires = b["hires"].filter(pl.col("max_hires") < 1e6)  # a larger limit would tighten nothing
    terms = [term(hires), term(plant_open_for(b, hires), -pl.col("max_hires"))]
    b.add_rule("hires_in_open_plant", hires, GROUP, terms, "<=", role="helper")


def laid_off_unless(b: Builder, name: str, groups: pl.DataFrame, needed: pl.DataFrame) -> None:
    """Everyone whom a group started with has been laid off, unless one of its `needed` variables is at least 1."""
    start, crew = pl.col("initial_headcount"), ["plant", "worker_group"]
    earlier = b["layoffs"].select(*crew, "variable", when="t")
    so_far = groups.drop("variable").join(earlier, on=crew, maintain_order="left_right")
    needed = needed.join(groups.select(*GROUP, start), on=GROUP, maintain_order="left")
    terms = [term(so_far.filter(pl.col("when") <= pl.col("t"))), term(needed, start)]
    b.add_rule(f"layoffs_unless_{name}", groups, GROUP, terms, ">=", start, role="helper")

    staying = b["layoffs"].filter(pl.col("max_layoffs").fill_null(start).cum_sum().over(crew) < start)
    b.add_rule(f"{name}_until_laid_off", among(groups, staying, GROUP), GROUP, [term(needed)], ">=", 1, role="helper")
