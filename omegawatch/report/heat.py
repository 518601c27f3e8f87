"""A table of signed numbers as coloured cells."""

import numpy as np

from omegawatch.arrays import Bools, Floats
from omegawatch.report.drawing import Axes, Drawing

_STEPS = 10


def draw_cells(axes: Axes, values: Floats, reach: float, is_shown: Bools | None = None) -> None:
    """(x, y) values around whole coordinates. A dot marks those that are shown not to be 0.

    Cells of one shade share a path, which keeps a page of many small.
    """
    shades = np.rint(np.nan_to_num(values / (reach or 1)).clip(-1, 1) * _STEPS)
    (left, top), (right, bottom) = axes.at(-0.5, -0.5), axes.at(0.5, 0.5)
    wide, high = right - left, bottom - top
    for shade in np.unique(shades[shades != 0]):
        corners = (axes.at(x - 0.5, y - 0.5) for x, y in np.argwhere(shades == shade).tolist())
        path = "".join(f"M{x:.1f} {y:.1f}h{wide:.1f}v{high:.1f}h{-wide:.1f}z" for x, y in corners)
        _fill(axes.drawing, shade / _STEPS, d=path)
    if is_shown is not None:
        centres = (axes.at(x, y) for x, y in np.argwhere(is_shown).tolist())
        axes.drawing.shape("path", "stipple", d="".join(f"M{x:.1f} {y:.1f}h0" for x, y in centres))


def draw_key(drawing: Drawing, left: float, top: float, low: str, high: str) -> None:
    """From the most negative shade to the most positive."""
    for place, shade in enumerate(np.linspace(-1, 1, 9).tolist()):
        _fill(drawing, shade, d=f"M{left + 10 * place:g} {top:g}h10v10h-10z")
    drawing.text(left - 5, top + 9, low, "tick end")
    drawing.text(left + 95, top + 9, high, "tick")


def _fill(drawing: Drawing, shade: float, d: str) -> None:
    style = "warm" if shade > 0 else "cold"
    drawing.shape("path", style, d=d, fill_opacity=f"{0.9 * abs(shade):.2f}")
