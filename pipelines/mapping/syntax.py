"""What a mapping's SQL names, by DuckDB's own parser. Nothing is run here."""

import json
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import duckdb

from prodnet.pipelines.mapping.engine import QueryError
from prodnet.pipelines.warehouse.sql import connect

_TABLE_FUNCTIONS = ("range", "generate_series", "unnest", "json_each", "json_tree")
_ABOUT_THE_ENGINE = re.compile(
    r"current_(setting|query.*|database|schemas?|catalog)|getenv|getvariable|(next|curr|set)val|write_log|sleep_ms"
    r"|json_(de)?serialize_.*|get_block_size|(pg|duckdb|pragma|sqlite)_.*"
)
OUT_OF_REACH = "is out of reach: a mapping sees only its raw tables and, as typed.TABLE, those of `data`"
_START = "SELECT "
SELECTED = "'#selected'"


@dataclass(frozen=True)
class Reference:
    parts: tuple[str, ...]
    """Such as ("p", "Number")."""
    start: int
    end: int
    """In bytes of the text."""
    nested: bool
    """It stands in a subquery, whose own tables come first."""
    hidden: bool
    """Its first part is the name of such a table."""


@dataclass(frozen=True)
class Parsed:
    text: str
    references: tuple[Reference, ...]
    tables: tuple[tuple[str, str], ...]
    """Schema and name of each table that it reads."""
    named: frozenset[str]
    """The tables that its own WITH declares, in lower case."""
    has_an_order: bool
    """It says ORDER BY, or passes on the rows of one table as they are."""
    formulas: frozenset[str]
    """The names, in lower case, that it gives to anything but a plain column or a constant."""
    tree: dict[str, Any] = field(compare=False)

    def rewritten(self, replacement: Callable[[Reference], str | None]) -> str:
        """In brackets, with some column references replaced."""
        data = self.text.encode()
        for reference in sorted(set(self.references), key=lambda reference: -reference.start):
            if (new := replacement(reference)) is not None:
                data = data[: reference.start] + new.encode() + data[reference.end :]
        return f"({data.decode()}\n)"


def parse_query(text: str) -> Parsed:
    node = _statement(text)
    ends = [start for start, _ in duckdb.tokenize(text) if text.encode()[start : start + 1] == b";"]
    return _parsed(text.encode()[: min(ends, default=None)].decode(), node, node, 0)


def parse_expression(text: str) -> Parsed:
    node = _statement(_START + text)
    _statement(f"{_START}({text}\n)")  # so it is one expression, with no name or clause after it
    if len(node.get("select_list", ())) != 1 or node["select_list"][0]["class"] == "STAR":
        raise QueryError("Parser Error: this must be one value, and a number has a decimal point, as in 0.5")
    return _parsed(text, node, node["select_list"][0], len(_START))


def undecided_rows(parsed: Parsed) -> Iterator[tuple[str, list[str]]]:
    """For each WHERE and ON: a query for the rows that it is NULL for, with `SELECTED` to fill in, and its columns."""
    marker, declared = _statement(f"SELECT {SELECTED}"), parsed.tree.get("cte_map", {}).get("map", [])
    true = _statement("SELECT true")["select_list"][0]

    def written(*values: dict[str, Any]) -> list[str]:
        return [_text(marker | {"select_list": [value]}).removeprefix(_START) for value in values]

    for node, _, _ in _nodes(parsed.tree):
        if node.get("type") == "SELECT_NODE":
            condition, source, own = node["where_clause"], node["from_table"], node["cte_map"]["map"]
        elif node.get("type") == "JOIN":
            condition, source, own = node["condition"], node | {"condition": true, "join_type": "INNER"}, []
        else:
            continue
        parts = condition["children"] if condition and condition["type"] == "CONJUNCTION_AND" else [condition]
        joins = [part for part in parts if part and source["type"] == "JOIN" and _equates_columns(part)]
        if tests := [part for part in parts if part and part not in joins]:
            tables = {entry["key"]: entry for entry in (*declared, *own)}
            rows = _text(marker | {"from_table": source, "cte_map": {"map": list(tables.values())}})
            undecided = " AND ".join([*written(*joins), f"({' AND '.join(written(*tests))}) IS NULL"])
            yield f"{rows} WHERE {undecided}", list(dict.fromkeys(written(*_columns(tests))))


def _columns(tree: Any) -> list[dict[str, Any]]:
    return [node for node, nested, _ in _nodes(tree) if node.get("type") == "COLUMN_REF" and not nested]


def _equates_columns(node: dict[str, Any]) -> bool:
    return bool(node["type"] == "COMPARE_EQUAL" and _columns(node["left"]) and _columns(node["right"]))


def _text(node: dict[str, Any]) -> str:
    tree = json.dumps({"error": False, "statements": [{"node": node}]})
    return str(_parser().cursor().execute("SELECT json_deserialize_sql(?)", [tree]).fetchall()[0][0])


def without_stated_nulls(sql: str) -> str:
    """With a number wherever it gives NULL in so many words. What is NULL then, nobody asked for."""
    return re.sub(r"(?i)(\b(?:then|else)\s+|,\s*|^\(\s*)null\b", r"\g<1>'0'", sql)


def is_reserved(word: str) -> bool:
    query = (
        "SELECT 1 FROM duckdb_keywords() WHERE keyword_name = ? AND keyword_category IN ('reserved', 'type_function')"
    )
    return bool(_parser().cursor().execute(query, [word]).fetchall())


@cache
def _parser() -> duckdb.DuckDBPyConnection:
    return connect(enable_external_access="false", threads="1")


def _statement(text: str) -> dict[str, Any]:
    try:
        [(answer,)] = _parser().cursor().execute("SELECT json_serialize_sql(?)", [text]).fetchall()
        tree = json.loads(answer)
    except (duckdb.Error, RecursionError):
        raise QueryError("Parser Error: it is nested too deeply") from None
    if tree["error"] and tree["error_type"] == "parser":
        raise QueryError(f"Parser Error: {tree['error_message']}")
    if tree["error"] or len(tree["statements"]) != 1:
        raise QueryError("Only one SELECT can stand here. A PIVOT must list its values, with IN (...)")
    return dict(tree["statements"][0]["node"])


def _nodes(tree: Any, nested: bool = False, own: frozenset[str] = frozenset()) -> Iterator[tuple[Any, bool, Any]]:
    """Each node, whether it lies in a subquery, and the names of tables that such subqueries declare."""
    if isinstance(tree, dict):
        if tree.get("type") == "SELECT_NODE":
            declared = (node.get("alias") or node.get("table_name") for node, _, _ in _nodes(tree["from_table"]))
            nested, own = True, own | {name.lower() for name in declared if name}
        yield tree, nested, own
    for child in tree.values() if isinstance(tree, dict) else tree if isinstance(tree, list) else ():
        if isinstance(child, dict | list):
            yield from _nodes(child, nested, own)


def _parsed(text: str, statement: dict[str, Any], tree: dict[str, Any], offset: int) -> Parsed:
    references, tables, named, formulas = [], [], set(), set()
    for node, nested, own in _nodes(tree):
        kind = node.get("type")
        declared = (entry["key"].lower() for entry in node.get("cte_map", {}).get("map", ()))
        named |= {name for name in declared if not _ABOUT_THE_ENGINE.fullmatch(name)}
        selected = node.get("select_list", ())
        formulas |= {own.get("alias", "").lower() for own in selected if own["class"] not in ("COLUMN_REF", "CONSTANT")}
        if kind == "COLUMN_REF":
            parts, start = tuple(node["column_names"]), node["query_location"] - offset
            end = start + node["query_location_length"]
            references.append(Reference(parts, start, end, nested, parts[0].lower() in own))
        elif kind == "BASE_TABLE":
            *schema, name = node["qualified_name"]["path"]
            tables.append((".".join(schema).lower(), name))
        elif kind == "TABLE_FUNCTION" and (name := node["function"]["function_name"]) not in _TABLE_FUNCTIONS:
            raise QueryError(f"{name}() {OUT_OF_REACH}")
        elif kind == "FUNCTION" and _ABOUT_THE_ENGINE.fullmatch(node["function_name"].lower()):
            raise QueryError(f"{node['function_name']}() {OUT_OF_REACH}")
        elif kind == "SHOW_REF":
            raise QueryError(f"What SHOW and DESCRIBE list {OUT_OF_REACH}")
    return Parsed(
        text,
        tuple(references),
        tuple(dict.fromkeys(tables)),
        frozenset(named),
        _has_an_order(statement),
        frozenset(formulas),
        tree,
    )


def _has_an_order(node: dict[str, Any]) -> bool:
    kinds = {modifier["type"] for modifier in node["modifiers"]}
    plain = node["type"] == "SELECT_NODE" and not node["group_expressions"] and "DISTINCT_MODIFIER" not in kinds
    whole = plain and node["aggregate_handling"] == "STANDARD_HANDLING" and node["from_table"]["type"] != "JOIN"
    return "ORDER_MODIFIER" in kinds or whole
