"""Read one file, typed or exported: find its sheet and its header, and number its rows."""

import hashlib
import io
import re
from collections import Counter
from collections.abc import Collection, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import islice, zip_longest
from pathlib import Path

import polars as pl

from prodnet.model.problems import InputError, Problem, did_you_mean, quoted
from prodnet.pipelines.read import limits
from prodnet.pipelines.read.names import distinct_names, plain, tidy, trimmed
from prodnet.pipelines.read.raw_table import WIDTH, RawTable, side
from prodnet.pipelines.read.rows import swallowed_rows
from prodnet.pipelines.read.text import SEPARATORS, decode, is_legacy, separator_of, text_rows
from prodnet.pipelines.read.workbook import WORKBOOK_STARTS, WORKBOOK_SUFFIXES, Cell, Sheet

TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
SUFFIXES = (*TEXT_SUFFIXES, ".tab", ".dat", *WORKBOOK_SUFFIXES, ".parquet")
_IN_THOUSANDS = r"(?i:\b(?:thousands|millions|in (?:tsd|tausend|mio))\b|['’]000)|\b[kT](?:EUR|USD|CHF|GBP|€)"
_LONG = 100_000
Head = list[list[str]]
"""A file's first rows."""


@dataclass(frozen=True)
class Layout:
    """What is known of a file before it is read."""

    expected: Collection[str] = ()
    """Names that may be columns, in their `plain` form. The row with most of them is the header."""
    header: Sequence[str] | None = None
    separator: str | None = None
    encoding: str | None = None
    guess: str | None = None
    """The code page of the files that it came with."""


def read_bytes(path: Path, most: int = limits.FILE_BYTES, label: str | None = None) -> bytes:
    try:
        if not path.is_file():
            beside = [other.name for other in islice(path.parent.glob("*"), 5000)]
            message = f"There is no such file.{did_you_mean(path.name, set(beside) - {path.name})}"
        elif path.stat().st_size > most:
            message = f"The file is larger than the limit of {most // limits.MB:,} MB."
        else:
            return path.read_bytes()
    except OSError as error:
        message = f"The file cannot be read: {error.strerror}."
    raise InputError(Problem(message, file=label or str(path)))


def is_workbook(data: bytes) -> bool:
    """By its content: some systems call their text .xls."""
    return data.startswith(WORKBOOK_STARTS)


def fill_from_file(raw: RawTable, data: bytes, layout: Layout) -> None:
    """Text or Parquet."""
    raw.sha256 = hashlib.sha256(data).hexdigest()
    if data.startswith(b"PAR1") or raw.file.lower().endswith(".parquet"):
        return _fill_from_parquet(raw, data, layout)
    text, encoding = decode(data, raw.file, layout.encoding or layout.guess)
    raw.code_page = encoding if is_legacy(encoding) else None
    if raw.code_page and not layout.encoding:
        words = re.findall(r"[\w ]{0,30}[^\x00-\x7f][\w ]{0,30}", text[:200_000])
        # One that reads otherwise in the commonest code page shows best whether the guess is right.
        raw.guessed, sample = True, sorted(words, key=lambda w: w.encode(encoding) == w.encode("cp1252", "ignore"))
        message = (
            f"The file does not say how it is encoded, and was read as {encoding}"
            f"{f', which gives {quoted(sample[0])}' if sample else ''}. "
            "If that looks wrong, save it as UTF-8, or name its code page under `encoding:`."
        )
        raw.problems.append(raw.problem(message, severity="warning"))
    lines = [line[:20_000] for line in text[:1_000_000].splitlines()[: limits.HEADER_SEARCH_ROWS]]
    cells = [[tidy(cell.strip('" ')) for cell in re.split(f"[{SEPARATORS}]", line)] for line in lines]
    at = _header_of(raw, cells, layout.expected)
    declared = re.match(r'(?i)"?sep=(.)', text)
    raw.separator = layout.separator or (declared[1] if declared else separator_of(lines[at : at + 10]))
    rows, has_quotes = text_rows(text, raw.separator, raw.file), '"' in text
    del text
    head = [[tidy(cell or "") for cell in row] for row in rows.drop(WIDTH).head(limits.HEADER_SEARCH_ROWS).rows()]
    at = bool(declared) - 1 if layout.header else _header_of(raw, head, layout.expected)
    names = _take_header(raw, head, at, layout, rows.drop(WIDTH).width)
    with ThreadPoolExecutor(2) as pool:
        columns = list((pool.map if rows.height > _LONG else map)(trimmed, rows.drop(WIDTH).slice(at + 1)))
    raw.cells = _numbered(dict(zip(names, columns, strict=True)) | {WIDTH: rows[WIDTH].slice(at + 1)}, at)
    # What lies beyond the header is left to `only_data`.
    raw.titles = dict(islice(raw.titles.items(), len(layout.header or ()) or rows[WIDTH][at]))
    raw.problems += swallowed_rows(raw) if has_quotes else ()
    return None


def head_of(sheet: Sheet) -> Head:
    return [[tidy(cell.text) for cell in row] for row in sheet.rows[: limits.HEADER_SEARCH_ROWS]]


def named_in(row: Sequence[str], expected: Collection[str]) -> int:
    return len({plain(cell) for cell in row[: limits.COLUMNS] if cell}.intersection(expected))


def fill_from_sheet(raw: RawTable, sheet: Sheet, layout: Layout) -> None:
    """A merged cell's value stands in all its rows, and below the header in all its columns that have a title."""
    filled = [any(cell.text for cell in row) for row in sheet.rows]
    width = max((index + 1 for row in sheet.rows for index, cell in enumerate(row) if cell.text), default=0)
    width = max(width, len(layout.header or ()))
    rows = [[*row[:width], *[Cell()] * (width - len(row))] for row in sheet.rows[: len(filled) - _trailing(filled)]]
    areas = [(ys, xs) for ys, xs in sheet.merged if ys[0] < len(rows) and xs[0] < width]

    def spread(ys: range, xs: Sequence[int]) -> None:
        first = rows[ys[0]][xs[0]]
        copy = first._replace(merged=None if first.number is None else ys[0] + 1)
        for y in ys[: len(rows) - ys[0]]:
            for x in xs[y == ys[0] :] if filled[y] else ():
                rows[y][x] = copy

    for ys, xs in areas:
        spread(ys, xs[:1])
    head = head_of(Sheet(rows, []))
    at = -1 if layout.header and rows else _header_of(raw, head, layout.expected)
    names = _take_header(raw, head, at, layout, width)
    for ys, xs in areas:
        titled = [x for x in xs[: width - xs[0]] if x == xs[0] or raw.titles[names[x]]]
        if ys[0] > at and len(titled) > 1:
            spread(ys, titled)
            raw.spans.append((range(ys[0] + 1, ys[-1] + 2), titled))
    columns: dict[str, pl.Series] = {}
    for name, cells in zip_longest(names, zip(*rows[at + 1 :], strict=True), fillvalue=()):
        texts, numbers, currencies, merged = zip(*cells, strict=True) if cells else ((),) * 4
        columns[str(name)] = trimmed(pl.Series(texts, dtype=pl.String))
        columns[side(str(name), "number")] = pl.Series(numbers, dtype=pl.Float64)
        columns[side(str(name), "currency")] = pl.Series(currencies, dtype=pl.String)
        columns[side(str(name), "merged")] = pl.Series(merged, dtype=pl.Int64)
    raw.cells = _numbered(columns, at)


def _trailing(filled: list[bool]) -> int:
    return filled[::-1].index(True) if any(filled) else len(filled)


def _numbered(columns: dict[str, pl.Series], header: int) -> pl.DataFrame:
    return pl.DataFrame(columns).with_columns(source_row=pl.int_range(header + 2, pl.len() + header + 2))


def _header_of(raw: RawTable, head: Head, expected: Collection[str]) -> int:
    """Its index. Where no name tells: titles above it fill fewer cells than the rows of the table do."""
    filled = [len([cell for cell in row if cell]) if len(set(row) - {""}) > 1 else int(any(row)) for row in head]
    if not any(filled):
        raise InputError(raw.problem("It is empty. It needs a header row: export it again."))
    named = [named_in(row, expected) for row in head]
    usual = max(Counter(filter(None, filled)).items(), key=lambda item: (item[1], item[0]))[0]
    if max(named) > 1 or (max(named) and (raw.name or filled[named.index(1)] >= usual - 1)):
        return named.index(max(named))
    first = next(index for index, count in enumerate(filled) if count >= usual)
    numbers = [any(re.fullmatch(r"[-+]?[0-9][0-9.,]*", cell) for cell in row) for row in head]
    above = [index for index in range(first) if filled[index] > usual / 2 and not numbers[index]]
    return above[-1] if above and numbers[first] else first


def _take_header(raw: RawTable, head: Head, at: int, layout: Layout, width: int) -> list[str]:
    """The names of all columns."""
    titles = list(layout.header or head[at])
    found = max(index + 1 for row in head for index, cell in enumerate(row) if cell)
    if layout.header and not found <= len(titles) <= width:  # one name too few or too many shifts all that follow
        first = ", ".join(map(quoted, next(filter(any, head))[:30]))
        raise InputError(raw.problem(f"`header` names {len(titles)} columns, and the file has {found}: {first}."))
    titles += [""] * (width - len(titles))
    for row, title in enumerate(head[: max(at, 0)] if raw.name else (), 1):
        if scale := re.search(_IN_THOUSANDS, " ".join(title)):
            message = f"This title says {quoted(scale[0])}, which converts nothing. Convert the numbers, and delete it."
            raw.problems.append(raw.problem(message, row=row))
    raw.header_row, raw.above = at + 1, head[at - 1] if at > 0 else []
    raw.titles = dict(zip(distinct_names(titles), titles, strict=True))
    return list(raw.titles)


def _fill_from_parquet(raw: RawTable, data: bytes, layout: Layout) -> None:
    import pyarrow.parquet as pq

    try:
        about = pq.read_metadata(io.BytesIO(data))
        unpacked = sum(about.row_group(n).total_byte_size for n in range(about.num_row_groups))
        if about.num_rows > limits.ROWS or about.num_columns > limits.COLUMNS:
            raise ValueError(f"it passes the limit of {limits.ROWS:,} rows or {limits.COLUMNS:,} columns")
        if max(unpacked, 8 * about.num_rows * about.num_columns) > limits.RAW_BYTES:
            raise ValueError(f"it unpacks to more than the limit of {limits.RAW_BYTES / limits.GB:g} GB")
        frame = pl.read_parquet(io.BytesIO(data))
    except (Exception, pl.exceptions.PanicException) as error:
        raise InputError(raw.problem(f"This is no readable Parquet table ({error}). Export it again.")) from None
    if layout.header and len(layout.header) != frame.width:
        raise InputError(raw.problem(f"`header` names {len(layout.header)} columns, and the file has {frame.width}."))
    raw.take_columns(frame.get_columns(), layout.header or frame.columns, first_row=2)
