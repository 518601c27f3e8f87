"""The report's central picture: each cycle through the years."""

import numpy as np
import pandas as pd

from omegawatch.changes.events import Change
from omegawatch.changes.present import HALF_SPAN, yearly_effects
from omegawatch.changes.verdicts import CycleVerdict
from omegawatch.climate.months import MONTH_NAMES, parse_month
from omegawatch.report.change_wording import describe
from omegawatch.report.cycle_wording import cause_text
from omegawatch.report.drawing import Axes, Drawing, round_step, shortened
from omegawatch.report.heat import draw_cells, draw_key
from omegawatch.report.numbers import amount
from omegawatch.tracking.history import History

CAPTION = (
    "How far a cause's effect lies above (orange) or below (blue) its mean over the cycle, from "
    f"the {2 * HALF_SPAN + 1} years around each year. Pale colours are within chance. ▼ marks the "
    "onset of a confirmed change, which no span crosses."
)
# Standard errors that fill the scale, so that noise alone stays pale.
_NOISE_REACH = 5


def year_panel(
    anomalies: pd.DataFrame, history: History, name: str, verdict: CycleVerdict
) -> Drawing | None:
    changes = [
        one
        for one in history.log.events
        if isinstance(one, Change) and one.variable == name and one.onset
    ]
    links = {*history.present_links(name)}
    links |= {(link.variable, link.lag) for one in changes for link in one.mechanism}
    cause = verdict.swing.variable if verdict.swing else name
    if changes and changes[-1].mechanism:
        moved = max(
            changes[-1].mechanism, key=lambda k: np.ptp(k.before + k.after) / max(k.after_error)
        )
        cause = changes[-1].parent or moved.variable
    if all(variable != cause for variable, _ in links):
        links.add((cause, 1))
    periods = [*(period for one in changes for period in one.periods or ()), verdict.period]
    periods = [period for period in periods if period > 1] or [12]
    onsets = [str(one.onset) for one in changes]
    if not (found := yearly_effects(anomalies, name, cause, sorted(links), periods, onsets)):
        return None
    swings, years = found.effects - found.effects.mean(1, keepdims=True), found.years
    reach, phases = max(float(np.nanmax(abs(swings))), _NOISE_REACH * found.error), swings.shape[1]

    panel = Drawing(330, 240, f"The cycle of {name} through the years")
    panel.text(8, 16, name, "name", limit=36)
    panel.text(8, 31, f"the effect of {shortened(cause_text(cause, name), 30)}", "tick")
    axes = Axes(panel, (-0.5, len(years) - 0.5), (phases - 0.5, -0.5), (48, 20, 48, 38))
    draw_cells(axes, swings, reach)
    for at in range(0, phases, -(-phases // 6)):
        label = MONTH_NAMES[at] if phases == 12 else str(at)
        panel.text(axes.left - 5, axes.at(0, at)[1] + 4, label, "tick end")
    step = max(int(round_step(len(years), 6)), 1)
    axes.x_ticks({year - years[0]: str(year) for year in years if year % step == 0})
    for change in changes:
        x = axes.at(parse_month(str(change.onset)) / 12 - years[0] - 0.5, 0)[0]
        if x > axes.left:
            panel.path([(x, axes.top), (x, axes.bottom)], "past")
            corners = [(x - 5, axes.top - 10), (x + 5, axes.top - 10), (x, axes.top - 1)]
            panel.path(corners, "head", f"About {change.onset}: {describe(change)}")
    draw_key(panel, axes.left + 90, axes.bottom + 26, amount(-reach), amount(reach))
    return panel
