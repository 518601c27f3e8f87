"""A map in numbers, as it is printed and logged."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from pydantic import Field

from omegawatch.frozen import Frozen
from omegawatch.maps.flags import Flag
from omegawatch.state.files import require_format

if TYPE_CHECKING:
    import xarray as xr

SUMMARY_FORMAT = 1
# On 20 years, ENSO's seasonal mechanism shows only about half the time.
_SHORT_MONTHS = 240


class PeriodShare(Frozen):
    cells: int
    # The cells whose period holds over the field.
    significant: int
    # Of the area that was analysed.
    area_share: float
    significant_area_share: float


class MapSummary(Frozen):
    field: str
    drivers: tuple[str, ...]
    first_month: str | None
    last_month: str | None
    months: int
    fdr_level: float
    # For each ω̂ from 1 on.
    periods: dict[int, PeriodShare]
    # The number of cells with each flag.
    flags: dict[str, int]
    # The significant cells whose period lies only in their spread.
    scale_only: int
    # By driver, the share of the area in which its effect has a significant yearly cycle.
    seasonal_area_share: dict[str, float] = Field(default={})

    @classmethod
    def of(cls, dataset: "xr.Dataset") -> Self:
        omega, holds = dataset["omega"].to_numpy(), dataset["significant"].to_numpy() == 1
        areas = dataset["area_share"].to_numpy()
        areas = areas / (areas[~np.isnan(omega)].sum() or 1)
        periods = {
            period: PeriodShare(
                cells=(omega == period).sum(),
                significant=(holds & (omega == period)).sum(),
                area_share=areas[omega == period].sum(),
                significant_area_share=areas[holds & (omega == period)].sum(),
            )
            for period in range(1, int(dataset.attrs["omega_max"]) + 1)
        }
        drivers = dataset["driver"].to_numpy().tolist() if "driver" in dataset.coords else []
        seasonal = np.asarray(dataset.get("cycle_significant", []))
        return cls(
            drivers=drivers,
            seasonal_area_share={
                name: areas[own == 1].sum() for name, own in zip(drivers, seasonal, strict=False)
            },
            periods=periods,
            flags={flag.name: int((dataset["flag"] == flag.value).sum()) for flag in Flag},
            scale_only=(holds & (dataset["scale_only"].to_numpy() == 1)).sum(),
            **{key: dataset.attrs.get(key) for key in ("first_month", "last_month")},
            **{key: dataset.attrs[key] for key in ("field", "months", "fdr_level")},
        )

    @property
    def analysed(self) -> int:
        return sum(one.cells for one in self.periods.values())

    @property
    def significant(self) -> int:
        return sum(one.significant for one in self.periods.values())

    @property
    def significant_area_share(self) -> float:
        return sum(one.significant_area_share for one in self.periods.values())

    @property
    def doubts(self) -> list[str]:
        """Reasons not to take the map at face value, each a whole sentence."""
        doubts = []
        if self.analysed and self.months < _SHORT_MONTHS:
            doubts.append(
                f"With {self.months} months, a cell that shows no period may only have too short "
                "a record."
            )
        if 2 * self.scale_only > self.significant:
            doubts.append(
                f"In {self.scale_only:,} of the significant cells the period lies only in the "
                "spread, which changes with the season; --standardize removes that."
            )
        return doubts

    def to_dict(self) -> dict[str, Any]:
        return {"format": SUMMARY_FORMAT, **self.model_dump(mode="json")}

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Self:
        require_format(stored["format"], SUMMARY_FORMAT, "this map")
        return cls.model_validate(stored)
