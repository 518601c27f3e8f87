"""One discovery at any step or on an ensemble, which no product runs."""

from collections.abc import Sequence

from omegawatch.climate.anomalies import Anomalies, compute_anomalies
from omegawatch.climate.series import Series
from omegawatch.config.product import Product
from omegawatch.discovery import steps
from omegawatch.discovery.inputs.observations import check_as_read
from omegawatch.discovery.inputs.settings import DiscoverySettings
from omegawatch.discovery.result import Result
from omegawatch.progress import Progress
from omegawatch.readers.frames import Frame

# The longest spacing of the data, in days, for which each step is the one to suggest.
_STEPS = {"hour": 1.01 / 24, "3h": 3.01 / 24, "6h": 6.01 / 24, "day": 1.01, "week": 7.01}


def anomalies_for(
    frame: Frame, product: Product, settings: DiscoverySettings, ahead: int = 0
) -> Anomalies:
    """`product` gives the options and the window, and `settings` the clock."""
    check_as_read(frame.values)
    return compute_anomalies(
        frame.values,
        product.anomaly_options,
        window=product.window,
        step=settings.step,
        timezone=settings.timezone,
        ahead=ahead,
    )


def analyse_frame(
    frame: Frame, product: Product, settings: DiscoverySettings, progress: Progress
) -> tuple[Anomalies, Result]:
    anomalies = anomalies_for(frame, product, settings)
    return anomalies, steps.solve(steps.prepare(anomalies.frame, settings), progress)


def step_hint(series: Sequence[Series]) -> list[str]:
    """For series that were all averaged to months: the step at which they could be analysed."""
    spacing = max(one.finer_step_days or float("inf") for one in series)
    step = next((name for name, days in _STEPS.items() if spacing <= days), None)
    if step is None:
        return []
    return [f"The data are finer than monthly and were averaged to months; see --step {step}."]
