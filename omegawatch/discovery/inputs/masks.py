"""Which times may be targets. Lags still reach outside them."""

import re
from numbers import Integral
from typing import Any

import numpy as np

from omegawatch.arrays import Bools
from omegawatch.climate.frames import Member
from omegawatch.climate.months import MONTH_NAMES
from omegawatch.climate.placement import dates_of
from omegawatch.discovery.inputs.knowledge import listed
from omegawatch.errors import InputError

_INITIALS = "".join(name[0] for name in MONTH_NAMES)


def read_months(given: object) -> tuple[int, ...]:
    """Calendar months from 1, written as "DJF", "Dec-Feb", "12,1,2" or a list."""
    parts = re.split(r"[,\s]+", given.strip()) if isinstance(given, str) else listed(given)
    return tuple(sorted({month for part in parts for month in _months_in(part)}))


def _months_in(part: object) -> list[int]:
    if isinstance(part, bool) or not isinstance(part, str | Integral):
        raise ValueError(f"{part!r} is not a month")
    ends = [_month(end) for end in re.split("[-–]", str(part))]
    if None not in ends and len(ends) <= 2:
        first, count = ends[0] or 0, ((ends[-1] or 0) - (ends[0] or 0)) % 12 + 1
    else:
        count, text = len(str(part)), str(part).upper()
        places = [at + 1 for at in range(12) if (2 * _INITIALS).startswith(text, at)]
        if len(places) != 1 or not 1 < count <= 12:
            raise ValueError(f'{part!r} names no months; write "DJF", "Dec-Feb" or 12,1,2')
        (first,) = places
    return [(first + later - 1) % 12 + 1 for later in range(count)]


def _month(text: str) -> int | None:
    if text.isdecimal():
        return int(text) if 1 <= int(text) <= 12 else None
    return MONTH_NAMES.index(text.title()) + 1 if text.title() in MONTH_NAMES else None


def with_masks(members: list[Member], mask: Any, months: tuple[int, ...]) -> list[Member]:
    """`mask` is one for all members, one for each, or one for their rows in turn."""
    if isinstance(mask, str):
        try:
            members, mask = with_masks(members, None, read_months(mask)), None
        except ValueError as error:
            raise InputError(f"mask: {error}") from None
    found = []
    for member, own in zip(members, _for_each(mask, members), strict=True):
        with member.named_in_errors():
            parts = [member.mask, _as_rows(own, member), _in_months(months, member)]
        known = [np.broadcast_to(one, member.table.shape) for one in parts if one is not None]
        found.append(member._replace(mask=np.all(known, axis=0)) if known else member)
    return found


def _for_each(mask: Any, members: list[Member]) -> list[Any]:
    lengths = [len(one.table) for one in members]
    if isinstance(mask, list | tuple) and len(mask) == len(members) and np.ndim(mask[0]):
        return list(mask)
    if getattr(getattr(mask, "index", None), "nlevels", 1) > 1 and len(members) > 1:
        return [mask.loc[one.label] for one in members]
    if len(members) > 1 and np.ndim(mask) and len(mask) == sum(lengths):
        return np.split(np.asarray(mask), np.cumsum(lengths)[:-1])
    return [mask] * len(members)


def _as_rows(mask: Any, member: Member) -> Bools | None:
    if mask is None:
        return None
    mask, index = (mask.to_pandas() if hasattr(mask, "to_pandas") else mask), member.row_index
    if hasattr(mask, "reindex") and index is not None and not mask.index.equals(index):
        if mask.index.is_unique and index.isin(mask.index).all():
            mask = mask.reindex(index)
        elif len(mask) != len(index) or type(mask.index) is type(index):
            raise InputError("mask: its index lacks some times of the data, or has one twice")
    if hasattr(mask, "columns") and set(map(str, mask.columns)) == set(member.names()):
        mask = mask.rename(columns=str)[list(member.names())]
    rows, (length, count) = np.asarray(mask), member.table.shape
    if rows.shape not in ((length,), (length, 1), (length, count)):
        raise InputError(
            f"mask: give a value for each of the {length} rows, or for each row and series, "
            f"not the shape {rows.shape}"
        )
    if not all(one in (0, 1) for one in set(rows.ravel().tolist())):
        raise InputError("mask: give True where a time is a target, and False elsewhere")
    return rows.astype(bool).reshape(length, -1)


def _in_months(months: tuple[int, ...], member: Member) -> Bools | None:
    if not months:
        return None
    dates = None if member.row_index is None else dates_of(member.row_index)
    if dates is None:
        raise InputError("months: the data have no dates; give them an index of dates, or a mask")
    return np.isin(dates.month, months)[:, None]
