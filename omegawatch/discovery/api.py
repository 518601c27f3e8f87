"""The two functions that run a discovery from Python."""

from typing import Any, Literal

from omegawatch.discovery.pcmci import StationaryResult
from omegawatch.discovery.pcmci_omega import find_superset, prepare, solve
from omegawatch.discovery.result import Result, Rule
from omegawatch.discovery.settings import DiscoverySettings
from omegawatch.progress import Progress, or_display


def discover(
    data: Any,
    *,
    tau_max: int = 3,
    omega_max: int = 12,
    rule: Rule | None = "evidence",
    test: Any = "parcorr",
    alpha: float = 0.01,
    pc_alpha: float | Literal["auto"] | None = 0.2,
    fdr: bool = False,
    engine: Literal["auto", "tigramite"] = "auto",
    bootstrap: int = 0,
    seed: int = 0,
    progress: Progress | None = None,
) -> Result:
    """Find the period ω of each series' causal mechanism, and its parents in each phase.

    This is PCMCI_Ω (Gao et al., NeurIPS 2023) with its two published rules, and our evidence rule
    beside them. Links are causal only if nothing unobserved drives two series and every effect
    takes at least one step. The same data and options always give the same result.

    Args:
        data: A (time, series) array, a DataFrame or an xarray Dataset, with NaN in gaps. It is
            used as given, so remove trends and the annual cycle first. Monthly dates tie phases
            to the calendar; otherwise row t has phase ``t % omega``.
        tau_max: The longest lag.
        omega_max: The longest period.
        rule: Which rule decides `omega` and `phases`. With a test that "evidence" does not
            cover, "turning_point" decides and a note says so.
        test: "parcorr", "robust_parcorr", "gsquared", "cmisymb", "cmiknn", "gpdc", or a tigramite
            test object, which is copied and not changed.
        alpha: The level at which a link is kept.
        pc_alpha: The level at which PC1 keeps a condition. None chooses it as tigramite does.
        fdr: Adjust the superset's p-values by the Benjamini-Hochberg method.
        engine: "tigramite" runs every test in tigramite, slowly and with the same result.
        bootstrap: How many resampled records to analyse for `stability`.
        seed: For the bootstrap and the tests that shuffle.
        progress: Called with a label, the work done and the work in all. By default, work that
            takes more than two seconds shows its time left on stderr.

    Raises:
        InputError: The data or an option cannot be used. The message says why.
    """
    settings = DiscoverySettings.parse(
        {
            "tau_max": tau_max,
            "omega_max": omega_max,
            "rule": rule,
            "test": test,
            "alpha": alpha,
            "pc_alpha": pc_alpha,
            "fdr": fdr,
            "engine": engine,
            "bootstrap": bootstrap,
            "seed": seed,
        }
    )
    with or_display(progress) as shown:
        return solve(prepare(data, settings), shown)


def pcmci(
    data: Any,
    *,
    tau_max: int = 3,
    test: Any = "parcorr",
    alpha: float = 0.01,
    pc_alpha: float | Literal["auto"] | None = 0.2,
    fdr: bool = False,
    engine: Literal["auto", "tigramite"] = "auto",
    seed: int = 0,
    progress: Progress | None = None,
) -> StationaryResult:
    """The stationary step of `discover` alone, with the same arguments.

    `p_matrix` and `val_matrix` are those of tigramite's ``PCMCI.run_pcmci`` with ``tau_min=1``.
    """
    settings = DiscoverySettings.parse(
        {
            "tau_max": tau_max,
            "test": test,
            "alpha": alpha,
            "pc_alpha": pc_alpha,
            "fdr": fdr,
            "engine": engine,
            "seed": seed,
        }
    )
    with or_display(progress) as shown:
        return find_superset(prepare(data, settings), shown).stationary
