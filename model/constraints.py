"""Rule 28: the planner's own rules, as a scenario states them."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from prodnet.model.keys import OneOrMore, Share, Strict, Where, Word
from prodnet.model.problems import did_you_mean, listed, quoted
from prodnet.model.schema.results import RESULTS

SUMS = {
    **{
        f"{name}.quantity": name for name in ("production", "purchases", "external", "transfers", "deliveries", "stock")
    },
    "plants.is_open": "plant_open",
    "plants.opened": "plant_opening",
    "plants.closed": "plant_closing",
    "segments.is_open": "segment_open",
    "segments.opened": "segment_opening",
    "segments.closed": "segment_closing",
    "segments.shifts": "shifts",
    "workforce.headcount": "headcount",
    "workforce.hires": "hires",
    "workforce.layoffs": "layoffs",
    "allocations.is_qualified": "allocation_open",
    "costs.amount": "costs",
}
"""Each result column that a rule can sum, and the model's variables behind it."""
LIMITS = (
    "segment_hours",
    "worker_hours",
    "supplier_capacity",
    "external_capacity",
    "transfer_capacity",
    "stock_capacity",
    "ramp_up",
    "co2_cap",
)
"""The names that `results.limits` uses itself."""


class Constraint(Strict):
    name: str = Field(min_length=1, max_length=300)
    sum: Annotated[str, Word]
    where: Where = {}
    of: Where | None = None
    per: Annotated[tuple[Annotated[Literal["period", "plant", "region"], Word], ...], OneOrMore] = ()
    min: Share | None = Field(None, ge=0, lt=1e15)
    max: Share | None = Field(None, ge=0, lt=1e15)

    @property
    def table(self) -> str:
        return self.sum.partition(".")[0]

    @property
    def column(self) -> str:
        return self.sum.partition(".")[2]

    @property
    def keys(self) -> list[str]:
        return ["period", "category"] if self.table == "costs" else RESULTS[self.table].keys

    @property
    def sides(self) -> dict[str, float]:
        return {side: limit for side, limit in (("min", self.min), ("max", self.max)) if limit is not None}

    @property
    def counts_decisions(self) -> bool:
        return self.column not in ("quantity", "amount")

    @model_validator(mode="before")
    @classmethod
    def _shares_need_a_whole(cls, value: Any) -> Any:
        if isinstance(value, dict) and value.get("of") is None and "%" in f"{value.get('min')}{value.get('max')}":
            raise ValueError(f"in the rule {quoted(value.get('name'))}, a share needs `of`, to say of what")
        return value

    @field_validator("name")
    @classmethod
    def _a_name_of_its_own(cls, value: str) -> str:
        if value in LIMITS:
            raise ValueError("results.limits uses that name itself, so choose another")
        return value

    @field_validator("sum")
    @classmethod
    def _a_known_column(cls, value: str) -> str:
        if value not in SUMS:
            raise ValueError(f"no rule can sum that.{did_you_mean(value, SUMS)} The sums are {listed(SUMS, 20)}")
        return value

    @field_validator("where", "of")
    @classmethod
    def _in_one_order(cls, value: Where | None) -> Where | None:
        return value and {key.lower(): tuple(sorted(set(value[key]), key=str)) for key in sorted(value)}

    @field_validator("per")
    @classmethod
    def _each_once(cls, value: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(sorted(set(value)))

    @model_validator(mode="after")
    def _sound(self) -> Self:
        rule = f"the rule {quoted(self.name)}"
        for key in (*self.where, *(self.of or ()), *self.per):
            if key not in self.keys:
                raise ValueError(f"in {rule}, {self.table} has no key {quoted(key)}. It has {listed(self.keys)}")
        if not all([*self.where.values(), *(self.of or {}).values()]):
            raise ValueError(f"{rule} has an empty list, so it names nothing")
        if not self.sides:
            raise ValueError(f"{rule} needs `min` or `max`")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError(f"{rule} has a min of {self.min:g}, above its max of {self.max:g}")
        if self.table == "costs" and self.min is not None:
            raise ValueError(f"{rule} limits costs, which takes `max` only")
        if self.of is not None and self.table not in ("deliveries", "purchases"):
            raise ValueError(f"{rule} has `of`, which is for deliveries and purchases only")
        if self.of is not None and any(limit > 1 for limit in self.sides.values()):
            raise ValueError(f"{rule} has `of`, so its limits are shares: write 30% or 0.3")
        return self
