"""Just enough SVG for our charts.

A plotting library takes longer over one month's figures than the analysis does, and a backfill
draws them for every month. Here text also stays text: searchable, in any script, and escaped.
"""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from importlib import resources
from os import PathLike
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, tostring

from markupsafe import Markup

from omegawatch.errors import InputError

Point = tuple[float, float]

_THEMED = resources.files("omegawatch.report").joinpath("templates/charts.css").read_text()
# A file of its own is always light, and few programs that open SVG know variables.
CHART_STYLE = re.sub(r"var\(--\w+, (#\w+)\)", r"\1", _THEMED)


class Drawing:
    """A canvas in pixels. `style` names classes of templates/charts.css."""

    def __init__(self, width: float, height: float, description: str) -> None:
        self.width, self.height = width, height
        size = {"width": f"{width:g}", "height": f"{height:g}"}
        self.root = Element("svg", size, viewBox=f"0 0 {width:g} {height:g}", role="img")
        self.root.set("aria-label", _printable(description))

    def shape(self, tag: str, style: str, hint: str = "", **attributes: float | str) -> Element:
        written = {
            key.replace("_", "-"): value if isinstance(value, str) else f"{value:.1f}"
            for key, value in attributes.items()
        }
        element = SubElement(self.root, tag, {"class": style, **written})
        if hint:
            SubElement(element, "title").text = "\n".join(map(_printable, hint.split("\n")))
        return element

    def path(
        self, points: Iterable[Point], style: str, hint: str = "", **attributes: float
    ) -> None:
        """A line through the points, broken where y is NaN."""
        steps, pen = [], "M"
        for x, y in points:
            if math.isnan(y):
                pen = "M"
            else:
                steps.append(f"{pen}{x:.1f} {y:.1f}")
                pen = "L"
        self.shape("path", style, hint, d="".join(steps), **attributes)

    def text(self, x: float, y: float, text: str, style: str = "", limit: int = 200) -> Element:
        shown = shortened(text, limit)
        element = self.shape("text", style, "" if shown == text else text, x=x, y=y)
        element.text = _printable(shown)
        return element

    def place(self, other: "Drawing", x: float, y: float) -> None:
        other.root.attrib.update(x=f"{x:g}", y=f"{y:g}")
        self.root.append(other.root)

    def inline(self) -> Markup:
        """For a page that includes CHART_STYLE."""
        return Markup(tostring(self.root, encoding="unicode"))

    def standalone(self) -> str:
        root = Element("svg", self.root.attrib, xmlns="http://www.w3.org/2000/svg")
        root.extend([Element("rect", width="100%", height="100%", fill="white"), *self.root])
        SubElement(root, "style").text = CHART_STYLE
        return tostring(root, encoding="unicode")

    _repr_svg_ = standalone

    def save(self, path: str | PathLike[str]) -> None:
        if Path(path).suffix.lower() != ".svg":
            raise InputError(
                f"{path}: this figure is written as SVG; give a name that ends in .svg"
            )
        Path(path).write_text(self.standalone(), encoding="utf-8")


class Axes:
    """A part of a drawing, addressed in data coordinates."""

    def __init__(
        self, drawing: Drawing, x: Point, y: Point, margins: tuple[float, float, float, float]
    ) -> None:
        self.drawing, self._x, self._y = drawing, x, y
        self.top, right, bottom, self.left = margins
        self.right, self.bottom = drawing.width - right, drawing.height - bottom

    def at(self, x: float, y: float) -> Point:
        across, up = _share(x, self._x), _share(y, self._y)
        return (
            self.left + across * (self.right - self.left),
            self.bottom + up * (self.top - self.bottom),
        )

    def line(self, points: Iterable[Point], style: str, hint: str = "") -> None:
        self.drawing.path((self.at(x, y) for x, y in points), style, hint)

    def dot(self, x: float, y: float, style: str, hint: str = "", radius: float = 3) -> None:
        across, down = self.at(x, y)
        self.drawing.shape("circle", style, hint, cx=across, cy=down, r=radius)

    def x_ticks(
        self, labels: Mapping[int, str] | Mapping[float, str], *, grid: bool = False
    ) -> None:
        for x, label in labels.items():
            across = self.at(x, 0)[0]
            if grid:
                self.drawing.path([(across, self.top), (across, self.bottom)], "grid")
            if label:
                self.drawing.text(across, self.bottom + 15, label, "tick middle")

    def y_ticks(self, values: Iterable[float]) -> None:
        for y in values:
            down = self.at(0, y)[1]
            self.drawing.path([(self.left, down), (self.right, down)], "grid" if y else "zero")
            self.drawing.text(self.left - 5, down + 4, f"{y:g}".replace("-", "−"), "tick end")


def sheet(title: str, caption: Sequence[str], rows: Sequence[Sequence[Drawing]]) -> Drawing:
    """Rows of drawings under a title, as one figure."""
    margin, top = 16, 48 + 17 * len(caption)
    heights = [max(drawing.height for drawing in row) for row in rows]
    width = max([760, *(sum(drawing.width for drawing in row) for row in rows)])
    figure = Drawing(width + 2 * margin, top + sum(heights) + margin, title)
    figure.text(margin, 28, title, "heading")
    for number, line in enumerate(caption):
        figure.text(margin, 48 + 17 * number, line, "note")
    for row, height in zip(rows, heights, strict=True):
        left: float = margin
        for drawing in row:
            figure.place(drawing, left, top)
            left += drawing.width
        top += int(height)
    return figure


def in_rows(drawings: Sequence[Drawing], columns: int) -> list[Sequence[Drawing]]:
    return [drawings[start : start + columns] for start in range(0, len(drawings), columns)]


def round_step(span: float, most: int) -> float:
    """The least of 1, 2, 5, 10, … (or tenths of them) that cuts `span` into `most` parts."""
    power = 10.0 ** math.floor(math.log10(span / most))
    return next(factor * power for factor in (1, 2, 5, 10) if span / (factor * power) <= most)


def round_ticks(low: float, high: float) -> list[float]:
    """About five round values that span both."""
    step = round_step(high - low or 1.0, 4)
    first, last = math.floor(low / step), math.ceil(high / step)
    return [float(f"{k * step:.6g}") for k in range(first, max(last, first + 1) + 1)]


def shortened(text: str, limit: int) -> str:
    # Cut in the middle: long names tend to differ at their ends.
    half = (limit - 1) // 2
    return text if len(text) <= limit else f"{text[:half]}…{text[-half:]}"


def _share(value: float, span: Point) -> float:
    return (value - span[0]) / (span[1] - span[0]) if span[1] != span[0] else 0.5


def _printable(text: str) -> str:
    # XML has no way to write control characters.
    return text if text.isprintable() else "".join(c if c.isprintable() else " " for c in text)
