"""The base of every model's validated settings."""

from collections.abc import Iterator
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field

Probability = Annotated[float, Field(ge=0, le=1)]
NonNegative = Annotated[float, Field(ge=0)]
Positive = Annotated[float, Field(gt=0)]
Count = Annotated[int, Field(ge=0, le=10**9)]

MAX_REPLICATES = 1_000_000
MAX_SEED = 2**32 - 1  # a seed fills one word of the generator's key


class Section(BaseModel):
    """A table of settings. Every field has a description, which states its unit."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    def leaves(self, prefix: str = "") -> Iterator[tuple[str, Any, str]]:
        """Yield the dotted path, value and description of every setting."""
        for name, field in type(self).model_fields.items():
            value = getattr(self, name)
            if isinstance(value, Section):
                yield from value.leaves(f"{prefix}{name}.")
            else:
                yield prefix + name, value, field.description or ""


class RunSettings(Section):
    """What every model's `[run]` table holds."""

    seed: int = Field(123456, ge=0, le=MAX_SEED, description="random seed")
    replicates: int = Field(1, ge=1, le=MAX_REPLICATES, description="number of replicates")


class OutputSettings(Section):
    """What every model's `[output]` table holds."""

    folder: str | None = Field(None, description="result folder, used when --out is not given")
    infections: bool = Field(True, description="keep a row per infection (infections.parquet)")
