"""The rules on plants, segments and people."""

import polars as pl

from prodnet.model.frames import among, attach
from prodnet.validation.audit.books import Books, Findings, above, differs, with_sum

K, OPEN, HEADS = pl.col("k"), pl.col("is_open"), pl.col("headcount")
_GROUP = ["plant", "worker_group"]


def _with_hours(books: Books, rows: pl.DataFrame, key: str) -> pl.DataFrame:
    hours = pl.col("quantity") * pl.col("hours_per_unit" if key == "segment" else "worker_hours_given")
    return with_sum(rows, books.flows("operations", "routings"), ["plant", key, "period"], "hours", hours)


def every_state_is_given(books: Books) -> Findings:
    for name, rows in (("plants", books.plants), ("segments", books.segments), ("workforce", books.workforce)):
        planned = books.plan[name]
        yield f"{name} lacks a row or a value", rows.filter(pl.any_horizontal(pl.col(planned.columns).is_null()))
        keys = [column for column in ("period", "plant", "segment", "worker_group") if column in planned.columns]
        yield f"{name} repeats a row", planned.filter(pl.struct(keys).is_duplicated())
    yield "a negative count", books.plan["workforce"].filter(pl.min_horizontal("headcount", "hires", "layoffs") < 0)


def segment_hours(books: Books) -> Findings:
    usable = pl.col("efficiency") * pl.col("capacity_hours") * pl.col("shifts") / pl.col("max_shifts")
    segments = _with_hours(books, books.segments, "segment")
    yield "a segment works more hours than its shifts give", segments.filter(above("hours", usable))
    yield "shifts outside 0 to max_shifts", segments.filter(~pl.col("shifts").is_between(0, "max_shifts"))
    yield (
        "segment hours misreported",
        segments.filter(differs("hours", "hours_used") | differs(usable, "hours_available")),
    )


def worker_hours(books: Books) -> Findings:
    groups = _with_hours(books, books.workforce, "worker_group")
    available = pl.col("hours_per_period") * HEADS + pl.col("flex_hours")
    yield "a group works more hours than it has", groups.filter(above("hours", available))
    yield "headcount above max_headcount", groups.filter(above(HEADS, "max_headcount"))
    yield "hours worked misreported", groups.filter(differs("hours", "hours_worked"))


def flexitime(books: Books) -> Findings:
    flex, groups = pl.col("flex_hours"), books.workforce
    yield "flexitime beyond a period's limit", groups.filter(above(flex.abs(), pl.col("flex_hours_per_period") * HEADS))
    cycles = books.cycles.filter(pl.col("flex_hours_per_period") > 0)
    yield "flexitime is negative at a cycle's end", cycles.filter(above("given_back", "worked"))
    most = pl.col("given_back") + pl.col("flex_hours_per_cycle") * pl.col("mean_heads")
    yield "flexitime beyond a cycle's limit", cycles.filter(above("worked", most))


def hires_and_layoffs(books: Books) -> Findings:
    groups = books.workforce
    before = HEADS.shift().over(_GROUP).fill_null(pl.col("initial_headcount"))
    yield (
        "headcount does not follow hires and layoffs",
        groups.filter(before + pl.col("hires") - pl.col("layoffs") != HEADS),
    )
    yield "too many hires or layoffs", groups.filter(above("hires", "max_hires") | above("layoffs", "max_layoffs"))


def idle_workers(books: Books) -> Findings:
    if books.options.release_idle_workers and "workers" not in books.options.freeze:
        groups = _with_hours(books, books.workforce, "worker_group")
        exempt = (K == 0) & pl.lit(books.options.first_period == "fixed")
        yield "more people than hours worked", groups.filter(~exempt, above(HEADS, "hours"))


def openings_and_closings(books: Books) -> Findings:
    for rows, keys in ((books.plants, ["plant"]), (books.segments, ["plant", "segment"])):
        before = OPEN.shift().over(keys).fill_null(pl.col("initially_open"))
        wrong = (pl.col("opened") != (OPEN & ~before)) | (pl.col("closed") != (before & ~OPEN))
        yield f"a {keys[-1]}'s state does not follow its openings and closings", rows.filter(wrong)
        yield f"a {keys[-1]} changes too often", rows.filter(above((before != OPEN).sum().over(keys), "max_changes"))


def segments_fit(books: Books) -> Findings:
    running = books.segments.filter(OPEN)
    yield "an open segment in a closed plant", among(running, books.plants.filter(~OPEN), ["plant", "period"])
    plants = with_sum(books.plants, running, ["plant", "period"], "taken", pl.col("space"))
    yield "segments exceed the plant's space", plants.filter(above("taken", "space"))


def strategic_dates(books: Books) -> Findings:
    plants = books.plants
    for column in ("open_in", "close_in"):
        numbers = books.inputs["periods"].select(
            pl.col("period").alias(column), pl.int_range(pl.len()).alias(f"{column}_k")
        )
        plants = attach(plants, numbers, [column])
    opens, closes = pl.col("open_in_k"), pl.col("close_in_k")
    yield "open_in is not kept", plants.filter(((opens > K) & OPEN) | ((opens == K) & ~OPEN))
    yield "close_in is not kept", plants.filter(((closes <= K) & OPEN) | ((closes - 1 == K) & ~OPEN))
    yield "keep_open is not kept", plants.filter("keep_open", ~OPEN)


def _departures(books: Books) -> dict[str, pl.DataFrame]:
    """The rows in which each decision differs from its initial state."""
    return {
        "plants": books.plants.filter(pl.col("initially_open") != OPEN),
        "segments": books.segments.filter(pl.col("initially_open") != OPEN),
        "shifts": books.segments.filter(pl.col("initial_shifts") != pl.col("shifts")),
        "workers": books.workforce.filter(pl.col("initial_headcount") != HEADS),
        "allocations": books.allocations.filter(pl.col("initially_qualified") != pl.col("is_qualified")),
    }


def first_period(books: Books) -> Findings:
    if books.options.first_period == "fixed":
        for decision, rows in _departures(books).items():
            yield f"{decision} change in the fixed first period", rows.filter(K == 0)


def freezes(books: Books) -> Findings:
    for decision in books.options.freeze:
        yield f"frozen {decision} change", _departures(books)[decision]
    if not books.options.transfer_final_products:
        finals = books.inputs["products"].filter(kind="final")
        yield "a final product is transferred", among(books.plan["transfers"], finals, ["product"])
