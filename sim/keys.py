"""The types of a scenario's keys."""

from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field


def _number(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("should be a number, not true or false")
    return value


Number = Annotated[float, BeforeValidator(_number), Field(ge=-1e9, le=1e9)]
Size = Annotated[Number, Field(ge=0.0)]
Positive = Annotated[Number, Field(gt=0.0)]
Chance = Annotated[Number, Field(ge=0.0, le=1.0)]
Phase = Annotated[Number, Field(ge=0.0, lt=1.0)]
Count = Annotated[int, BeforeValidator(_number), Field(ge=0, lt=2**63)]
Vector = tuple[Number, Number, Number]
Listed = BeforeValidator(lambda v: v if isinstance(v, list | tuple) else [v])
Sizes = Annotated[tuple[Size, ...], Listed]
Choice = BeforeValidator(lambda v: v.strip().lower().replace("_", "-") if isinstance(v, str) else v)
Date = Annotated[str, BeforeValidator(lambda v: v.isoformat() if hasattr(v, "isoformat") else v)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)
