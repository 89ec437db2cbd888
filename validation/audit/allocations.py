"""Rules 20 and 21."""

import polars as pl

from prodnet.model.frames import among, attach, without
from prodnet.validation.audit.books import Books, Findings, above, differs, with_sum

c = pl.col
_KEYS = ["plant", "family", "period"]


def made_only_while_qualified(books: Books) -> Findings:
    families = books.inputs["products"].select("product", family=c("family").fill_null(c("product")))
    made = attach(books.plan["production"], families, ["product"])
    rows, state = with_sum(books.allocations, made, _KEYS, "made", c("quantity")), c("is_qualified")
    before = state.shift().over("plant", "family").fill_null(c("initially_qualified"))
    yield "an allocation lacks its row", rows.filter(state.is_null())
    yield "an allocation with no row in allocations", without(books.plan["allocations"], rows, _KEYS)
    wrong = (c("qualified") != (state & ~before)) | (c("dropped") != (before & ~state))
    yield "qualifications do not follow the state", rows.filter(wrong)
    due = c("qualified") * c("qualification_cost")
    yield "a qualification's cost misreported", rows.filter(differs(due, "qualification_cost_stated"))
    yield "production without a qualification", rows.filter(~state, above("made", 0))
    yield "output above ramp_up_quantity", rows.filter(state & ~before, above("made", "ramp_up_quantity"))
    closed = books.plan["plants"].filter(~c("is_open"))
    yield "a closed plant is qualified", among(rows.filter(state), closed, ["plant", "period"])


def spread(books: Books) -> Findings:
    keys = ["family", "period"]
    rows = with_sum(books.inputs["families"], books.plan["allocations"], keys, "plants", c("is_qualified"))
    yield "too few or too many plants", rows.filter((c("plants") < c("min_plants")) | (c("plants") > c("max_plants")))
