"""The keys of a YAML file against the classes that declare them: inheriting, defaults, and what is refused."""

import typing
from collections.abc import Sequence
from typing import Any

from pydantic import BaseModel, ValidationError

from prodnet.model.problems import did_you_mean, listed, quoted
from prodnet.pipelines.scenario.document import Location


def overlaid(parent: dict[str, Any], child: dict[str, Any]) -> dict[str, Any]:
    """Mappings merge, and all else is replaced."""
    both = {
        key: overlaid(parent[key], value)
        for key, value in child.items()
        if isinstance(value, dict) and isinstance(parent.get(key), dict)
    }
    return parent | child | both


def without_blanks(values: dict[str, Any], model: type[BaseModel]) -> dict[str, Any]:
    """A key left empty has its default. An unknown key stays, to be refused."""
    known = {field.alias or name for inner in _models(model) for name, field in inner.model_fields.items()}
    return {
        key: without_blanks(value, model) if isinstance(value, dict) else value
        for key, value in values.items()
        if value is not None or key not in known
    }


def refusals(
    error: ValidationError, model: type[BaseModel], prefix: Location, also: Sequence[str] = ()
) -> dict[Location, str]:
    """A message for each place. `also` names keys of the top level that the model does not declare."""
    messages: dict[Location, str] = {}
    for item in error.errors():
        location = (*prefix, *item["loc"])
        key = next((part for part in reversed(location) if isinstance(part, str)), "")
        if item["type"] == "extra_forbidden":
            known = [*_keys_at(model, item["loc"][:-1]), *(also if len(item["loc"]) == 1 else ())]
            message = f"{quoted(key)} is not a key here.{did_you_mean(key, known)} The keys are {listed(known, 30)}."
            message += "" if did_you_mean(key, known) else " If it belongs to another key, check its indentation."
        elif item["type"] == "missing":
            message = f"`{key}` is missing. Add it."
        elif item["type"] == "too_short" and any(other[: len(location)] == location for other in messages):
            continue
        else:
            reason = "it needs `key: value` pairs" if item["type"] in ("model_type", "dict_type") else item["msg"]
            shown = isinstance(item["input"], str) and "://" not in item["input"]  # an address may hold a password
            given = f" cannot be {quoted(item['input'])}" if shown else ""
            reason = reason.removeprefix("Value error, ")
            message = f"`{key}`{given}: {reason[0].lower()}{reason[1:]}."
        messages[location] = message
    return messages


def _models(annotation: Any) -> list[type[BaseModel]]:
    """The settings classes within a type, outermost first."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return [
            annotation,
            *(inner for field in annotation.model_fields.values() for inner in _models(field.annotation)),
        ]
    return [inner for argument in typing.get_args(annotation) for inner in _models(argument)]


def _keys_at(model: type[BaseModel], location: Location) -> list[str]:
    for part in location:
        if isinstance(part, str) and part in model.model_fields:
            model = (_models(model.model_fields[part].annotation) or [model])[0]
    return [field.alias or name for name, field in model.model_fields.items()]
