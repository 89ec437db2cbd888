"""What a scenario says besides its data: options, goals, grouping, solver, analyses and constraints."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from prodnet.model.constraints import Constraint
from prodnet.model.keys import OneOrMore, Share, Strict, Where, Word, as_list, as_share, as_word, is_change_in_percent

Decision = Annotated[Literal["plants", "segments", "shifts", "workers", "allocations"], Word]
Loss = Annotated[Literal["plants", "suppliers", "external_units"], Word]
USUAL_EXTRA = 10
"""The intervals that the analysis `horizon` adds."""


class Options(Strict):
    first_period: Annotated[Literal["fixed", "free"], Word] = "fixed"
    whole_units: bool = False
    discount_rate: Share = Field(0.0, ge=0)
    freeze: Annotated[tuple[Decision, ...], OneOrMore] = ()
    transfer_final_products: bool = True
    release_idle_workers: bool = True

    @field_validator("discount_rate")
    @classmethod
    def _a_share(cls, rate: float) -> float:
        if not rate <= 1:
            raise ValueError(f"{rate:g} is more than 100%. If you mean {rate:g}%, write that, or {rate / 100:g}")
        return rate

    @field_validator("freeze")
    @classmethod
    def _in_one_order(cls, value: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(sorted(set(value)))


class Objective(Strict):
    name: Annotated[Literal["cost", "profit", "proximity", "co2"], Word]
    tolerance: float | str = 0.0

    @field_validator("tolerance")
    @classmethod
    def _amount_or_share(cls, value: float | str) -> float | str:
        try:
            number = float(as_share(value))
        except ValueError:
            number = -1
        if not 0 <= number < float("inf"):
            raise ValueError("write an amount such as 50000 or a share such as 2%")
        return f"{number * 100:.12g}%" if number and "%" in str(value) else number

    def allowance(self, optimum: float) -> float:
        """By how much the goal may fall short of its optimum."""
        return abs(optimum) * as_share(self.tolerance) if isinstance(self.tolerance, str) else self.tolerance


class Aggregation(Strict):
    groups: int | Literal["given"] | None = None

    @field_validator("groups", mode="before")
    @classmethod
    def _count_or_given(cls, value: Any) -> Any:
        word = as_word(str(value))
        if word in ("none", "given"):
            return None if word == "none" else word
        if not word.isdecimal() or int(word) < 1:
            raise ValueError("write a number of groups (1 or more), given or none")
        return int(word)


class Solver(Strict):
    name: Annotated[str, Word] = "highs"
    gap: Share = Field(0.001, ge=0, lt=1)
    time_limit: float = Field(600.0, gt=0, le=1e7)


class Sweep(Strict):
    name: str
    table: Annotated[str, Word]
    column: Annotated[str, Word]
    where: Where = {}
    values: tuple[Share, ...] | None = Field(None, min_length=1, max_length=200)
    factors: tuple[Share, ...] | None = Field(None, min_length=1, max_length=200)
    between: tuple[Share, Share] | None = None

    @field_validator("factors", mode="before")
    @classmethod
    def _true_factors(cls, value: Any) -> Any:
        if any(is_change_in_percent(str(factor)) for factor in as_list(value)):
            raise ValueError("these are factors, so for 5% more write 1.05, and for 5% less 0.95")
        return value

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if sum(way is not None for way in (self.values, self.factors, self.between)) != 1:
            raise ValueError("give exactly one of values, factors and between")
        if self.between and self.between[0] == self.between[1]:
            raise ValueError("between needs two different values")
        return self


class Pareto(Strict):
    points: int = Field(6, ge=2, le=50)
    against: Annotated[Literal["proximity", "co2"], Word] = "proximity"


class Tornado(Strict):
    change: Share = Field(0.2, gt=0, lt=1)
    leading: int = Field(5, ge=0, le=100)


class Analyses(Strict):
    status_quo: bool | None = None
    """Unless it is stated, it is on where the first period is fixed."""
    horizon: tuple[Annotated[int, Field(ge=1, le=100)], ...] | None = Field(None, max_length=20)
    """Likewise, with 10 intervals, where the network may gain by it."""
    timing: bool = False
    decisions: bool = False
    pareto: Pareto | None = None
    sweeps: tuple[Sweep, ...] = ()
    tornado: Tornado | None = None
    stress: Annotated[tuple[Loss, ...], OneOrMore] = ()
    robustness: Annotated[tuple[str, ...], OneOrMore] = ()

    @field_validator("pareto", "tornado", mode="before")
    @classmethod
    def _switch(cls, value: Any) -> Any:
        word = as_word(str(value))
        return {} if word in ("true", "yes", "on") else None if word in ("false", "no", "off") else value

    @field_validator("horizon", mode="before")
    @classmethod
    def _extras(cls, value: Any) -> Any:
        if (word := as_word(str(value))) in ("true", "yes", "on", "false", "no", "off"):
            return [USUAL_EXTRA] if word in ("true", "yes", "on") else []
        return None if value is None else as_list(value)

    @field_validator("stress", mode="before")
    @classmethod
    def _losses(cls, value: Any) -> Any:
        if (word := as_word(str(value))) in ("true", "yes", "false", "no"):
            return ["plants", "suppliers", "external_units"] if word in ("true", "yes") else []
        return ["external_units" if as_word(loss) == "external" else loss for loss in as_list(value)]

    @field_validator("sweeps")
    @classmethod
    def _named_apart(cls, value: tuple[Sweep, ...]) -> tuple[Sweep, ...]:
        if len({sweep.name for sweep in value}) < len(value):
            raise ValueError("give each sweep a name of its own")
        return value


class Risk(Strict):
    weight: Share = Field(0.0, ge=0, le=1)
    tail: Share = Field(0.2, gt=0, le=1)


class Hedge(Strict):
    scenarios: dict[str, Annotated[Share, Field(ge=0, le=1)]] = Field(min_length=1, max_length=200)
    until: str | None = None
    risk: Risk = Risk()

    @field_validator("scenarios")
    @classmethod
    def _sum_to_one(cls, value: dict[str, float]) -> dict[str, float]:
        if abs(sum(value.values()) - 1) > 1e-6:
            raise ValueError(f"the probabilities sum to {sum(value.values()):.7g}, and must sum to 1")
        return value


class Settings(Strict):
    options: Options = Options()
    objectives: tuple[Objective, ...] = Field((Objective(name="cost"),), min_length=1)
    aggregation: Aggregation = Aggregation()
    solver: Solver = Solver()
    analyses: Analyses = Analyses()
    constraints: tuple[Constraint, ...] = ()
    hedge: Hedge | None = None
    co2_unit: str = Field("", max_length=20)

    @property
    def goals(self) -> list[str]:
        return [objective.name for objective in self.objectives]

    @property
    def money_goal(self) -> str:
        """What the bound, the gap, savings, regret and shadow prices are about."""
        return "profit" if "profit" in self.goals else "cost"

    @property
    def money_alone(self) -> bool:
        """Whether the plan is the best for the scenario's own money, with nothing paid for another aim."""
        return self.goals == [self.money_goal] and self.hedge is None

    def asks_for(self, analysis: str) -> bool:
        stated = getattr(self.analyses, analysis, True)
        by_default = analysis in ("status_quo", "horizon") and self.options.first_period == "fixed"
        return by_default if stated is None else bool(stated)

    def of_co2(self, figure: str) -> str:
        """120 t of CO2, for the figure 120."""
        return f"{figure} {self.co2_unit or 'units'} of CO2"

    @field_validator("objectives", mode="before")
    @classmethod
    def _bare_names(cls, value: Any) -> Any:
        return [{"name": item} if isinstance(item, str) else item for item in as_list(value)]

    @field_validator("objectives")
    @classmethod
    def _each_once(cls, value: tuple[Objective, ...]) -> tuple[Objective, ...]:
        if len({objective.name for objective in value}) < len(value):
            raise ValueError("name each objective once")
        if {"cost", "profit"} <= {objective.name for objective in value}:
            raise ValueError("profit already counts every cost, so name one of cost and profit")
        return value
