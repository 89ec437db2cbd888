"""Rules 23 and 24."""

import polars as pl

from prodnet.model.frames import attach
from prodnet.validation.audit.books import Books, Findings, differs

c = pl.col


def sales_are_right(books: Books) -> Findings:
    stated = books.plan["sales"]
    rows = attach(books.sales.filter(c("wanted") > 0), stated, ["period", "region", "product"])
    wrong = (
        c("demand").is_null()
        | differs("demand", "wanted")
        | differs("delivered", "sent")
        | differs(c("lost") + c("sent"), "wanted")
    )
    yield "sales misreported", rows.filter(wrong)


def service(books: Books) -> Findings:
    terms = books.inputs["regions"].select("region", "single_source", "max_shipping_time")
    sent = attach(books.flows("deliveries", "deliveries"), terms, ["region"]).filter(c("quantity") > 1e-4)
    yield "a delivery slower than max_shipping_time", sent.filter(c("shipping_time") > c("max_shipping_time"))
    for scope, keys in (("product", ["period", "region", "product"]), ("region", ["period", "region"])):
        shared = sent.filter(c("single_source") == scope, c("plant").n_unique().over(keys) > 1)
        yield f"several plants deliver where the {scope} has a single source", shared
