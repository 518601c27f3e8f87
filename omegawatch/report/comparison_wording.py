"""A comparison of two records, and a ranking of many, in words."""

from collections.abc import Sequence

from omegawatch.climate.steps import Step, phase_name
from omegawatch.comparison.result import Comparison, Contrast, Side
from omegawatch.report.cycle_wording import cause_text
from omegawatch.report.numbers import amount, p_value_text
from omegawatch.report.tables import Table
from omegawatch.report.wording import NAMES_IN_A_SENTENCE, joined

LEGEND = (
    "An effect is the change in the series for one unit of its cause, summed over the lags. A "
    "difference is the second record less the first, with its 95% interval. The p-values allow for "
    "the number of tests in each series."
)
DISTANCE = (
    "The distance is how far apart two mechanisms' forecasts of one step lie, in standard "
    "deviations of the noise. It does not grow with the length of a record."
)
_KINDS = {
    "period": "the period",
    "timing": "a cycle's timing",
    "amplitude": "a cycle's amplitude",
    "effect": "an effect",
    "noise": "the noise",
}


def headline(found: Comparison) -> str:
    p_value = p_value_text(found.p_value)
    p_value = f"p {p_value.replace('<', '< ')}" if "<" in p_value else f"p = {p_value}"
    if not found.differs:
        level = f"at the level {found.alpha:g} ({p_value})"
        return f"No difference between the mechanisms is shown {level}. {_could_be_missed(found)}"
    parts = [
        f"{name} in {joined([*dict.fromkeys(_KINDS[one.kind] for one in own.differences)])}"
        for name, own in found.variables.items()
        if own.differences
    ]
    if len(parts) > NAMES_IN_A_SENTENCE:
        parts[3:] = [f"{len(parts) - 3} more series"]
    if found.doubtful_units:
        return (
            f"The records differ ({p_value}), but perhaps only in the units of "
            f"{joined(found.doubtful_units)}: {'; '.join(parts)}. Try standardize."
        )
    return f"The mechanisms differ ({p_value}): {'; '.join(parts)}."


def context(found: Comparison) -> str:
    return f"{_side(found.a)}, against {_side(found.b)}"


def main_table(found: Comparison) -> Table:
    """What differs or, if nothing is shown, how large a difference could have been missed."""
    return differences_table(found) if found.differs else bounds_table(found)


def differences_table(found: Comparison) -> Table:
    return _table(found, {name: own.differences for name, own in found.variables.items()})


def others_table(found: Comparison) -> Table:
    return _table(found, {name: own.not_shown for name, own in found.variables.items()})


def bounds_table(found: Comparison) -> Table:
    rows = []
    for name, own in found.variables.items():
        lead = name
        for cause in dict.fromkeys(one.variable for one in own.not_shown if one.variable):
            bounds: dict[str, str] = {
                one.kind: _bound(found, one) for one in own.not_shown if one.variable == cause
            }
            noise = (_bound(found, one) for one in own.not_shown if one.kind == "noise" and lead)
            sizes = (bounds.get(kind, "–") for kind in ("effect", "amplitude", "timing"))
            rows.append([lead, next(noise, ""), cause_text(cause, name), *sizes])
            lead = ""
    return Table(["Could differ by", "Noise", "Cause", "Mean effect", "Amplitude", "Peak"], rows)


def ranking_headline(ranked: Sequence[Comparison]) -> str:
    best = ranked[0]
    rivals = [one for one in ranked[1:] if one.distance_interval[0] <= best.distance_interval[1]]
    differing = sum(one.differs for one in ranked)
    overlap = f", but the intervals of {len(rivals)} more overlap its own" if rivals else ""
    return (
        f"{best.b.name} is nearest to {best.a.name}{overlap}. "
        f"Of the {len(ranked)} records, {differing} are shown to differ from it."
    )


def ranking_table(ranked: Sequence[Comparison]) -> Table:
    rows = []
    for place, one in enumerate(ranked, 1):
        kinds = (each.kind for own in one.variables.values() for each in own.differences)
        shown = ", ".join(dict.fromkeys(kinds)) or "none shown"
        rows.append([str(place), one.b.name, distance_text(one), p_value_text(one.p_value), shown])
    return Table(["Rank", "Record", "Distance [95% interval]", "p-value", "Differences"], rows)


def distance_text(found: Comparison) -> str:
    return "{:.2f} [{:.2f}, {:.2f}]".format(found.distance, *found.distance_interval)


def _could_be_missed(found: Comparison) -> str:
    return (
        f"Their forecasts of one step could still lie {found.distance_interval[1]:.2f} standard "
        "deviations of the noise apart."
    )


def _side(side: Side) -> str:
    span = f"{side.first_time} to {side.last_time}" if side.first_time else f"{side.length} steps"
    return f"{side.name} ({span}{f', {side.members} members' * (side.members > 1)})"


def _table(found: Comparison, contrasts: dict[str, tuple[Contrast, ...]]) -> Table:
    rows = [
        [
            "" if at else name,
            _what(found, name, one),
            *_figures(found, one),
            p_value_text(one.p_value),
        ]
        for name, own in contrasts.items()
        for at, one in enumerate(own)
    ]
    return Table(["Series", "What", found.a.name, found.b.name, "Difference", "p-value"], rows)


def _what(found: Comparison, name: str, one: Contrast) -> str:
    cause = cause_text(one.variable, name) + (f" at lag {one.lag}" if one.lag is not None else "")
    when = "" if one.phase is None else f" in {_phase(found, one.phase, one.period)}"
    every = f", every {one.period}" if one.period not in (None, 12) and not when else ""
    unit = found.variables[name].units
    return {
        "period": "period",
        "timing": f"peak of the effect of {cause}{every}",
        "amplitude": f"amplitude of the effect of {cause}{every}",
        "effect": f"effect of {cause}{when}" if when else f"mean effect of {cause}",
        "noise": f"noise{when}, over its mean" if when else "noise" + f", {unit}" * bool(unit),
    }[one.kind]


def _figures(found: Comparison, one: Contrast) -> list[str]:
    if one.interval is None:
        return [f"{one.a:g}", f"{one.b:g}", ""]
    low, high = one.interval
    if one.kind == "timing":
        delay = f"{amount((low + high) / 2, 1)} [{amount(low, 1)}, {amount(high, 1)}]"
        return [
            *(_phase(found, peak, one.period) for peak in (one.a, one.b)),
            f"{delay} {_steps(found)}",
        ]
    digits = high - low
    a, b, step, least, most = (amount(k, digits) for k in (one.a, one.b, one.b - one.a, low, high))
    sides = (a, b) if one.kind == "effect" else (a.lstrip("+"), b.lstrip("+"))
    return [*sides, f"{step} [{least}, {most}]"]


def _bound(found: Comparison, one: Contrast) -> str:
    largest = max(map(abs, one.interval or (0,)))
    if one.kind == "timing":
        return f"{min(largest, (one.period or 0) / 2):.1f} {_steps(found)}"
    return f"{largest / one.a:.0%}" if one.kind == "noise" else amount(largest).lstrip("+")


def _phase(found: Comparison, phase: float, period: int | None) -> str:
    period = period or 1
    return phase_name(round(phase) % period, period, found.step, found.calendar)


def _steps(found: Comparison) -> str:
    return Step.named(found.step).unit if found.step else "steps"
