"""Read one raw file: text, a workbook or Parquet."""

import hashlib
import io
from collections.abc import Callable, Collection, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import islice
from pathlib import Path

import polars as pl

from model.problems import SHOWN, InputError, Problem, did_you_mean, listed, quoted, with_count
from pipelines.ingest import limits as file_limits
from pipelines.ingest.decode import decode, guess_code_page, guess_warning, unicode_encoding
from pipelines.ingest.names import plain, tidy
from pipelines.ingest.noise import NULL_WORDS, not_data
from pipelines.ingest.sources import read_bytes
from pipelines.ingest.workbook import WORKBOOK_SUFFIXES, Workbook, as_text
from pipelines.sources import limits
from pipelines.sources.grid import Grid, grid_of, header_of, separator_of, text_grid
from pipelines.sources.raw_data import Piece, distinct_names, trimmed
from pipelines.sources.spec import RawSpec

TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".tab", ".dat")
SUFFIXES = (*TEXT_SUFFIXES, *WORKBOOK_SUFFIXES, ".parquet")
_WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_SAMPLE = 4_000_000


def common_code_page(paths: Sequence[Path]) -> str:
    """One guess for all files that are not Unicode. Names that the others spell out decide first."""
    legacy, spelled_out = [], []
    for path in paths:
        if path.is_file() and path.suffix.lower() not in (*WORKBOOK_SUFFIXES, ".parquet"):
            with path.open("rb") as file:
                sample = file.read(_SAMPLE)
                sample += file.readline(_SAMPLE)
            if encoding := unicode_encoding(sample):
                spelled_out.append(sample.decode(encoding, "ignore"))
            else:
                legacy.append(sample)
    return guess_code_page(legacy, spelled_out)


def read_file(path: Path, label: str, spec: RawSpec, expected: Collection[str], guess: Callable[[], str]) -> Piece:
    """`expected` holds names, in lower case, that may be columns. They help to find the header and the sheet."""
    try:
        data = read_bytes(path)
    except InputError as error:
        near = "" if path.exists() or not path.parent.is_dir() else did_you_mean(path.name, _listing(path.parent))
        raise InputError(*(replace(p, file=label, message=p.message + near) for p in error.problems)) from None
    piece = Piece(label, pl.DataFrame(), sha256=hashlib.sha256(data).hexdigest())
    if data.startswith(b"PAR1") or path.suffix.lower() == ".parquet":
        _fill_from_parquet(piece, data, spec)
    elif data.startswith(_WORKBOOK_STARTS) or (path.suffix.lower() in WORKBOOK_SUFFIXES and not _is_text(data)):
        book = Workbook(data, label)
        piece.sheet = _sheet(piece, book, spec, expected)
        _fill(piece, grid_of(book.rows(piece.sheet), label, of_sheet=True), spec, expected)
    else:
        code_page = unicode_encoding(data) or spec.encoding
        text = decode(data, label, code_page or guess())
        del data
        if not code_page:
            piece.problems.append(guess_warning(text, label, guess()))
        piece.separator = spec.separator or separator_of(text, expected)
        grid = text_grid(text, piece.separator, label)
        del text
        _fill(piece, grid, spec, expected)
    return piece


def _listing(folder: Path) -> list[str]:
    try:
        return [path.name for path in islice(folder.iterdir(), 5000)]
    except OSError:
        return []


def _is_text(data: bytes) -> bool:
    """Some systems call their text with tabs .xls."""
    return b"\t" in data[:4000] and b"<" not in data[:20]


def sheet_heads(book: Workbook) -> dict[str, list[list[str]]]:
    """The first rows of each sheet that has any."""
    heads = {
        title: [[tidy(as_text(c)) for c in row] for row in islice(book.rows(title), file_limits.HEADER_SEARCH_ROWS)]
        for title in book.sheets
    }
    return {title: head for title, head in heads.items() if any(map(any, head))}


def _sheet(piece: Piece, book: Workbook, spec: RawSpec, expected: Collection[str]) -> str:
    if spec.sheet is not None:
        same = [title for title in book.sheets if title == spec.sheet]
        if found := same or [title for title in book.sheets if plain(title) == plain(spec.sheet)]:
            return found[0]
        hint = f"{did_you_mean(spec.sheet, book.sheets)} Its sheets are {listed(map(quoted, book.sheets), 20)}."
        raise InputError(piece.problem(f"The workbook has no sheet {quoted(spec.sheet)}.{hint}"))
    heads = sheet_heads(book) if len(book.sheets) > 1 else {}
    if len(heads) < 2:
        return next(iter(heads or book.sheets))
    named = {title: header_of(head, expected)[1] for title, head in heads.items()}
    fitting = [title for title, count in named.items() if count == max(named.values())]
    if len(fitting) > 1:
        sheets = listed(map(quoted, fitting), 20)
        raise InputError(piece.problem(f"The workbook has the sheets {sheets}. Name one under `sheet`."))
    others = listed(quoted(title) for title in heads if title != fitting[0])
    message = f"Only the sheet {quoted(fitting[0])} is read, and not {others}. If that is right, name it under `sheet`."
    piece.problems.append(piece.problem(message, severity="warning"))
    return fitting[0]


def _fill(piece: Piece, grid: Grid, spec: RawSpec, expected: Collection[str]) -> None:
    head = grid.head()
    if not any(map(any, head)):
        raise InputError(piece.problem("It is empty. Export it again."))
    if spec.header:
        titles, start = list(spec.header), int(head[0][0].lower().startswith("sep="))
        width = len(titles)
        _require_width(piece, grid, head, width)
    else:
        start = header_of(head, expected)[0] + 1
        titles, width = head[start - 1], grid.widths[start - 1]
    with ThreadPoolExecutor() as pool:
        columns = list(pool.map(trimmed, [column.slice(start) for column in grid.cells]))
    rows = pl.int_range(start + 1, len(grid.widths) + 1, eager=True).alias("source_row")
    titles = [*titles, *[""] * (len(columns) - len(titles))][: len(columns)]
    names, piece.titles = distinct_names(titles), titles
    read = [n for n, column in enumerate(columns) if titles[n] or column.is_not_null().any()]
    cells = pl.DataFrame([*(columns[n].alias(names[n]) for n in read), rows])
    numeric = [names[n] for n in read if _stated(spec, names[n]) == "number" or _mostly_numbers(grid, n, start)]
    reasons = not_data(cells, {names[n]: titles[n] for n in read}, numeric)
    filled = cells.select(pl.any_horizontal(pl.exclude("source_row").is_not_null())).to_series()
    kept = filled & reasons.is_null()
    piece.problems += _left_out(piece, cells.with_columns(reasons.alias("source_file")).filter(filled & ~kept))
    if piece.separator:
        piece.problems += _overlong(piece, columns[width:], rows, grid.widths.slice(start), kept, width)
        read = [n for n in read if n < width]
    blank = pl.exclude("source_row").replace(list(NULL_WORDS), None)
    piece.cells = cells.select(*[cells[names[n]] for n in read], "source_row").filter(kept).with_columns(blank)
    piece.exact = {names[n]: grid.exact[n].slice(start).filter(kept) for n in read if grid.exact}


def _stated(spec: RawSpec, column: str) -> str | None:
    return next((kind for name, kind in spec.types.items() if name.lower() == column.lower()), None)


def _mostly_numbers(grid: Grid, index: int, start: int) -> bool:
    return bool(grid.exact) and 2 * grid.exact[index].slice(start).sum() > len(grid.widths) - start


def _require_width(piece: Piece, grid: Grid, head: list[list[str]], width: int) -> None:
    """One name too few or too many would shift all that follow."""
    filled = [n + 1 for row in head for n, cell in enumerate(row) if cell]
    if max(filled) > width or (piece.separator and len(grid.cells) < width):
        found = max(filled) if max(filled) > width else len(grid.cells)
        first = ", ".join(map(quoted, next(filter(any, head))[: min(found, 30)]))
        raise InputError(piece.problem(f"`header` names {width} columns, and the file has {found}: {first}."))
    grid.cells += [pl.repeat(None, len(grid.widths), dtype=pl.String, eager=True)] * (width - len(grid.cells))
    grid.exact += [pl.repeat(False, len(grid.widths), eager=True)] * (width - len(grid.exact)) if grid.exact else []


def _left_out(piece: Piece, rows: pl.DataFrame) -> list[Problem]:
    shown = []
    for *cells, row, reason in rows.head(SHOWN).iter_rows():
        message = f"The row {quoted(next(filter(None, cells)))} is taken for {reason}, and is ignored."
        shown.append(piece.problem(message, severity="warning", row=row))
    return with_count(shown, rows.height)


def _overlong(
    piece: Piece, beyond: list[pl.Series], rows: pl.Series, widths: pl.Series, kept: pl.Series, width: int
) -> Iterator[Problem]:
    """A separator within a cell shifts the cells after it. One that ends every row does not."""
    if beyond:
        usual = max(width, widths.filter(kept).min() or 0)
        filled = pl.select(pl.any_horizontal(pl.lit(column).is_not_null() for column in beyond)).to_series()
        wrong = rows.filter(kept & (filled | (widths > usual)))
        message = (
            "This row has more cells than the header. If a number or a name holds the separator, "
            "put it in quotation marks."
        )
        yield from with_count([piece.problem(message, row=row) for row in wrong.head(SHOWN)], len(wrong))


def _fill_from_parquet(piece: Piece, data: bytes, spec: RawSpec) -> None:
    import pyarrow.parquet as pq

    try:
        about = pq.read_metadata(io.BytesIO(data))
        unpacked = sum(about.row_group(n).total_byte_size for n in range(about.num_row_groups))
        if about.num_rows > file_limits.ROWS or about.num_columns > file_limits.COLUMNS:
            most = f"{file_limits.ROWS:,} rows or {file_limits.COLUMNS:,} columns"
            raise InputError(piece.problem(f"The file has more than the limit of {most}. Export less."))
        if max(unpacked, 8 * about.num_rows * about.num_columns) > limits.RAW_BYTES:
            most = f"{limits.RAW_BYTES / limits.GB:g} GB"
            raise InputError(piece.problem(f"The file unpacks to more than the limit of {most}. Export less."))
        frame = pl.read_parquet(io.BytesIO(data))
    except InputError:
        raise
    except (Exception, pl.exceptions.PanicException) as error:
        raise InputError(piece.problem(f"This is no readable Parquet table ({error}). Export it again.")) from None
    if spec.header and len(spec.header) != frame.width:
        raise InputError(piece.problem(f"`header` names {len(spec.header)} columns, and the file has {frame.width}."))
    piece.cells = with_own_types(frame.get_columns(), spec.header or frame.columns, first_row=2)


def with_own_types(columns: Sequence[pl.Series], titles: Sequence[str], first_row: int) -> pl.DataFrame:
    """Columns that keep their types. Text is trimmed like any other."""
    kept = []
    for column, name in zip(columns, distinct_names([tidy(title) for title in titles]), strict=True):
        if column.dtype in (pl.String, pl.Categorical, pl.Enum, pl.Null):
            column = trimmed(column.cast(pl.String))
        kept.append(column.alias(name))
    return pl.DataFrame(kept).with_columns(source_row=pl.int_range(first_row, pl.len() + first_row))
