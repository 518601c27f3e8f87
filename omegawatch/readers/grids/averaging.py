"""Box means, gathered block by block so that memory does not grow with the file."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from omegawatch.climate.monthly import Steps
from omegawatch.climate.series import Series
from omegawatch.climate.units import (
    beyond_limits,
    described_difference,
    guess_quantity,
    plausible_range,
)
from omegawatch.readers.grids.cells import Cells, box_label
from omegawatch.readers.grids.spool import Spool, SpooledCells
from omegawatch.readers.joining import Piece
from omegawatch.readers.selection import Selection

# Markers that files use without declaring them. HadISST marks sea ice with -1000.
_MARKERS = (
    -99,
    -99.9,
    -99.99,
    -999,
    -999.9,
    -999.99,
    -1000,
    -9999,
    -9999.9,
    -32767,
    -32768,
    -99999,
)
# In a series of one cell these are left for the data contract to report.
_HIGH_MARKERS = (9999, 32767, 99999)
_SAMPLE_SIZE = 500


@dataclass(frozen=True)
class Description:
    file: str
    variable: str
    units: str | None
    standard_name: str | None = None
    long_name: str | None = None
    # The level and member, for people.
    layer: str = ""
    # See `Piece`.
    difference: bool | None = None
    may_close: bool = False
    calendar: str = "standard"
    utc_offset: int | None = None


class BoxMean:
    """The area-weighted mean of the cells that have data, for each time step."""

    def __init__(
        self,
        about: Description,
        selection: Selection,
        cells: Cells,
        steps: Steps,
        *,
        preliminary: NDArray[np.bool_] | None = None,
        members: int = 1,
        spool: Spool | None = None,
    ) -> None:
        """With a `spool`, each cell's own values are kept there too."""
        self._spooled = SpooledCells(spool, cells, len(steps.months)) if spool else None
        self.cells, self.keeps_cells = cells, spool is not None
        self.precision = 0.0
        # Warnings, as the ends of sentences, and the numbers of values that they are about.
        self.remarks = list(cells.remarks) + ([] if spool else list(cells.overhang))
        self.counted: Counter[str] = Counter()
        self._about, self._selection, self._steps = about, selection, steps
        self._preliminary, self._members = preliminary, members
        self._units = about.units or selection.units
        self._quantity = selection.quantity or guess_quantity(
            about.variable, self._units, about.standard_name, about.long_name
        )
        self._sums, self._areas = np.zeros((2, len(steps.months)))

    def add(
        self, rows: Any, values: NDArray[np.float64], columns: NDArray[np.intp] | None = None
    ) -> None:
        """Take one member's values, as (time step, cell), for the steps that `rows` index.

        `columns` say which of the box's cells they are, unless all. `values` is overwritten.
        """
        weights = self.cells.weights
        if columns is not None and len(columns) < len(weights):
            weights = weights[columns]
        self._screen(values)
        if self._spooled:
            self._spooled.add(rows, values, columns)
        # Row by row, so that a month's mean does not depend on the months read with it.
        sums = np.vecdot(values, weights)
        areas = np.full(len(values), 1.0 if weights is self.cells.weights else weights.sum())
        if (gappy := np.isnan(sums)).any():
            missing = np.isnan(values)
            np.copyto(values, 0, where=missing)
            sums = np.vecdot(values, weights)
            areas[gappy] = np.vecdot(~missing[gappy], weights)
        self._sums[rows] += sums
        self._areas[rows] += areas

    def piece(self) -> Piece:
        about, box = self._about, self._selection.box
        name = self._selection.name or about.variable
        means = np.full(len(self._sums), np.nan)
        np.divide(self._sums, self._areas, out=means, where=self._areas > 0)
        counts = [
            f"in {about.file}, {text.format(f'{count:,} of the values')}"
            for text, count in self.counted.items()
            if count
        ]
        details = filter(None, [about.variable, box and box_label(box), about.layer])
        series = Series(
            name,
            self._steps.months,
            means,
            units=about.units,
            quantity=self._quantity,
            coverage=np.minimum(self._areas / self._members, 1) if box else None,
            preliminary=self._preliminary,
            origin=f"{about.file}: {', '.join(details)}",
            notes=tuple(f"{name}: {remark}." for remark in self.remarks + counts),
        )
        names = about.variable, about.standard_name, about.long_name
        described = described_difference(series, *names)
        return Piece(
            series,
            about.file,
            self._steps,
            self.precision,
            about.layer,
            cells=len(self.cells.weights),
            difference=described if about.difference is None else about.difference,
            may_close=about.may_close,
            calendar=about.calendar,
            spooled=self._spooled,
            zones=None
            if about.utc_offset is None
            else [f"{about.utc_offset / 60:+g}"] * len(means),
            has_zoned_times=True,
        )

    def _screen(self, values: NDArray[np.float64]) -> None:
        """Blank undeclared markers and count impossible values: a mean would hide both."""
        lowest, highest = np.fmin.reduce(values, axis=None), np.fmax.reduce(values, axis=None)
        sample = values.ravel()[:: max(1, values.size // _SAMPLE_SIZE)]
        markers = _MARKERS + (_HIGH_MARKERS if len(self.cells.weights) > 1 else ())
        sample = sample[~_is_marker(sample, markers)]
        limits = plausible_range(self._quantity, self._units, sample)
        low, high = limits or (-np.inf, np.inf)
        for marker in markers:
            if lowest - 1 < marker < highest + 1:
                self._blank(values, marker, impossible=not low <= marker <= high)
        # A map flags such cells instead.
        if beyond_limits(np.array([lowest, highest]), limits).any() and not self._spooled:
            impossible = int(beyond_limits(values, limits).sum())
            span = f"{low:g} to {high:g} {self._units}".replace("{", "").replace("}", "")
            self.counted[f"{{}} went into the mean though nature allows only {span}"] += impossible

    def _blank(self, values: NDArray[np.float64], marker: float, *, impossible: bool) -> None:
        marked = _is_marker(values, (marker,))
        if not marked.any():
            return
        # Among its neighbours on the number line, as in a heat flux, a marker is just a number.
        if impossible or not (~marked & (abs(values - marker) < abs(marker) / 2)).any():
            values[marked] = np.nan
            text = f"{{}} read {marker:g}, an undeclared marker, and counted as missing"
            self.counted[text] += int(marked.sum())


def _is_marker(values: NDArray[np.float64], markers: tuple[float, ...]) -> NDArray[np.bool_]:
    with np.errstate(over="ignore"):
        return np.isin(values.astype(np.float32), np.array(markers, dtype=np.float32))
