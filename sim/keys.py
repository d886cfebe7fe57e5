"""The types of a scenario's keys."""

from collections.abc import Iterable
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field


def _number(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("should be a number, not true or false")
    return value


def _list(value: Any) -> Any:
    """One value is a list of one. Words in brackets need no quotes, which a shell would take away."""
    if isinstance(value, str) and value.startswith("[") and value.endswith("]"):
        return [word.strip() for word in value[1:-1].split(",")]
    if isinstance(value, str) and "," in value:
        raise ValueError(f"a list goes in brackets, as [{value:.60}], and decimals take a point")
    return [value] if isinstance(value, str) or not isinstance(value, Iterable) else value


Number = Annotated[float, BeforeValidator(_number), Field(ge=-1e9, le=1e9)]
Size = Annotated[Number, Field(ge=0.0)]
Positive = Annotated[Number, Field(gt=0.0)]
Chance = Annotated[Number, Field(ge=0.0, le=1.0)]
Phase = Annotated[Number, Field(ge=0.0, lt=1.0)]
Count = Annotated[int, BeforeValidator(_number), Field(ge=0, lt=2**63)]
Vector = tuple[Number, Number, Number]
Listed = BeforeValidator(_list)
Sizes = Annotated[tuple[Size, ...], Listed]
Choice = BeforeValidator(lambda v: v.strip().lower().replace("_", "-") if isinstance(v, str) else v)
Date = Annotated[str, BeforeValidator(lambda v: v.isoformat() if hasattr(v, "isoformat") else v)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)
