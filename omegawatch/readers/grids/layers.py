"""Choose a level and ensemble members from those that a variable has."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from omegawatch.climate.conversion import convert, scale_of
from omegawatch.errors import InputError
from omegawatch.readers.contents import AbsentError, listing

PRELIMINARY_EXPVER = 5


@dataclass(frozen=True)
class Choice:
    positions: tuple[int, ...]
    label: str = ""


def choose_level(
    levels: Sequence[float], units: str, wanted: float | None, what: str, axis: str = "level"
) -> Choice:
    """A pressure level may be named in the file's units or in hPa."""
    stated = np.array(levels, dtype=float)
    scale = scale_of(units)
    is_pressure = scale is not None and scale.dimension == "pressure"
    usual, units = (convert(stated, units, "hPa"), "hPa") if is_pressure else (stated, units)
    offer = f"{listing([f'{level:g}' for level in usual])} {units}".strip()
    if wanted is None and len(levels) > 1:
        kind = "levels" if axis == "level" else f"levels along {axis!r}"
        raise InputError(f"{what} has {len(levels)} {kind}; choose one with --level from {offer}")
    if wanted is None:
        return Choice((0,), f"level {offer}" if levels else "")
    for values in (usual, stated):
        (matches,) = np.nonzero(np.isclose(values, wanted, rtol=1e-5, atol=0))
        if matches.size:
            return Choice((int(matches[0]),), f"level {usual[matches[0]]:g} {units}".strip())
    if not levels:
        raise AbsentError(f"{what} has no levels; leave out --level")
    raise AbsentError(f"{what} has no level {wanted:g}; choose with --level from {offer}")


def choose_members(members: Sequence[str], wanted: int | str | None, what: str) -> Choice:
    if wanted is None or str(wanted).lower() == "mean":
        if len(members) <= 1:
            return Choice((0,), f"member {members[0]}" if members and members[0] != "0" else "")
        if wanted is not None:
            return Choice(tuple(range(len(members))), "ensemble mean")
        raise InputError(
            f"{what} has {len(members)} ensemble members; "
            f"give --member mean, or one of {listing(members)}; `discover --member all` pools them"
        )
    if str(wanted) in members:
        return Choice((members.index(str(wanted)),), f"member {wanted}")
    if not members:
        raise AbsentError(f"{what} has no ensemble members; leave out --member")
    raise AbsentError(
        f"{what} has no member {wanted}; give --member mean, or one of {listing(members)}"
    )


def is_preliminary(expver: object) -> bool:
    """ERA5 marks the months that it may still replace as experiment version 5."""
    return str(expver).strip().lstrip("0").removesuffix(".0") == str(PRELIMINARY_EXPVER)
