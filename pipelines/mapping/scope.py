"""What the names in an item's expressions stand for.

A looked-up column is kept as a column named `alias.Column`, so that no bare name of the row clashes with it.
"""

from dataclasses import dataclass, field

from prodnet.model.problems import InputError, did_you_mean, listed, quoted
from prodnet.pipelines.mapping.catalog import Catalog, UnreadError
from prodnet.pipelines.mapping.engine import QueryError
from prodnet.pipelines.mapping.mapping import Place
from prodnet.pipelines.mapping.syntax import Parsed, Reference, parse_expression
from prodnet.pipelines.read.names import column_named, tidy
from prodnet.pipelines.warehouse.sql import identifier

FOUND = '"#found"'
"""The name of a lookup's table while its rows are matched."""
_KEYWORDS = ("current_date", "current_timestamp", "current_time", "localtimestamp", "localtime")


@dataclass(frozen=True)
class Expression:
    sql: str
    place: Place
    tables: tuple[str, ...] = ()
    """Those that its columns come from."""
    columns: tuple[str, ...] = ()
    """The row's columns that it uses."""
    parsed: Parsed | None = None
    """None if it is just a column or a constant."""


@dataclass
class Scope:
    catalog: Catalog
    source: str
    own: list[str]
    """The columns of the `from` row."""
    lookups: dict[str, str | None] = field(default_factory=dict)
    """The table behind each alias so far, or None if that could not be read."""

    @property
    def alias(self) -> str:
        return identifier(self.source.rpartition(".")[2])

    def column(self, parts: tuple[str, ...], place: Place) -> tuple[str, str] | None:
        """The row's column that a reference means, and the table that it is from."""
        alias = column_named(parts[0], list(self.lookups)) if len(parts) == 2 else None
        if alias is None and len(parts) == 2 and parts[0].lower() == self.source.rpartition(".")[2].lower():
            parts = parts[1:]
        if alias is None and (name := column_named(parts[0], self.own)):
            return name, self.source
        found = []
        for candidate in [alias] if alias else self.lookups if len(parts) == 1 else ():
            if (table := self.lookups[candidate]) is None:
                raise UnreadError
            if name := column_named(parts[-1], list(self.catalog.columns[table])):
                found.append((f"{candidate}.{name}", table))
        if len(found) > 1:
            choice = " or ".join(name for name, _ in found)
            raise InputError(place.problem(f"Several lookups have a column {quoted(parts[0])}. Write {choice}."))
        return found[0] if found else None

    def named(self, text: str, place: Place) -> Expression | None:
        """The column whose name is exactly this text, whatever spaces or signs that holds."""
        text = tidy(text)
        alias, _, rest = text.partition(".")
        own = column_named(text, self.own)
        found = (own, self.source) if own else None
        if not found and column_named(alias, list(self.lookups)) and rest:
            found = self.column((alias, rest), place)
        if not found and None not in self.lookups.values():
            found = self.column((text,), place)
        return Expression(identifier(found[0]), place, (found[1],), (found[0],)) if found else None

    def expression(self, text: str, place: Place, inner: tuple[str, str] | None = None) -> Expression:
        """`inner` is the alias and the table of the lookup whose `where` this is. Its columns come first."""
        if inner is None and (just_a_column := self.named(text, place)):
            return just_a_column
        try:
            parsed = parse_expression(text)
        except QueryError as error:
            if None in self.lookups.values() and "(" not in text:
                raise UnreadError from None
            words = self._unknown(text) if self._is_like_a_name(text) else self.catalog.in_words(error, None, ())
            raise InputError(place.problem(words)) from None
        tables, columns = self.catalog.found_in(parsed, place), []

        def replacement(reference: Reference) -> str | None:
            parts = reference.parts
            if inner and (name := self._of_the_lookup(reference, *inner)):
                tables.append(inner[1])
                return f"{FOUND}.{identifier(name)}"
            try:
                found = None if reference.hidden and len(parts) > 1 else self.column(parts, place)
            except (InputError, UnreadError):
                if reference.nested and len(parts) == 1:
                    return None
                raise
            if found is None:
                return None
            columns.append(found[0])
            tables.append(found[1])
            if reference.nested and len(parts) == 1:  # SQL tells whether the subquery's own tables have this name
                return None
            is_a_field = len(parts) > 1 and parts[0].lower() == found[0].lower() != parts[-1].lower()
            return None if is_a_field else f"{self.alias}.{identifier(found[0])}"

        sql = parsed.rewritten(replacement)
        return Expression(sql, place, tuple(dict.fromkeys(tables)), tuple(dict.fromkeys(columns)), parsed)

    def explain(self, expression: Expression, error: QueryError, inner: tuple[str, str] | None = None) -> InputError:
        """Every name that is no column, or else what DuckDB has against the expression."""
        scope = (
            Scope(self.catalog, inner[1], list(self.catalog.columns[inner[1]]), {inner[0]: inner[1]}) if inner else self
        )
        references = expression.parsed.references if expression.parsed else ()
        parameters = {reference.parts for reference in references if reference.start >= reference.end}
        unknown = [
            ".".join(parts)
            for parts in dict.fromkeys(reference.parts for reference in references if not reference.nested)
            if parts not in parameters and parts[0].lower() not in _KEYWORDS
            if not (scope.column(parts, expression.place) or self.column(parts, expression.place))
        ]
        text = expression.parsed.text if expression.parsed else ""
        if len(unknown) > 1 and self._is_like_a_name(text):
            unknown = [text]  # such as `Unit-Price`, which SQL takes for a difference
        as_text = " Text goes in 'single' quotation marks."
        words = [scope._unknown(name) + as_text * (f'"{name}"' in text and "=" in text) for name in unknown]
        if "columns" in expression.place.location[2:] and unknown == [text] and not did_you_mean(text, self._names()):
            words = [f"{words[0]} For a constant, write {{value: {text}}}."]
        words = words or [self.catalog.in_words(error, expression.parsed, expression.tables or [self.source])]
        return InputError(*(expression.place.problem(message) for message in words))

    def _of_the_lookup(self, reference: Reference, alias: str, table: str) -> str | None:
        *before, name = (part.lower() for part in reference.parts)
        own_names = [[alias.lower()], *[[table.lower()]] * (table != self.source)]
        meant = (before in own_names and not reference.hidden) or not (before or reference.nested)
        return column_named(name, list(self.catalog.columns[table])) if meant else None

    def _names(self) -> list[str]:
        looked_up = [(alias, self.catalog.columns[table]) for alias, table in self.lookups.items() if table]
        return [*self.own, *(f"{alias}.{name}" for alias, names in looked_up for name in names)]

    def _is_like_a_name(self, text: str) -> bool:
        return not set(text) & set("'\"=<>*+") and bool(did_you_mean(text, self._names()))

    def _unknown(self, written: str) -> str:
        first, dot, rest = written.partition(".")
        if (alias := column_named(first, list(self.lookups))) and (table := self.lookups[alias]) and dot:
            return self.catalog.no_such_column(rest, [table])
        if dot and first.isidentifier() and not did_you_mean(written, self.own):
            lookups = (
                f"Those before this place are {listed(self.lookups)}." if self.lookups else "None comes before it."
            )
            return f"{quoted(written)} names no lookup.{did_you_mean(written, self._names())} {lookups}"
        if self.own != list(self.catalog.columns[self.source]):
            kept = listed(quoted(name) for name in self.own if not name.startswith("source_"))
            return f"{quoted(written)} is no column after `unpivot`.{did_you_mean(written, self.own)} It leaves {kept}."
        return self.catalog.no_such_column(written, [self.source], self._names())
