"""Forecasts, their skill and total effects, as sentences and as rows of tables."""

import re
from collections.abc import Mapping

import numpy as np
import xarray as xr

from omegawatch.climate.anomaly_options import Units
from omegawatch.climate.steps import Step
from omegawatch.outlook.fitted import FittedVAR
from omegawatch.outlook.issued import Outlook
from omegawatch.outlook.skill import Gain, Hindcast
from omegawatch.outlook.verification import Verification
from omegawatch.report.effects import effect_units
from omegawatch.report.numbers import amount, estimate
from omegawatch.report.tables import Table
from omegawatch.report.wording import NAMES_IN_A_SENTENCE, counted, joined

_LEADS = (1, 3, 6, 9, 12)
_PLURAL = r"s\b"
ASSUMPTION = (
    "Effects are causal only if the series hold every common driver, and act linearly and at the "
    "lags that were allowed."
)
SKILL_LEGEND = "Skill is the share of climatology's squared error that a forecast saves."


def steps_of(found: xr.Dataset) -> str:
    return Step.named(found.attrs["step"]).unit if found.attrs.get("step") else "steps"


def level_text(found: xr.Dataset) -> str:
    return f"{100 * found.attrs['level']:g}%"


def chosen_leads(longest: int) -> list[int]:
    usual = _LEADS if longest <= 2 * _LEADS[-1] else (1, *(longest * k // 4 for k in (1, 2, 3)))
    return sorted({longest, *(lead for lead in usual if lead < longest)})


def outlook_headline(outlook: Outlook) -> str:
    """For each series, how long its interval stays on one side of normal."""
    forecast, sides = outlook.forecast, {}
    for name in outlook.variables:
        own = forecast.sel(series=name)
        for word, is_clear in (("above", own["low"] > 0), ("below", own["high"] < 0)):
            if count := int(is_clear.to_numpy().cumprod().sum()):
                sides[name] = f"{name} {word} normal through {outlook.times[count - 1]}"
    level = level_text(forecast)
    if not sides:
        return (
            f"No series is clearly above or below normal in {outlook.times[0]} ({level} intervals)."
        )
    clear = list(sides.values())
    if len(clear) > NAMES_IN_A_SENTENCE:
        clear[3:] = [f"{len(clear) - 3} more series away from normal"]
    rest = "; the others could go either way" if len(sides) < len(outlook.variables) else ""
    return f"Expect {joined(clear)}{rest} ({level} intervals)."


def anomaly_table(outlook: Outlook, units: Units) -> Table:
    """A row a series, at a few leads."""
    places = [lead - 1 for lead in chosen_leads(len(outlook.times)) if lead != _LEADS[3]]
    places = sorted({*places, len(outlook.times) - 1})
    rows = [
        [
            name,
            *(
                _estimate(one.anomaly[at], one.anomaly_low[at], one.anomaly_high[at])
                for at in places
            ),
            units.get(name) or "",
        ]
        for name, one in outlook.variables.items()
    ]
    return Table(["Anomaly", *(outlook.times[at] for at in places), "Units"], rows)


def outlook_table(outlook: Outlook, name: str, analysed: str | None, unit: str | None) -> Table:
    one = outlook.variables[name]
    rows = [
        [
            time,
            _estimate(one.anomaly[at], one.anomaly_low[at], one.anomaly_high[at]),
            _estimate(one.value[at], one.low[at], one.high[at]).replace("+", ""),
        ]
        for at, time in enumerate(outlook.times)
    ]
    headings = (
        word + (f", {own}" if own else "") for word, own in (("Anomaly", analysed), ("Value", unit))
    )
    return Table([name, *headings], rows)


def verification_table(verification: Mapping[str, Verification], month: str) -> Table:
    rows = []
    for name, own in verification.items():
        scores = own.scores(month)
        for at, lead in enumerate(chosen_leads(max(scores)) if scores else ()):
            if score := scores.get(lead):
                shares = map(share_text, (score.skill, score.persistence_skill, score.coverage))
                error = amount(score.rmse).lstrip("+")
                rows.append(["" if at else name, str(lead), str(score.scored), error, *shares])
    headings = ("Months ahead", "Scored", "RMS error", "Skill", "Persistence", "In the interval")
    return Table(["Series", *headings], rows)


def hindcast_headline(found: Hindcast) -> str:
    first, last = found.forecasts["start"][[0, -1]].to_numpy()
    reach = f"{found.forecasts.sizes['lead']} {steps_of(found.forecasts)}"
    gains = [
        _gain_text(found.gain(method), words)
        for method, words in (
            ("climatology",) * 2,
            ("persistence",) * 2,
            ("steady", "the steady model"),
        )
    ]
    sentences = [
        f"From {first} to {last}, up to {reach} ahead, the "
        f"periodic model's squared error was {joined(gains)}."
    ]
    interval = found.gain("steady").interval
    if interval is None:
        sentences.append("There are too few starts to say how sure that is.")
    elif interval[0] <= 0 <= interval[1]:
        sentences.append("So the period is not shown to help.")
    if found.unstable_fits:
        sentences.append(f"The model was not stable in {counted(found.unstable_fits, 'fit')}.")
    return " ".join(sentences)


def hindcast_table(found: Hindcast) -> Table:
    rows = []
    for name in found.forecasts["series"].to_numpy().tolist():
        for at, lead in enumerate(chosen_leads(found.forecasts.sizes["lead"])):
            own = found.skill.sel(series=name, lead=lead)
            skills = map(share_text, own["skill"].to_numpy()[:3])
            match = float(own["correlation"].sel(model="periodic"))
            figures = (f"{match:.2f}".replace("-", "−"), share_text(float(own["coverage"])))
            rows.append(["" if at else name, str(lead), *skills, *figures])
    inside = f"In the {level_text(found.forecasts)} interval"
    return Table(["Series", "Lead", "Skill", "Steady", "Persistence", "Correlation", inside], rows)


def effects_headline(effects: xr.Dataset, units: Units | None = None) -> str:
    """The clearest effect on another series. Among so many, one has to be far from 0 to count."""
    cause, through = effects.attrs["cause"], effects.attrs.get("through")
    names = effects["target"].to_numpy().tolist()
    others = effects.sel(target=[one for one in names if one not in (cause, through)] or names)
    width = others["high"] - others["low"]
    clarity = (abs(others["effect"]) / width.where(width > 0)).fillna(0)
    via = f" through {through}" if through else ""
    if float(clarity.max()) < 1:
        return f"No clear effect of {cause}{via} on another series is shown."
    one = others.isel(clarity.argmax(...))
    name, lead = one["target"].item(), int(one["lead"])
    size = estimate(float(one["effect"]), (float(one["low"]), float(one["high"])))
    when = f" in {one['start_name'].item()}" if effects.sizes["start"] > 1 else ""
    steps = steps_of(effects)
    later = f"{lead} {steps if lead > 1 else re.sub(_PLURAL, '', steps)} later"
    unit = effect_units(units, name, cause)
    return (
        f"The clearest effect{via}: one unit of {cause}{when} changes {name} by {size}"
        f"{f' {unit}' if unit else ''} {later if lead else 'at once'} "
        f"({level_text(effects)} interval)."
    )


def effects_table(effects: xr.Dataset, name: str) -> Table:
    own, every = effects.sel(target=name), effects["lead"].to_numpy().tolist()
    leads = [lead for lead in every if lead in (0, *chosen_leads(every[-1]))]
    rows = []
    for start in range(0, own.sizes["start"], -(-own.sizes["start"] // 24)):
        cells = own.isel(start=start).sel(lead=leads)
        figures = zip(
            *(cells[key].values.tolist() for key in ("effect", "low", "high")), strict=True
        )
        rows.append([cells["start_name"].item(), *(_estimate(*one) for one in figures)])
    return Table([name, *(f"Lead {lead}" for lead in leads)], rows)


def model_headline(model: FittedVAR) -> str:
    origin = model.origin
    steps = Step.named(origin.step).unit if origin.step else "steps"
    cycle = f"a cycle of {origin.cycle} {steps}" if origin.cycle > 1 else "no shared cycle"
    own = [f"{k} in {name}" for name, k in origin.omega.items() if k not in (1, origin.cycle)]
    span = f", {origin.first_time} to {origin.last_time}" if origin.first_time else ""
    fading = np.log(0.5) / np.log(model.growth) if 0 < model.growth < 1 else 0
    return (
        f"A model of {len(model.series)} series from {origin.length} {steps}{span}, with {cycle}"
        + (f" and a period of {joined(own)}. " if own else ". ")
        + (
            model.warning
            or f"It is stable: the most lasting disturbance halves in {fading:.1f} {steps}."
        )
    )


def model_table(model: FittedVAR) -> Table:
    rows = []
    for name, one in zip(model.series, model.mechanisms, strict=True):
        levels = list(one.noise.levels.values()) if one.noise else []
        scale = one.noise.scale if one.noise else 0
        ends = (scale * np.prod([pick(level) for level in levels]) for pick in (min, max))
        noise = " to ".join(dict.fromkeys(amount(float(end)).lstrip("+") for end in ends))
        links = {term.link for term in one.terms if term.link[0] >= 0}
        rows.append([name, str(model.origin.omega.get(name, "–")), str(len(links)), noise])
    return Table(["Series", "ω̂", "Links", "Noise through the cycle"], rows)


def share_text(share: float | None) -> str:
    if share is None or np.isnan(share):
        return "–"
    return f"{round(100 * share)}%".replace("-", "−")


def _estimate(value: float | None, low: float | None, high: float | None) -> str:
    return "–" if value is None or low is None or high is None else estimate(value, (low, high))


def _gain_text(gain: Gain, other: str) -> str:
    sign = 1 if gain.share >= 0 else -1
    ends = sorted(sign * end for end in gain.interval or ())
    interval = f" [{', '.join(map(share_text, ends))}]" if ends else ""
    side = "below" if sign > 0 else "above"
    return f"{share_text(abs(gain.share))}{interval} {side} that of {other}"
