"""The whole graph as one picture: a node for each series, and an arrow for each cause."""

import cmath
import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Self

from omegawatch.discovery.result import Result
from omegawatch.report.arrows import Curve, draw_arrow, draw_undirected, sign_caption
from omegawatch.report.drawing import Drawing
from omegawatch.report.influences import (
    CARRIER_MARK,
    Influence,
    has_signs,
    influences_on,
    series_names,
    undirected_pairs,
)
from omegawatch.report.numbers import strength_text

# With more, lags are told only on pointing at an arrow, and names stand like spokes.
MOST_ARROWS_LABELLED, MOST_NAMES_LEVEL = 24, 14
_NAME_LIMIT, _LETTER_WIDTH, _CLEARANCE = 20, 8, 12
_SIGNS = {"positive": " (+)", "negative": " (−)"}
# Shares of the way to the circle's middle.
_DETOURS = (0, 0.1, 0.2, 0.35, 0.5, 0.7, 1)


@dataclass(frozen=True)
class Network:
    names: Sequence[str]
    # Only the targets have an entry.
    influences: Mapping[str, Sequence[Influence]]
    undirected: Mapping[tuple[str, str], float]
    has_sign: bool
    omega: Mapping[str, int]

    @classmethod
    def of(cls, result: Result) -> Self:
        influences = {name: influences_on(result, name) for name in result.variables}
        pairs = undirected_pairs(result)
        return cls(series_names(result), influences, pairs, has_signs(result), result.omega)

    @property
    def arrows(self) -> dict[tuple[str, str, bool], list[Influence]]:
        """By cause, target and whether it is lagged. The lags of one pair share an arrow."""
        found: dict[tuple[str, str, bool], list[Influence]] = {}
        for target, influences in self.influences.items():
            for one in influences:
                if one.variable != target:
                    found.setdefault((one.variable, target, one.lag > 0), []).append(one)
        return found

    def caption(self) -> str:
        arrows = self.arrows
        lags = "labelled with their lags" if self._is_labelled else "point at one for its lags"
        sentences = [f"Arrows run from cause to effect ({lags}); wider is stronger."]
        sentences.append(sign_caption(self.has_sign))
        if self.undirected:
            sentences.append("A line with a ring at each end is a link of unknown direction.")
        sentences.append("A darker node depends more on its own past.")
        if any(omega > 1 for omega in self.omega.values()):
            sentences.append("The number in a node is its period.")
        if self._is_labelled and any(k.carries_period for of in arrows.values() for k in of):
            sentences.append(f"{CARRIER_MARK} marks a link that carries the period.")
        if len(self.influences) < len(self.names):
            sentences.append("A dashed node is no target: its own causes are not shown.")
        return " ".join(sentences)

    def drawing(self) -> Drawing:
        count = len(self.names)
        is_level = count <= MOST_NAMES_LEVEL
        size = 20 if is_level else 13
        radius = max(160, count * (2 * size + (70 if is_level else 24)) / math.tau)
        room = size + 20 + _LETTER_WIDTH * min(max(map(len, self.names)), _NAME_LIMIT)
        across, down = radius + room, radius + (size + 30 if is_level else room)
        if count <= 2:
            # One node stands in the middle, and two stand side by side.
            radius, down = radius * (count - 1), 80
        # An odd number of nodes leaves the bottom of the circle empty.
        height = 2 * down - (radius * (1 - math.cos(math.pi / count)) if count % 2 else 0)
        picture = Drawing(round(2 * across), round(height) + 10, "The whole causal graph")
        # Clockwise from the left, or from the top where that looks more even.
        first = math.pi if count % 2 == 0 else -math.pi / 2
        angles = {name: first + math.tau * at / count for at, name in enumerate(self.names)}
        middle, is_labelled = complex(across, down), self._is_labelled
        places = {name: middle + cmath.rect(radius, angle) for name, angle in angles.items()}
        layout = _Layout(places, middle, size)
        for (one, other), strength in self.undirected.items():
            hint = f"{one} and {other}, undirected: {strength_text(strength, self.has_sign)}"
            draw_undirected(picture, layout.route(one, other), strength, self.has_sign, hint)
        labels: dict[complex, str] = {}
        for (cause, target, is_lagged), lags in self.arrows.items():
            curve = layout.route(cause, target, is_lagged=is_lagged)
            hint = "\n".join(f"{k.label} → {target}: {k.strength_text}{k.mark}" for k in lags)
            is_mixed = len({one.style for one in lags}) > 1
            draw_arrow(
                picture, curve, "mixed" if is_mixed else lags[0].style, lags[0].magnitude, hint
            )
            if is_labelled:
                in_order = sorted(lags, key=lambda one: one.lag)
                signs = _SIGNS if is_mixed else {}
                text = ", ".join(
                    f"{k.lag}{signs.get(k.style, '')}{k.mark.strip()}" for k in in_order
                )
                # A long label stands outside the bend, where it hides no other link of the pair.
                bend = cmath.phase(2 * curve.control - curve.start - curve.end)
                aside = math.cos(bend) * 3.2 * len(text) * (is_lagged and len(text) > 5)
                labels[_clear_spot(curve, labels) + aside] = text
        for name in self.names:
            self._draw_node(picture, name, places[name], size)
            _draw_name(picture, name, places[name], angles[name], size, is_level=is_level)
        for spot, text in labels.items():
            picture.text(spot.real, spot.imag + 4, text, "value lag middle")
        return picture

    @property
    def _is_labelled(self) -> bool:
        return len(self.arrows) <= MOST_ARROWS_LABELLED

    def _draw_node(self, picture: Drawing, name: str, place: complex, size: float) -> None:
        x, y, omega = place.real, place.imag, self.omega.get(name, 1)
        if name not in self.influences:
            picture.shape("circle", "outside", f"{name}: not a target", cx=x, cy=y, r=size)
            return
        own = [one for one in self.influences[name] if one.variable == name]
        hint = "\n".join([name, *(f"{one.label}: {one.strength_text}{one.mark}" for one in own)])
        shade = 0.55 * min(max((one.magnitude for one in own), default=0), 1)
        picture.shape("circle", "blank", cx=x, cy=y, r=size)
        style = "series periodic" if omega > 1 else "series"
        picture.shape("circle", style, hint, cx=x, cy=y, r=size, fill_opacity=f"{shade:.2f}")
        if omega > 1:
            picture.text(x, y + 4, str(omega), "period middle")


@dataclass(frozen=True)
class _Layout:
    """Nodes of radius `size` on a circle around `middle`."""

    places: Mapping[str, complex]
    middle: complex
    size: float

    def route(self, cause: str, target: str, *, is_lagged: bool = False) -> Curve:
        """The least detour towards the middle on which the pair's links pass no other node.

        A lagged arrow also bends to its left, clear of the arrow back and of a link at lag 0.
        """
        start, end = self.places[cause], self.places[target]
        others = [place for place in self.places.values() if place not in (start, end)]
        halfway, length = (start + end) / 2, abs(end - start)
        aside = -1j * (end - start) / length * min(0.22 * length, 45)
        for detour in _DETOURS:
            control = halfway + detour * (self.middle - halfway)
            left, plain, right = (
                Curve.between(start, control + side * aside, end, gap=self.size + 3)
                for side in (1, 0, -1)
            )
            if all(one.distance_from(others) > self.size + _CLEARANCE for one in (left, right)):
                break
        return left if is_lagged else plain


def _clear_spot(curve: Curve, taken: Collection[complex]) -> complex:
    """A place for a label: near the middle, unless another label is there."""
    spots = [curve.at(share) for share in (0.5, 0.35, 0.65, 0.25, 0.75)]
    return max(spots, key=lambda spot: min([34, *(abs(spot - one) for one in taken)]))


def _draw_name(
    picture: Drawing, name: str, place: complex, angle: float, size: float, *, is_level: bool
) -> None:
    spot = place + cmath.rect(size + 7, angle)
    x, y, is_left = spot.real, spot.imag, math.cos(angle) < 0
    anchor = "end" if is_left else ""
    if is_level:
        anchor = "middle" if abs(math.cos(angle)) < 0.1 else anchor
        picture.text(x, y + 4 + 7 * math.sin(angle), name, f"name {anchor}", limit=_NAME_LIMIT)
        return
    turn = math.degrees(angle) + (180 if is_left else 0)
    text = picture.text(x, y + 4, name, anchor, limit=_NAME_LIMIT)
    text.set("transform", f"rotate({turn:.0f} {x:.1f} {y:.1f})")
