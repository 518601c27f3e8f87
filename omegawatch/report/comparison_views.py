"""A comparison as figures, as a page of its own, and in Python."""

from collections.abc import Sequence

import numpy as np

from omegawatch import forms
from omegawatch.climate.steps import phase_name
from omegawatch.comparison.result import Comparison, Curves
from omegawatch.report import comparison_wording as words
from omegawatch.report.cycle_wording import cause_text
from omegawatch.report.drawing import Axes, Drawing, in_rows, round_ticks, sheet, shortened
from omegawatch.report.numbers import NORMAL_95
from omegawatch.report.templating import template
from omegawatch.report.views import summary_forms

_ROW = 20


def comparison_page(ranked: Sequence[Comparison]) -> str:
    """Of one comparison, or of several with one reference."""
    return template("comparison.html").render(
        title=f"{ranked[0].a.name} compared",
        ranked=ranked,
        words=words,
        panels=_panels,
        caption=_caption,
        distances=_distances,
    )


def comparison_figure(found: Comparison) -> Drawing:
    return sheet("Each effect through the cycle", [_caption(found)], in_rows(_panels(found), 3))


def _caption(found: Comparison) -> str:
    a, b = (shortened(side.name, 30) for side in (found.a, found.b))
    return f"The blue line is {a}, and the dashed orange one {b}. Bands are 95%."


def _panels(found: Comparison) -> list[Drawing]:
    return [_panel(found, name, one) for name, own in found.variables.items() for one in own.curves]


def _panel(found: Comparison, name: str, curves: Curves) -> Drawing:
    cause = cause_text(curves.variable, name)
    panel = Drawing(330, 190, f"The effect of {cause} on {name} in both records")
    panel.text(12, 16, f"{shortened(name, 18)} from {shortened(cause, 18)}", "name")
    own = (one for one in found.variables[name].differences if one.variable == curves.variable)
    kinds = ", ".join(dict.fromkeys(one.kind for one in own))
    panel.text(12, 31, f"differs in {kinds}" if kinds else "no difference shown", "tick")
    # A steady effect is drawn across the panel.
    phases = np.array(curves.phases if curves.period > 1 else [-0.5, 0.5])
    sides = [
        [
            np.resize(one.values, len(phases)) + k * NORMAL_95 * np.array(one.errors)
            for k in (-1, 0, 1)
        ]
        for one in (curves.a, curves.b)
    ]
    ticks = round_ticks(np.min(sides), np.max(sides))
    axes = Axes(panel, (phases[0], phases[-1]), (ticks[0], ticks[-1]), (42, 24, 30, 50))
    axes.y_ticks(ticks)
    marks = range(0, curves.period, -(-curves.period // (6 if curves.period == 12 else 3)))
    axes.x_ticks({at: phase_name(at, curves.period, found.step, found.calendar) for at in marks})
    for (low, middle, high), second in zip(sides, ("", " second"), strict=True):
        outline = [*zip(phases, low, strict=True), *zip(phases[::-1], high[::-1], strict=True)]
        axes.line(outline, f"ribbon{second}")
        axes.line(zip(phases, middle, strict=True), f"line{second}")
    return panel


def _distances(ranked: Sequence[Comparison]) -> Drawing:
    ticks = round_ticks(0, max(one.distance_interval[1] for one in ranked))
    drawing = Drawing(560, _ROW * len(ranked) + 34, "Each record's distance, with its interval")
    axes = Axes(drawing, (0, ticks[-1]), (len(ranked) - 0.5, -0.5), (8, 20, 26, 190))
    axes.x_ticks({tick: f"{tick:g}" for tick in ticks}, grid=True)
    for row, one in enumerate(ranked):
        drawing.text(axes.left - 8, axes.at(0, row)[1] + 4, one.b.name, "end", limit=24)
        axes.line([(end, row) for end in one.distance_interval], "band")
        axes.dot(one.distance, row, "dot", words.distance_text(one), radius=4)
    return drawing


def _headline(found: Comparison) -> str:
    return " ".join([words.headline(found), *found.notes])


forms.register(
    Comparison,
    plot=comparison_figure,
    **summary_forms(_headline, words.main_table, words.LEGEND, comparison_figure),
)
