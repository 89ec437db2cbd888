"""A scenario's mapping, with all that it inherits. A mistake in one entry leaves the others usable."""

import glob
import os
import re
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from prodnet.model.problems import InputError, Problem, did_you_mean, listed, quoted
from prodnet.model.schema.inputs import INPUTS
from prodnet.pipelines.mapping.spec import OF_DATABASES, OF_FILES, STEPS, Item, RawSpec
from prodnet.pipelines.read.names import recognise
from prodnet.pipelines.scenario.document import Document, Location, read_document
from prodnet.pipelines.scenario.keys import overlaid, refusals, without_blanks
from prodnet.pipelines.scenario.scenario import Scenario

Spec = TypeVar("Spec", bound=BaseModel)
_PARTS = ("raw", "tables")
_REPLACES = {
    "file": OF_DATABASES,
    "database": OF_FILES,
    "table": ("query",),
    "query": ("table",),
    "sql": STEPS,
    "from": ("sql",),
}
"""What an entry no longer inherits once it states this key."""


@dataclass(frozen=True)
class Place:
    """Somewhere in a mapping."""

    layers: tuple[tuple[Document, Location], ...]
    """Each file that states a part of the mapping, and where in that file it starts. The nearest comes first."""
    location: Location = ()
    table: str | None = None
    """The input table, or `raw.NAME`, that its problems belong to."""

    def at(self, *keys: str | int) -> "Place":
        return replace(self, location=(*self.location, *keys))

    @property
    def _stated(self) -> tuple[Document, Location]:
        for length in range(len(self.location), 0, -1):
            for document, start in self.layers:
                if (*start, *self.location[:length]) in document.lines:
                    return document, (*start, *self.location)
        return self.layers[0]

    @property
    def document(self) -> Document:
        return self._stated[0]

    @property
    def line(self) -> int:
        return self.document.line(self._stated[1])

    @property
    def style(self) -> str:
        """The value's quotation mark or block sign, if it has one."""
        return self.document.styles.get(self._stated[1], "")

    def problem(self, message: str, **more: Any) -> Problem:
        return Problem(message, table=self.table, file=self.document.file, row=self.line, **more)

    def blame(self, problem: Problem) -> Problem:
        """A problem in a raw file, which then names this line too."""
        message = f"{problem.message} ({self.document.file}, line {self.line})"
        return replace(problem, table=self.table, message=message)


@dataclass
class Mapping:
    raw: dict[str, tuple[RawSpec, Place]] = field(default_factory=dict)
    items: dict[str, list[tuple[Item, Place]]] = field(default_factory=dict)
    places: dict[str, Place] = field(default_factory=dict)
    """Of every input table that it names, readable or not."""
    raw_names: list[str] = field(default_factory=list)
    """Likewise of every raw table."""
    stacks_typed: dict[str, int] = field(default_factory=dict)
    """The tables whose list holds the word `typed`, and how many items come before it."""
    documents: list[Document] = field(default_factory=list)
    """Its own files."""
    problems: list[Problem] = field(default_factory=list)

    def raw_name(self, written: str) -> str | None:
        """As in SQL, case does not count."""
        return next((name for name in self.raw_names if name.lower() == written.lower()), None)

    def files(self, name: str) -> list[Path]:
        """The files behind a raw table, without hidden files and Excel's lock files."""
        spec, place = self.raw[name]
        if spec.file is None:
            return []
        document = place.at("file").document
        if os.path.exists(path := document.beside(spec.file)) or not re.search(r"[*?\[]", spec.file):
            return [path]
        pattern = os.path.expanduser(spec.file.replace("\0", "").replace("\\", "/"))
        found = [document.folder / file for file in glob.glob(pattern, root_dir=document.folder)]
        return sorted(file for file in found if not file.name.startswith("~$") and not file.is_dir())


def load_mapping(scenario: Scenario) -> Mapping:
    """Raises only if a file of the mapping cannot be read at all."""
    mapping = Mapping()
    layers: list[tuple[Document, Location]] = []
    merged: dict[str, Any] = {}
    for document in reversed(scenario.documents):
        if "sources" not in document.values:
            continue
        values = document.values["sources"]
        start: Location = ("sources",)
        if values is None:
            mapping, layers, merged = Mapping(), [], {}
            continue
        if isinstance(values, str) and "://" not in values:
            document, start = _mapping_file(scenario, document, values), ()
            values = document.values
            mapping.documents.append(document)
        if not isinstance(values, dict):
            raise InputError(document.problem(start, "`sources` names a YAML file, or holds `raw` and `tables`."))
        layers.append((document, start))
        merged = overlaid(_without_replaced(merged, values), values)
    root = Place(tuple(reversed(layers)))
    for key, entries in merged.items():
        if key not in _PARTS:
            message = f"{quoted(key)} is not a key here.{did_you_mean(key, _PARTS)} The keys are {listed(_PARTS)}."
            raise InputError(root.at(key).problem(message))
        if not isinstance(entries, dict | None):
            raise InputError(root.at(key).problem(f"`{key}` needs a line `name: ...` for each table."))
        for name, entry in (entries or {}).items():
            if entry is not None:
                (_add_raw if key == "raw" else _add_table)(mapping, name, entry, root.at(key, name))
    return mapping


def mapping_files(scenario: Scenario) -> list[Path]:
    """The files that `sources` names, whether or not they can be read."""
    named = [(document, document.values.get("sources")) for document in scenario.documents]
    return [document.beside(written) for document, written in named if isinstance(written, str)]


def _mapping_file(scenario: Scenario, stating: Document, written: str) -> Document:
    if not os.path.isfile(path := stating.beside(written)):
        message = f"`sources` names {quoted(written)}, and there is no such file beside this one."
        raise InputError(stating.problem(("sources",), message))
    return read_document(path, scenario.label(path), is_mapping=True)


def _without_replaced(parent: dict[str, Any], child: dict[str, Any]) -> dict[str, Any]:
    kept = dict(parent)
    for part in _PARTS:
        if isinstance(parent.get(part), dict) and isinstance(child.get(part), dict):
            kept[part] = dict(parent[part])
            for name, entry in child[part].items():
                if isinstance(entry, dict) and isinstance(old := parent[part].get(name), dict):
                    gone = {key for stated in entry for key in _REPLACES.get(stated, ()) if entry[stated] is not None}
                    kept[part][name] = {key: value for key, value in old.items() if key not in gone}
    return kept


def _add_raw(mapping: Mapping, name: str, entry: Any, place: Place) -> None:
    place = replace(place, table=f"raw.{name}")
    if twin := mapping.raw_name(name):
        mapping.problems.append(place.problem(f"SQL cannot tell {quoted(name)} from {quoted(twin)}. Rename one."))
    elif not re.fullmatch(r"\w[\w \-]{0,99}", name):
        message = f"{quoted(name)} cannot name a raw table. Use letters, digits and underscores."
        mapping.problems.append(place.problem(message))
    else:
        mapping.raw_names.append(name)
        if spec := _validated(mapping, RawSpec, entry, place):
            mapping.raw[name] = (spec, place)


def _add_table(mapping: Mapping, written: str, entry: Any, place: Place) -> None:
    name = recognise(written, INPUTS)
    if name is None or name in mapping.places:
        hint = f"is no input table.{did_you_mean(written, INPUTS)} The tables are {listed(INPUTS, 30)}."
        mapping.problems.append(place.problem(f"{quoted(written)} {'appears twice. Keep one.' if name else hint}"))
        return
    place = mapping.places[name] = replace(place, table=name)
    items = mapping.items[name] = []
    listing = [(own, place.at(n)) for n, own in enumerate(entry)] if isinstance(entry, list) else [(entry, place)]
    if not listing:
        mapping.problems.append(place.problem("The list is empty. Add an item, or remove the table."))
    for values, own in listing:
        if values == "typed":
            mapping.stacks_typed[name] = len(items)
        elif item := _validated(mapping, Item, values, own):
            items.append((item, own))


def _validated(mapping: Mapping, model: type[Spec], values: Any, place: Place) -> Spec | None:
    if cut := _cut_at_a_comma(values, place):
        mapping.problems.append(cut)
        return None
    try:
        return model.model_validate(without_blanks(values, model) if isinstance(values, dict) else values)
    except ValidationError as error:
        for location, message in refusals(error, model, place.location).items():
            mapping.problems.append(replace(place, location=location).problem(message))
    return None


def _cut_at_a_comma(values: Any, place: Place) -> Problem | None:
    """Within braces YAML ends a value at a comma, so that `coalesce(a, b)` leaves a key `b)` with no value."""
    for key, value in values.items() if isinstance(values, dict) else ():
        if value is None and key.count(")") > key.count("("):
            message = f"An expression is cut at the comma before {quoted(key)}. Put all of it in quotation marks."
            return place.at(key).problem(message)
        if value is None and key[:1].isdecimal():
            message = f"A number is cut at the comma before {quoted(key)}. Write it with a point alone, as in 1250.5."
            return place.at(key).problem(message)
        if found := _cut_at_a_comma(value, place.at(key)):
            return found
    return None
