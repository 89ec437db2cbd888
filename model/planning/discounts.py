"""Rule 34: the breaks that a plan reaches."""

import numpy as np
import polars as pl

from prodnet.model.formulation.build import Formulation
from prodnet.model.formulation.discounts import OFFER
from prodnet.model.frames import Tables, attach, total
from prodnet.model.schema.money import TAX

c = pl.col


def claim_discounts(formulation: Formulation, x: np.ndarray, flows: Tables) -> pl.DataFrame:
    """`results.discounts`. Within its gap a search may leave a discount unclaimed, so each is put into `x` anew."""
    picks, claims = formulation.columns("breaks"), formulation.columns("discounted")
    if not len(picks):
        return pl.DataFrame()
    sources = flows["purchases"].rename({"supplier": "source"}), flows["external"].rename({"external_unit": "source"})
    bought = total(pl.concat(rows.select(*OFFER, "quantity") for rows in sources), OFFER, quantity=c("quantity"))
    rows = attach(formulation.variables["breaks"], bought, OFFER).with_columns(picked=pl.Series(x[picks] > 0.5))
    reached = (c("quantity") >= c("from_quantity") * (1 - 1e-9)) | (c("picked") & (c("quantity") > 0))
    highest = c("from_quantity") == c("from_quantity").filter(reached).max().over(OFFER)
    rows = rows.with_columns(c("quantity").fill_null(0), picked=highest.fill_null(False))
    x[picks], x[claims] = rows["picked"].to_numpy(), (rows["picked"] * rows["quantity"]).to_numpy()
    entries = formulation.ledger.entries().filter(c("category") != TAX)
    paid = np.bincount(entries["variable"].to_numpy(), entries["rate"].to_numpy(), len(x)) * x
    return rows.with_columns(amount=pl.Series(0.0 - paid[picks] - paid[claims])).filter("picked")
