"""The functions that take anomalies and run a discovery from Python."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal

from omegawatch.climate.frames import units_of
from omegawatch.discovery.inputs.observations import check_as_read
from omegawatch.discovery.inputs.settings import DiscoverySettings
from omegawatch.discovery.result import Result, Rule
from omegawatch.discovery.stationary import StationaryResult
from omegawatch.discovery.steps import find_superset, prepare, solve
from omegawatch.discovery.threads import one_blas_thread
from omegawatch.progress import Progress, or_display

if TYPE_CHECKING:
    import pandas as pd

    from omegawatch.climate.anomaly_options import Transform

# Each a cause, a target and perhaps a lag.
Links = Iterable[Sequence[str | int]]
Level = float | Literal["auto", "default"] | None


def discover(
    data: Any,
    *,
    tau_max: int | Literal["auto"] = 3,
    tau_min: int = 1,
    omega_max: int = 12,
    rule: Rule | None = "evidence",
    test: Any = "parcorr",
    alpha: float = 0.01,
    pc_alpha: Level = "default",
    fdr: bool = False,
    engine: Literal["auto", "tigramite"] = "auto",
    bootstrap: int = 0,
    seed: int = 0,
    forbid: Links = (),
    require: Links = (),
    direction: Links = (),
    exogenous: Iterable[str] = (),
    targets: Iterable[str] = (),
    step: str | None = None,
    periods: Iterable[int] = (),
    timezone: str | None = None,
    mask: Any = None,
    months: str | Iterable[int] = (),
    progress: Progress | None = None,
) -> Result:
    """Find the period ω of each series' causal mechanism, and its parents in each phase.

    This is PCMCI_Ω (Gao et al., NeurIPS 2023) with its two published rules, and our evidence rule
    beside them. Links are causal only if nothing unobserved drives two series and, unless
    `tau_min` is 0, every effect takes at least one step. The same data and options always give
    the same result.

    Args:
        data: A (time, series) array, a DataFrame or an xarray Dataset, with NaN in gaps. It is
            used as given, so take `anomalies` first. Monthly dates or `step` tie phases to the
            calendar; otherwise row t has phase ``t % omega``. A list of such records, or one with
            a member dimension or index level, is an ensemble, whose members are pooled.
        tau_max: The longest lag. "auto" chooses it from the data.
        tau_min: 0 also looks for links within one step, by PCMCI+. A directed one is a parent
            at lag 0, and the others are listed as `undirected`.
        omega_max: The longest period.
        rule: Which rule decides `omega` and `phases`. With a test that "evidence" does not
            cover, "turning_point" decides and a note says so.
        test: "parcorr", "robust_parcorr", "gsquared", "cmisymb", "cmiknn", "gpdc", or a tigramite
            test object, which is copied and not changed.
        alpha: The level at which a link is kept.
        pc_alpha: The level at which PC1 keeps a condition, by default 0.2. With `tau_min` 0 it is
            the one level of PCMCI+, by default `alpha`. None chooses it as tigramite does.
        fdr: Adjust the superset's p-values by the Benjamini-Hochberg method. That changes the
            published rules' links, and not the evidence rule's lagged parents.
        engine: "tigramite" runs every test in tigramite, slowly and with the same result.
        bootstrap: How many resampled records to analyse for `stability`.
        seed: For the bootstrap and the tests that shuffle.
        forbid: Links that cannot be, each ``(cause, target)`` or ``(cause, target, lag)``.
        require: Links that are parents whatever the data say, each ``(cause, target, lag)``.
        direction: Pairs ``(cause, target)``: if they are linked within a step, it is this way.
        exogenous: Outside drivers, which no other series drives.
        targets: The series to find periods and parents for; by default all.
        step: "hour", "day", "week", "month", "quarter", "season", "year", or a part of the day
            such as "30min" or "6h". The data are averaged to it, absent steps are gaps, and its
            natural cycles, such as the day and the week, join the candidates.
        periods: Further candidates, in steps.
        timezone: The clock that phases follow, by default that of the dates. Where it is given,
            times without a zone are taken as UTC.
        mask: True for each row that may be a target, or for each row and series. Lags still reach
            outside them. A tigramite DataFrame brings its own, in which True means left out.
        months: Only these calendar months are targets, as in "DJF" or ``[12, 1, 2]``.
        progress: Called with a label, the work done and the work in all. By default, work that
            takes more than two seconds shows its time left on stderr.

    Raises:
        InputError: The data or an option cannot be used. The message says why.
    """
    settings = _settings(locals())
    with or_display(progress) as shown:
        return solve(prepare(data, settings, mask), shown)


def pcmci(
    data: Any,
    *,
    tau_max: int | Literal["auto"] = 3,
    tau_min: int = 1,
    test: Any = "parcorr",
    alpha: float = 0.01,
    pc_alpha: Level = "default",
    fdr: bool = False,
    engine: Literal["auto", "tigramite"] = "auto",
    seed: int = 0,
    forbid: Links = (),
    require: Links = (),
    direction: Links = (),
    exogenous: Iterable[str] = (),
    step: str | None = None,
    timezone: str | None = None,
    mask: Any = None,
    months: str | Iterable[int] = (),
    progress: Progress | None = None,
) -> StationaryResult:
    """The stationary step of `discover` alone, with the same arguments.

    `graph` and `p_matrix` are those of tigramite's ``PCMCI.run_pcmci`` with ``tau_min=1``, and of
    its ``run_pcmciplus`` with ``tau_min=0``.
    """
    settings = _settings(locals())
    with or_display(progress) as shown, one_blas_thread:
        return find_superset(prepare(data, settings, mask), shown).stationary


def anomalies(
    data: Any,
    *,
    step: str | None = None,
    timezone: str | None = None,
    base_period: tuple[int, int] | None = None,
    detrend: bool = True,
    standardize: bool = False,
    transform: "Mapping[str, Transform] | None" = None,
) -> "pd.DataFrame":
    """Departures from the mean cycles and the trend, exactly as the commands take them.

    Args:
        data: Anything with dates that `discover` takes. Each member keeps its own means.
        step: The step to average to first, as in `discover`. Without it the data are monthly.
        timezone: As in `discover`.
        base_period: The first and the last year of the means; by default the whole record.
        detrend: Remove a linear trend too.
        standardize: Scale each part of the cycle to unit variance.
        transform: "log", "log1p" or "sqrt" for some series, by name, applied first.

    Returns:
        A row for every step, with NaN in gaps; for an ensemble, a (member, time) index. Its
        ``attrs["method"]`` says how it was made, and ``attrs["notes"]`` what to beware of.

    Raises:
        InputError: The data or an option cannot be used. The message says why.
    """
    from omegawatch.climate.anomalies import compute_anomalies  # imports pandas and xarray
    from omegawatch.climate.anomaly_options import AnomalyOptions, analysed_units

    DiscoverySettings.parse({"step": step, "timezone": timezone})
    options = AnomalyOptions.parse(
        {
            "base_period": base_period,
            "detrend": detrend,
            "standardize": standardize,
            "transform": transform or {},
        }
    )
    check_as_read(data)
    found = compute_anomalies(data, options, step=step, timezone=timezone)
    found.frame.attrs.update(method=found.method, notes=found.notes)
    if units := units_of(data):
        found.frame.attrs["units"] = analysed_units(units, options.model_dump())
    return found.frame


def _settings(arguments: Mapping[str, Any]) -> DiscoverySettings:
    known = (key for key in DiscoverySettings.model_fields if key in arguments)
    return DiscoverySettings.of_call({key: arguments[key] for key in known})
