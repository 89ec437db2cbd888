"""Read every raw table of a mapping. One that fails leaves the others to be read."""

import hashlib
import re
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

from prodnet.model.problems import InputError, Problem, errors, listed, quoted
from prodnet.pipelines.mapping.export_file import read_export
from prodnet.pipelines.mapping.mapping import Mapping, Place
from prodnet.pipelines.mapping.raw_data import RawData
from prodnet.pipelines.mapping.typed_columns import apply_types
from prodnet.pipelines.read import limits
from prodnet.pipelines.read.names import column_named, plain, tidy
from prodnet.pipelines.read.raw_table import SIDE, RawTable
from prodnet.pipelines.scenario.scenario import Scenario

if TYPE_CHECKING:
    from prodnet.pipelines.read.database import Databases


@dataclass(frozen=True)
class Exports:
    tables: dict[str, RawData] = field(default_factory=dict)
    problems: list[Problem] = field(default_factory=list)
    declaration: str = ""
    """A hash of what the mapping said of them."""

    def named(self, name: str) -> RawData | None:
        return next((raw for raw in self.tables.values() if raw.name.lower() == name), None)


def declaration_of(mapping: Mapping) -> str:
    stated = [(name, spec.model_dump_json()) for name, (spec, _) in mapping.raw.items()]
    return hashlib.sha256(str(stated).encode()).hexdigest()[:16]


def read_exports(scenario: Scenario, mapping: Mapping, only: set[str] | None = None) -> Exports:
    tables: dict[str, RawData] = {}
    problems: list[Problem] = []
    with _Reader(scenario, mapping) as reader:
        for name, (spec, place) in mapping.raw.items():
            if only is not None and name not in only:
                continue
            try:
                raw = RawData(name, reader.pieces(name))
            except InputError as error:
                problems += error.problems
                if reader.size > limits.RAW_BYTES:
                    break
                continue
            found = [place.blame(problem) for piece in raw.pieces for problem in piece.problems]
            problems += found + apply_types(raw, spec, place, scenario.keys.decimal_mark)
            if not errors(found):
                tables[name] = raw
    return Exports(tables, problems, declaration_of(mapping))


class _Reader(ExitStack):
    def __init__(self, scenario: Scenario, mapping: Mapping) -> None:
        super().__init__()
        self.scenario, self.mapping, self.size = scenario, mapping, 0
        items = [item.model_dump() for items in mapping.items.values() for item, _ in items]
        self._words = set(map(plain, _words(items))) - {""}

    @cached_property
    def _databases(self) -> "Databases":
        from prodnet.pipelines.read.database import Databases  # SQLAlchemy is slow to import

        databases = Databases()
        self.callback(databases.close)
        return databases

    def pieces(self, name: str) -> list[RawTable]:
        spec, place = self.mapping.raw[name]
        if spec.file is None:
            try:
                piece = self._databases.read(name, spec.database or "", spec.table, spec.query, place.document.beside)
            except InputError as error:
                raise InputError(*(place.at(str(p.column)).problem(p.message) for p in error.problems)) from None
            return [self._counted(piece, place)]
        paths = self.mapping.files(name)
        if not 0 < len(paths) <= limits.FILES:
            count = f"{len(paths):,} files, and the limit is {limits.FILES:,}" if paths else "no file beside this one"
            raise InputError(place.at("file").problem(f"{quoted(spec.file)} matches {count}."))
        spec = spec.model_copy(update={"encoding": spec.encoding or self.scenario.keys.encoding})
        expected = self._words | set(map(plain, spec.types))
        pieces: list[RawTable] = []
        problems: list[Problem] = []
        for path in paths:
            try:
                piece = read_export(path, self.scenario.label(path), spec, expected)
                pieces.append(_aligned(piece, pieces))
            except InputError as error:
                problems += map(place.at("file").blame, error.problems)
                continue
            self._counted(piece, place)
            if sum(piece.cells.height for piece in pieces) > limits.ROWS:
                raise InputError(place.problem(f"These files have more than the limit of {limits.ROWS:,} rows."))
        if problems:
            raise InputError(*problems)
        return pieces

    def _counted(self, piece: RawTable, place: Place) -> RawTable:
        self.size += int(piece.cells.estimated_size())
        if self.size > limits.RAW_BYTES:
            most = f"{limits.RAW_BYTES / limits.GB:g} GB"
            raise InputError(place.problem(f"With this one the raw tables pass the limit of {most}. Export less."))
        return piece


def _words(value: Any) -> Iterator[str]:
    """What may be the name of a column, anywhere in the mapped tables."""
    if isinstance(value, dict):
        yield from _words([*value.get("match", ()), *value.values()])
    elif isinstance(value, list | tuple):
        yield from (word for item in value for word in _words(item))
    elif isinstance(value, str) and not value.isdecimal():
        yield value.lower()
        yield value.lower().partition(".")[2] or value.lower()
        for quoted_name, word in re.findall(r"""'[^']*'|"([^"]+)"|([^\W\d]\w*)""", value.lower()):
            yield from filter(None, [tidy(quoted_name), word])


def _aligned(piece: RawTable, earlier: list[RawTable]) -> RawTable:
    """With the first file's spelling and order of the columns."""
    if not earlier:
        return piece
    first = earlier[0]
    if piece.sha256 in (twins := {other.sha256: other.file for other in earlier if other.cells.height}):
        message = (
            f"This file is a copy of {twins[piece.sha256]}, so its rows would count twice. Move it away. "
            "If they should count twice, make the two one file."
        )
        piece.problems.append(piece.problem(message))
    lacking = [name for name in first.names if not column_named(name, piece.names)]
    extra = [name for name in piece.names if not column_named(name, first.names)]
    if lacking or extra:
        words = [
            f"{verb} {listed(map(quoted, names))}" for verb, names in (("lacks", lacking), ("adds", extra)) if names
        ]
        raise InputError(
            piece.problem(f"Stacked files need the same columns. Against {first.file}, this {listed(words)}.")
        )
    parts = (column.partition(SIDE) for column in piece.cells.columns)
    piece.cells.columns = [(column_named(own, first.names) or own) + sign + what for own, sign, what in parts]
    return piece
