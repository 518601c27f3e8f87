"""The figures: means over the trials, with bars of one standard error."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from benchmarks.experiments import cases
from benchmarks.experiments.methods import METHODS, RULES

# The Okabe-Ito colours, which stay distinct for colour-blind readers.
_COLOURS = ("#0072B2", "#D55E00", "#E69F00", "#009E73", "#CC79A7", "#555555")
_MEASURES = {"f1": "F1", "omega_exact": "exact ω̂", "seconds": "CPU seconds"}
_AXES = {
    "length": "length T",
    "omega": "longest true period",
    "tau": "longest true lag",
    "n": "series n",
}


def draw_figures(trials: pd.DataFrame, folder: Path) -> list[Path]:
    by_period = _figure(2, len(cases.BY_PERIOD))
    for column, (length, group) in enumerate(cases.BY_PERIOD.items()):
        for row, measure in enumerate(("omega_exact", "f1")):
            _plot(
                by_period.axes[row * len(cases.BY_PERIOD) + column], trials, group, "omega", measure
            )
        by_period.axes[column].set_title(f"T = {length}")

    sweeps = {
        "length": cases.BY_LENGTH,
        "omega": cases.BY_PERIOD[2000],
        "tau": cases.BY_LAG,
        "n": cases.BY_COUNT,
    }
    by_size = _figure(2, len(sweeps))
    for column, (field, group) in enumerate(sweeps.items()):
        for row, measure in enumerate(("f1", "seconds")):
            _plot(by_size.axes[row * len(sweeps) + column], trials, group, field, measure)
    return [
        _save(by_period, folder / "experiments-periods.png"),
        _save(by_size, folder / "experiments-sizes.png"),
    ]


def _figure(rows: int, columns: int) -> Figure:
    figure = Figure(figsize=(9.5, 5.2), layout="constrained")
    figure.subplots(rows, columns, sharex="col", sharey="row")
    return figure


def _plot(
    axes: Axes, trials: pd.DataFrame, group: Sequence[cases.Case], field: str, measure: str
) -> None:
    places = {case.name: place for place, case in enumerate(group)}
    shown = {"omega_exact": RULES, "seconds": ("evidence", *METHODS[3:])}.get(measure, METHODS)
    for method in shown:
        chosen = trials[(trials["method"] == method) & trials["case"].isin(places)]
        values = chosen[measure].groupby(chosen["case"].map(places))
        axes.errorbar(
            values.mean().index,
            values.mean(),
            values.sem(),
            label=method,
            color=_COLOURS[METHODS.index(method)],
            linestyle="-" if method in RULES else "--",
            marker="o",
            markersize=3,
            capsize=2,
        )
    axes.set_xticks(range(len(group)), [str(getattr(case, field)) for case in group])
    axes.set(xlabel=_AXES[field], ylabel=_MEASURES[measure])
    axes.set(**({"yscale": "log"} if measure == "seconds" else {"ylim": (0, 1.04)}))
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(axis="y", alpha=0.25)
    axes.label_outer()


def _save(figure: Figure, path: Path) -> Path:
    legend = max(
        (axes.get_legend_handles_labels() for axes in figure.axes), key=lambda e: len(e[1])
    )
    figure.legend(*legend, loc="outside upper center", ncols=len(METHODS), frameon=False)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=100)
    return path
