"""How a link is drawn in every graph. Points are complex numbers: times -1j turns left."""

import cmath
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

from omegawatch.report.drawing import Drawing

_SAMPLES = 24


@dataclass(frozen=True)
class Curve:
    """A quadratic Bézier curve."""

    start: complex
    control: complex
    end: complex

    @classmethod
    def between(cls, start: complex, control: complex, end: complex, *, gap: float) -> Self:
        """It stops `gap` short of both ends."""
        return cls(_towards(start, control, gap), control, _towards(end, control, gap))

    def at(self, share: float) -> complex:
        rest = 1 - share
        return rest**2 * self.start + 2 * share * rest * self.control + share**2 * self.end

    def distance_from(self, places: Iterable[complex]) -> float:
        points = [self.at(step / _SAMPLES) for step in range(_SAMPLES + 1)]
        return min((abs(one - place) for place in places for one in points), default=cmath.inf)

    def path(self, short_by: float = 0) -> str:
        points = (self.start, self.control, _towards(self.end, self.control, short_by))
        return "M{}Q{} {}".format(*(f"{one.real:.1f} {one.imag:.1f}" for one in points))


def sign_caption(has_sign: bool) -> str:
    if not has_sign:
        return "This test gives the strength of a link, but no sign."
    return "Solid blue is positive, dashed orange negative, and dotted grey has both signs."


def line_width(magnitude: float) -> float:
    return 1 + 3 * min(magnitude, 1)


def draw_arrow(picture: Drawing, curve: Curve, style: str, magnitude: float, hint: str) -> None:
    width = line_width(magnitude)
    back = _towards(curve.end, curve.control, 7 + 1.6 * width) - curve.end
    picture.shape("path", style, hint, d=curve.path(0.8 * abs(back)), stroke_width=width)
    head = (curve.end + back * (1 - 0.42j), curve.end, curve.end + back * (1 + 0.42j))
    picture.path([(one.real, one.imag) for one in head], f"tip-{style}", hint)


def draw_undirected(
    picture: Drawing, curve: Curve, strength: float, has_sign: bool, hint: str, style: str = ""
) -> None:
    sign = "unsigned" if not has_sign else "positive" if strength > 0 else "negative"
    width = line_width(abs(strength))
    picture.shape("path", f"{sign} {style}", hint, d=curve.path(), stroke_width=width)
    for end in (curve.start, curve.end):
        picture.shape("circle", f"open-end {style}", hint, cx=end.real, cy=end.imag, r=3.5)


def _towards(start: complex, aim: complex, distance: float) -> complex:
    return start + cmath.rect(distance, cmath.phase(aim - start))
