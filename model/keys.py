"""The types in which a scenario's keys are declared."""

from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict


def as_share(value: Any) -> Any:
    if isinstance(value, str) and value.strip().endswith("%"):
        try:
            return float(value.strip()[:-1].replace(",", ".")) / 100
        except ValueError:
            return value
    return value


def is_change_in_percent(text: str) -> bool:
    """As a factor, "+5%" or "10%" would take away nearly everything, where the writer meant a small step."""
    share = as_share(text)
    return text.endswith("%") and isinstance(share, float) and (text[0] in "+-" or share < 0.5)


def as_word(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


def as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


Share = Annotated[float, BeforeValidator(as_share)]
Word = BeforeValidator(as_word)
OneOrMore = BeforeValidator(as_list)
Where = dict[str, Annotated[tuple[str | None, ...], OneOrMore]]


class Strict(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True)
