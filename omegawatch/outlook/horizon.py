"""How far ahead to look, and how wide the intervals are."""

from typing import Annotated

from pydantic import Field, StrictBool

from omegawatch.climate.timeline import MAX_LENGTH
from omegawatch.discovery.inputs.settings import MAX_PERIOD, Whole
from omegawatch.options import Options


class Horizon(Options):
    leads: Annotated[Whole, Field(ge=1, le=MAX_PERIOD)] = 12
    level: Annotated[float, Field(gt=0, lt=1)] = 0.9


class Length(Options):
    length: Annotated[Whole, Field(ge=1, le=MAX_LENGTH // 2)]
    seed: Annotated[Whole, Field(ge=0)] = 0


class Cycle(Options):
    period: Annotated[Whole, Field(ge=1, le=MAX_PERIOD)] | None = None


class OutlookOptions(Horizon):
    """A product's. They are no part of its history's identity."""

    enabled: StrictBool = True
    # 0 turns the outlook off too.
    leads: Annotated[Whole, Field(ge=0, le=60)] = 12

    @property
    def ahead(self) -> int:
        return self.leads * self.enabled
