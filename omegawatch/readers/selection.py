"""Which series to take from a set of files."""

from typing import Any, Literal

from pydantic import Field, field_validator

from omegawatch.climate.months import format_month, parse_month
from omegawatch.climate.units import QUANTITIES
from omegawatch.options import Options

# South, north, west, east, in degrees. A box runs eastward from its west to its east edge.
Box = tuple[float, float, float, float]
GLOBE: Box = (-90, 90, 0, 360)
Stamps = Literal["start", "end"]


class Selection(Options):
    """One series to read or, with neither `name` nor `variable`, every series that fits."""

    name: str | None = Field(default=None, min_length=1)
    variable: str | None = Field(default=None, min_length=1)
    box: Box | None = None
    level: float | None = None
    # An ensemble member's number or label, "mean", or "all" for each member by itself.
    member: int | str | None = None
    # Declares the units where the file has none; where it has, values are converted to these.
    units: str | None = Field(default=None, min_length=1)
    quantity: str | None = None
    # Whether a time stamp with no bounds opens or closes its period. None: it opens it, with a
    # warning where that is in doubt.
    stamps: Stamps | None = None
    # Earlier months are left out, and in a grid are not even read.
    start: str | None = None
    # The degrees between the points that the CDS is asked for.
    grid: float | None = Field(default=None, ge=0.25, le=30)

    @property
    def first_month(self) -> int:
        return parse_month(self.start) if self.start else -(10**9)

    @field_validator("start")
    @classmethod
    def _a_month(cls, start: str | None) -> str | None:
        return start and format_month(parse_month(start))

    @property
    def pools_members(self) -> bool:
        return str(self.member).lower() == "all"

    @field_validator("box", mode="before")
    @classmethod
    def _four_numbers(cls, box: Any) -> Any:
        if box is None:
            return None
        edges = box.replace("−", "-").split(",") if isinstance(box, str) else box
        try:
            south, north, west, east = map(float, edges)
        except (TypeError, ValueError):
            raise ValueError(
                f"{box!r} is not a box; give four numbers, south, north, west and east, "
                "as in --box=-5,5,130,150"
            ) from None
        return south, north, west, east

    @field_validator("box")
    @classmethod
    def _on_the_globe(cls, box: Box | None) -> Box | None:
        if box is None:
            return None
        south, north, west, east = box
        if max(abs(south), abs(north)) > 90:
            raise ValueError(
                f"latitudes lie between -90 and 90, not {south:g} and {north:g}; "
                "the order is south, north, west, east"
            )
        if south > north:
            raise ValueError(
                f"the south edge ({south:g}) lies north of the north edge ({north:g}); "
                "the order is south, north, west, east"
            )
        if max(abs(west), abs(east), abs(east - west)) > 360:
            raise ValueError(
                "longitudes lie between -360 and 360 and at most 360 degrees apart, "
                f"not {west:g} and {east:g}"
            )
        return box

    @field_validator("quantity")
    @classmethod
    def _known_quantity(cls, quantity: str | None) -> str | None:
        if quantity is not None and quantity not in QUANTITIES:
            raise ValueError(f"{quantity!r} is not one of {', '.join(QUANTITIES)}")
        return quantity
