"""The levels and ensemble members of a variable in a NetCDF or Zarr group."""

import re
from collections.abc import Hashable, Sequence

from omegawatch.errors import InputError
from omegawatch.readers.contents import listing
from omegawatch.readers.grids.coordinates import Group
from omegawatch.readers.grids.layers import Choice, choose_level, choose_members
from omegawatch.readers.selection import Selection


def choose_layers(
    group: Group, name: str, dimensions: Sequence[str], selection: Selection, what: str
) -> tuple[list[dict[Hashable, int]], str]:
    """For each chosen member, a position along each of `dimensions`; and a label for them."""
    sizes = group.variables[name].sizes
    ensemble = next(filter(group.is_member, dimensions), None)
    long = [each for each in dimensions if each != ensemble and sizes[each] > 1]
    if len(long) > 1:
        raise InputError(
            f"{what} varies along {listing(long)}, and only one of them can be chosen with "
            "--level; a grid needs latitude and longitude coordinates"
        )
    single = [each for each in dimensions if each in group.variables] + _scalars(group, name)
    vertical = next(iter(long), None) or next(filter(group.is_level, single), None)
    level = _level(group, vertical, sizes.get(vertical, 1), selection, what)
    labels = member_labels(group, name, in_attributes=selection.member is not None)
    members = choose_members(labels, selection.member, what)
    layers: list[dict[Hashable, int]] = [
        {each: {vertical: level.positions[0], ensemble: member}.get(each, 0) for each in dimensions}
        for member in members.positions
    ]
    return layers, ", ".join(filter(None, [level.label, members.label]))


def _level(group: Group, axis: str | None, size: int, selection: Selection, what: str) -> Choice:
    if axis is None:
        return choose_level([], "", selection.level, what)
    stated = stated_levels(group, axis)
    if stated is None:
        return choose_level(range(size), "", selection.level, what, axis)
    kind = "level" if group.is_level(axis) else axis
    return choose_level(*stated, selection.level, what, kind)


def stated_levels(group: Group, axis: str) -> tuple[list[float], str] | None:
    """An axis' numbers and units, even if they are written as text such as "850 hPa"."""
    if axis not in group.variables:
        return None
    units = group.text(axis, "units")
    if group.variables[axis].dtype.kind in "fiu":
        return group.numbers(axis).tolist(), units
    labels = group.labels(axis)
    found = [m for label in labels if (m := re.fullmatch(r"(-?\d+\.?\d*) ?([A-Za-z]*)", label))]
    if len(found) < len(labels) or len({match[2] for match in found}) != 1:
        return None
    return [float(match[1]) for match in found], found[0][2] or units


def _scalars(group: Group, name: str) -> list[str]:
    named = group.text(name, "coordinates").split()
    return [each for each in named if each in group.variables and not group.dimensions(each)]


def member_labels(group: Group, name: str, *, in_attributes: bool = True) -> list[str]:
    """CMIP puts each member in files of its own, and names it in a global attribute."""
    sizes = group.variables[name].sizes
    axis = next(filter(group.is_member, [*map(str, sizes), *_scalars(group, name)]), None)
    if axis is not None:
        return group.labels(axis) if axis in group.variables else list(map(str, range(sizes[axis])))
    stated = (group.attributes.get(key) for key in ("variant_label", "realization"))
    return [str(label) for label in stated if label is not None and in_attributes][:1]
