"""Rule 30."""

import polars as pl

from prodnet.model.frames import attach
from prodnet.model.schema.history import BUILT
from prodnet.validation.audit.books import Books, Findings

c = pl.col
_SITE = ["period", "plant", "segment"]


def sites(books: Books) -> pl.DataFrame:
    """Plants and segments, with what was `paid` before a rolling start, or a blank."""
    both = pl.concat([books.plants, books.segments], how="diagonal_relaxed")
    return attach(both, books.history.filter(measure=BUILT).select(*_SITE, paid="value"), _SITE)


def building_takes_time(books: Books) -> Findings:
    dates = books.inputs["plants"].select("period", "plant", named="open_in")
    rows = attach(sites(books), dates, ["period", "plant"])
    excused = c("named").eq_missing(c("period")) | c("paid").is_not_null()
    yield "a site opens before it can be built", rows.filter("opened", c("begins") < c("build_time"), ~excused)
    begun = rows.drop_nulls("paid")
    yield "a site that is under way does not open", begun.filter(~c("is_open") | (~c("opened") & (c("k") > 0)))
