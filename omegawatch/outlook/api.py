"""The functions that fit a model and try it on the past, from Python."""

from typing import Any

from omegawatch.climate.anomaly_options import AnomalyOptions
from omegawatch.discovery.inputs.settings import DiscoverySettings
from omegawatch.outlook.fitted import FittedVAR
from omegawatch.outlook.fitting import discovered, fit_model
from omegawatch.outlook.hindcasts import hindcast_of
from omegawatch.outlook.horizon import Cycle, Horizon
from omegawatch.outlook.skill import Hindcast
from omegawatch.progress import Progress, or_display

_OF_ANOMALIES = ("base_period", "detrend", "standardize", "transform")


def fit(
    data: Any,
    period: int | None = None,
    *,
    mask: Any = None,
    progress: Progress | None = None,
    **options: Any,
) -> FittedVAR:
    """A periodic vector autoregression for forecasts and total effects.

    Each series is regressed on the lags of all, with slopes and a noise level that follow the
    year (the day, for parts of a day), and its ω̂ where that is another period. The coefficients are
    shrunk as far as the record says is best, so weak links count a little.

    Args:
        data: Anomalies, in any form that `discover` takes.
        period: States the cycle of all series in place of finding it. 1 gives a steady model.
        mask, progress: As in `discover`. A masked model describes only such times.
        options: Those of `discover`. A forbidden link is left out, and a required one is hardly
            shrunk. With `tau_min` 0, directed parents act within the step.

    Raises:
        InputError: The data or an option cannot be used. The message says why.
    """
    settings, cycle = DiscoverySettings.of_call(options), Cycle.parse({"period": period})
    with or_display(progress) as shown:
        return fit_model(*discovered(data, settings, shown, mask), cycle.period)


def hindcast(
    data: Any,
    first: Any = None,
    leads: int = 12,
    *,
    level: float = 0.9,
    period: int | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Hindcast:
    """How good the forecasts would have been, beside persistence, climatology and a steady model.

    Each forecast rests on the data up to its start only, the annual cycle and the trend included.
    So later data never change an earlier forecast.

    Args:
        data: One raw record. Rows without dates are used as given.
        first: The first start, as a time such as "2000-01" or a row. It needs 60 steps up to it.
            By default it is the middle of the record or, if that is sooner, the 240th month.
        options: Those of `fit`, and of `anomalies`.

    Raises:
        InputError: The data or an option cannot be used. The message says why.
    """
    own = {key: options.pop(key) for key in _OF_ANOMALIES if key in options}
    anomalies = AnomalyOptions.parse({key: one for key, one in own.items() if one is not None})
    settings, cycle = DiscoverySettings.of_call(options), Cycle.parse({"period": period})
    horizon = Horizon.parse({"leads": leads, "level": level})
    with or_display(progress) as shown:
        return hindcast_of(data, first, horizon, settings, anomalies, cycle.period, None, shown)
