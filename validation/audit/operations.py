"""The rules on work plans."""

import polars as pl

from prodnet.model.frames import among
from prodnet.validation.audit.books import Books, Findings, differs, side_by_side, with_sum

c = pl.col
_ROUTE = ["period", "plant", "product", "route"]


def every_step_is_passed(books: Books) -> Findings:
    done, stepped = books.good_work, c("step").is_not_null()
    steps = books.inputs["routings"].filter(stepped).select(*_ROUTE, "step").unique(maintain_order=True)
    steps = with_sum(steps, done, [*_ROUTE, "step"], "passed", c("quantity"))
    yield "units skip a step of their work plan", steps.filter(differs("passed", c("passed").max().over(_ROUTE)))
    highest = steps.group_by(_ROUTE).agg(c("step").max())
    finished = pl.concat([done.filter(~stepped), among(done, highest, [*_ROUTE, "step"])])
    both = side_by_side(
        ["period", "plant", "segment", "worker_group", "product"], finished=finished, made=books.plan["production"]
    )
    yield "production is not the good part of what the highest step starts", both.filter(differs("finished", "made"))


def hours_are_right(books: Books) -> Findings:
    done = books.flows("operations", "routings")
    attended = pl.when(c("worker_group").is_not_null()).then("worker_hours_given").otherwise(0)
    yield "an operation's hours misreported", done.filter(differs("hours", c("quantity") * c("hours_per_unit")))
    yield "an operation's worker hours misreported", done.filter(differs("worker_hours", c("quantity") * attended))
