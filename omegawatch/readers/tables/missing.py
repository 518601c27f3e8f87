"""Numbers that stand for a missing value."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

_NINES = re.compile(r"9+\.9+|9{2,}")
_INTEGER_FILLS = (32767, -32768, -32767, -2147483648, -2147483647)
_HUGE = 1e19  # fill values such as 1e20 and 9.97e36; no climate quantity comes near
_REPEATS = 3


def equals(values: NDArray[np.float64], marker: float) -> NDArray[np.bool_]:
    # Single precision turns −99.9 into −99.90000153.
    return np.abs(values - marker) <= 1e-7 * abs(marker)


def is_among(values: NDArray[np.float64], markers: Sequence[float]) -> NDArray[np.bool_]:
    found = np.zeros(len(values), dtype=bool)
    for marker in markers:
        found |= equals(values, marker)
    return found


def undeclared_markers(
    values: NDArray[np.float64], is_monthly: bool
) -> tuple[list[float], list[float]]:
    """The usual markers among `values`: those that cannot be real, and those that might be."""
    distinct, counts = np.unique(values[~np.isnan(values)], return_counts=True)
    count_of = dict(zip(distinct.tolist(), counts.tolist(), strict=True))
    sure = [value for value in count_of if abs(value) >= _HUGE]
    suspects = [value for value in count_of if value < -9 and _is_usual(value)]
    real = values[~np.isnan(values) & ~is_among(values, sure + suspects)]
    doubtful = []
    for marker in reversed(suspects):
        if _cannot_be_real(marker, count_of[marker], real):
            sure.append(marker)
            continue
        real = np.append(real, marker)
        if marker <= -99 and count_of[marker] >= max(_REPEATS, counts.max()):
            doubtful.append(marker)
    sure += _high_markers(count_of, real, is_monthly)
    commonest = max(count_of, key=count_of.__getitem__, default=0)
    if commonest >= 9999 and _is_usual(commonest) and count_of[commonest] >= _REPEATS:
        doubtful += [commonest] * (commonest not in sure)
    return sure, doubtful


def _high_markers(
    count_of: dict[float, int], real: NDArray[np.float64], is_monthly: bool
) -> list[float]:
    """Nines far above the rest.

    Among months, a lone one or a whole number is left for the contract to judge. Among shorter
    steps it would be averaged in, and never be seen.
    """
    highest = float(real.max(initial=0))
    if highest < 99 or not _is_usual(highest):
        return []
    others, is_repeated = real[real < highest], count_of[highest] >= _REPEATS
    if others.size < 12 or (is_monthly and (highest.is_integer() or not is_repeated)):
        return []
    # A record's wettest day can be 99 mm, and lie twice its range above the next.
    ranges = 1 if highest >= 999 and not is_monthly else 2 if is_repeated else 5
    lower = _high_markers(count_of, others, is_monthly)
    others = others[~is_among(others, lower)]
    return [highest, *lower] if highest - others.max() > ranges * np.ptp(others) else []


def _is_usual(value: float) -> bool:
    spellings = f"{abs(value):.7g}", f"{abs(value):.12g}"  # in single and in double precision
    return value in _INTEGER_FILLS or any(map(_NINES.fullmatch, spellings))


def _cannot_be_real(marker: float, count: int, real: NDArray[np.float64]) -> bool:
    """Judge a marker by how far it lies below the other values, for their spread."""
    if not real.size:
        return marker <= -99
    lowest = float(real.min())
    gap, spread = lowest - marker, float(np.median(real)) - lowest
    if marker <= -99:
        return gap > (0 if count >= _REPEATS else spread / 2)
    # −9.9 is an ordinary value of many series, so it needs more evidence.
    return real.size >= 12 and gap > spread * (0.5 if count >= _REPEATS else 2)


def padding_marker(values: NDArray[np.float64]) -> list[float]:
    """A marker that shows itself by filling up the last year of a year × month table."""
    last = float(values[-1])
    if not (abs(last) >= 99 and _is_usual(last)):
        return []
    marked = equals(values, last)
    if last < 0:
        return [last] if marked[-2:].all() else []
    real = values[~marked & ~np.isnan(values)]
    is_lone_whole_number = last.is_integer() and not marked[-2:].all()
    if is_lone_whole_number or not real.size:
        return []
    return [last] if last - real.max() > np.ptp(real) else []
