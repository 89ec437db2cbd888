"""Rows of totals and subtotals. A label alone proves nothing, as Total is also a supplier."""

from collections.abc import Collection

import numpy as np
import polars as pl

_SURE = (
    r"grand[ -]?total|sub[ -]?totals?|gesamt(?:ergebnis|summe)|(?:zwischen|end)summe|teilergebnis|total g[eé]n[eé]ral|"
    r"sous-total|totale (?:complessivo|generale|parziale)|subtotale|(?:eind|sub)totaal|totaal generaal|suma total|"
    r"overall (?:result|total)"
)
_PLAIN = r"totals?|totale[s]?|totali|totaux|totaal|sum|summe|gesamt|insgesamt|ergebnis|result|somme|suma|somma|som"
_STARS = r"\*{1,5}"
SURE_LABEL = rf"(?i)^[* ]*(?:{_SURE})(?:$|[ :(])|[ :](?:{_SURE}):?$"
"""No name reads like this."""
BARE_LABEL = rf"(?i)^[* ]*(?:{_SURE}|{_PLAIN}) ?[:*]*$"
_BEFORE = rf"(?i)^(?:{_STARS} ?)?(?:{_SURE}|{_PLAIN})(?: ?: ?| (?:- |of |for |für |de |di |van )?)|^{_STARS} "
_AFTER = rf"(?i)(?: -)? (?:{_SURE}|{_PLAIN}):?$"
LABEL = rf"{BARE_LABEL}|{_BEFORE}|{_AFTER}|^{_STARS}$"
"""What may be a total's label, or may be a name."""
_HINT = r"(?i-u)tot|s[ou]m|gesamt|ergebnis|result|\*"
_NUMBER = r"^[^\p{L}]*[0-9][^\p{L}]*$"


def subject(label: pl.Expr) -> pl.Expr:
    """What a subtotal is of: P for `P Total` or `Summe P`."""
    return label.str.replace(_BEFORE, "").str.replace(_AFTER, "")


def totals(cells: pl.DataFrame, numeric: Collection[str]) -> pl.Series:
    """The positions of the totals among rows of which none is empty."""
    names = cells.columns
    hinted = cells.select(pl.col(name).filter(pl.col(name).str.contains(_HINT)).unique().implode() for name in names)
    labels = {name: (texts := hinted[name][0]).filter(texts.str.contains(LABEL)) for name in names}
    labels = {name: texts for name, texts in labels.items() if len(texts)}
    sums, found = _Sums(cells), pl.Series(dtype=pl.UInt32)
    if labels and cells.height > 1:
        holder = pl.coalesce(
            pl.when(pl.col(name).is_in(texts.implode())).then(pl.lit(names.index(name)))
            for name, texts in labels.items()
        )
        found = _labelled(cells, cells.select(holder).to_series(), numeric, sums)
    last = cells.height - 1
    if last > 1 and last not in found and _is_unlabelled_total(cells, found, sums):
        found = found.append(pl.Series([last], dtype=pl.UInt32))
    return found


def _labelled(cells: pl.DataFrame, holder: pl.Series, numeric: Collection[str], sums: "_Sums") -> pl.Series:
    """`holder` gives, for each row with a label, the index of its column."""
    names, at, plain = cells.columns, holder.is_not_null().arg_true(), holder.is_null()
    above = pl.select(pl.when(plain).then(pl.int_range(len(plain))).forward_fill().gather(at)).to_series()
    full = [name for name in names if plain.any() and not (cells[name].is_null() & plain).any()]
    rows = cells[at].with_columns(at=at, holder=holder.gather(at))
    rows = rows.hstack(cells.select(pl.all().gather(above).name.suffix(":above")))

    def of_holder(suffix: str) -> pl.Expr:
        return pl.coalesce(pl.when(holder=index).then(name + suffix) for index, name in enumerate(names))

    rows = rows.with_columns(label=of_holder(""), over=of_holder(":above"))
    label, naming, strange = pl.col("label"), [], []
    for index, name in enumerate(names):
        cell = pl.col(name)
        is_figure = cell.str.contains(_NUMBER) & (pl.col("holder") < index) | pl.lit(name in numeric)
        naming.append(cell.is_not_null() & (cell != label) & ~is_figure & ~cell.str.contains(BARE_LABEL))
        strange.append(naming[-1] & cell.ne_missing(pl.col(f"{name}:above")))
    has_figures = pl.any_horizontal(pl.col(names).str.contains(_NUMBER))
    rows = rows.select(
        "at",
        "holder",
        "label",
        alone=~pl.any_horizontal(naming),
        repeats=~pl.any_horizontal(strange),
        gap=pl.any_horizontal(pl.lit(False), *(pl.col(name).is_null() for name in full)),
        sure=label.str.contains(SURE_LABEL),
        bare=label.str.contains(BARE_LABEL),
        stars=label.str.contains(f"^{_STARS}$"),
        of_above=(subject(label) == pl.col("over")).fill_null(False),
        figures=has_figures.fill_null(False),
        after_numbers=pl.col("over").str.contains(_NUMBER).fill_null(False),
    )
    alone, gap, bare, stars, of_above = (pl.col(name) for name in ("alone", "gap", "bare", "stars", "of_above"))
    closes_a_list = (bare | stars) & pl.col("after_numbers") & (pl.col("at") == cells.height - 1)
    evident = (pl.col("sure") & pl.col("repeats") & (gap | alone)) | (
        alone & ((gap & "figures" & (bare | of_above)) | closes_a_list)
    )
    rows = rows.with_columns(
        evident=evident, kind=pl.when(bare | stars).then(label).when(of_above).then(pl.lit("of")).otherwise(label)
    )
    # The others must add up, and so must every row with their label in that column.
    likely = (pl.col("repeats") & pl.col("figures")).all().over("holder", "kind")
    if not rows.select((likely & ~pl.col("evident")).any()).item():
        return rows.filter("evident")["at"]
    level = rows.select(pl.struct("holder", "kind").rank("dense")).to_series()
    rows = rows.with_columns(summed=sums.rows_summed(at, level))
    summed = pl.col("summed")
    telling = (summed > 1) | gap | pl.col("sure") | (alone & (bare | stars))
    adds_up = ((summed > 0).all() & telling.any()).over("holder", "kind")
    return rows.filter(pl.col("evident") | (likely & adds_up))["at"]


def _is_unlabelled_total(cells: pl.DataFrame, labelled: pl.Series, sums: "_Sums") -> bool:
    """A last row with blanks where the first has names, whose every figure is its column's sum."""
    first, last = (cells[at].transpose().to_series() for at in (0, -1))
    if not (last.drop_nulls().str.contains(_NUMBER).all() and (last.is_null() & first.is_not_null()).any()):
        return False
    if last[0] is not None and first.drop_nulls().str.contains(_NUMBER).all():  # it may be the row numbered 3
        return False
    filled = [name for name, cell in zip(cells.columns, last, strict=True) if cell]
    return all(sums.is_grand_total(name, labelled) for name in filled)


class _Sums:
    """Arithmetic on columns of text, under either decimal mark."""

    def __init__(self, cells: pl.DataFrame) -> None:
        self.cells = cells

    def rows_summed(self, at: pl.Series, level: pl.Series) -> pl.Series:
        """For each of these rows, how many others one of its figures is the sum of, or 0.

        They are all those since the last such row, since the last of its level or since the top, or the whole column.
        """
        places = pl.DataFrame({"at": at, "level": level})
        starts = [places.select(start.fill_null(0)).to_series().to_numpy() for start in _STARTS]
        ends, best = at.to_numpy(), np.zeros(len(at), dtype=np.int64)
        spans = [*((start, ends) for start in starts), (np.zeros_like(ends), np.full_like(ends, self.cells.height))]
        for name in self.cells.columns:
            for values in self._values(name) if self.cells[name].gather(at).str.contains(_NUMBER).any() else ():
                stated = values[ends]
                values[ends] = np.nan
                running, count = (np.append(0, np.nancumsum(part)) for part in (values, ~np.isnan(values)))
                for start, end in spans:
                    fits = _close(running[end] - running[start], stated)
                    best = np.maximum(best, np.where(fits, count[end] - count[start], 0))
        return pl.Series(best)

    def is_grand_total(self, name: str, subtotals: pl.Series) -> bool:
        parts = [(np.delete(values[:-1], subtotals.to_numpy()), values[-1]) for values in self._values(name)]
        return any(np.count_nonzero(~np.isnan(rest)) > 1 and _close(np.nansum(rest), last) for rest, last in parts)

    def _values(self, name: str) -> list[np.ndarray]:
        text = self.cells[name]
        if (plain := text.cast(pl.Float64, strict=False)).null_count() == text.null_count():
            readings = [plain, text.str.replace_all(".", "", literal=True)]
        else:
            signed = text.str.replace_all(r"[\p{Sc} '’]", "").str.replace(r"^(.*)-$", "-$1")
            pointless = signed.str.replace_all(".", "", literal=True)
            readings = [signed.str.replace_all(",", "", literal=True), pointless.str.replace(",", ".", literal=True)]
        numbers = [reading.cast(pl.Float64, strict=False).to_numpy() for reading in readings]
        return [np.where(np.abs(values) < 1e100, values, np.nan) for values in numbers]


_STARTS = (pl.col("at").shift(), pl.col("at").shift().over("level"), pl.col("at") * 0)


def _close(total: np.ndarray, stated: np.ndarray) -> np.ndarray:
    """A report rounds its figures after it has added them."""
    return (stated != 0) & (np.abs(total - stated) <= np.minimum(0.05, 1e-3 * np.abs(stated)))
