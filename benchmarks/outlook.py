"""Forecasts beside XRO's, their intervals, those of total effects, and the cost.

python -m benchmarks.outlook [PART...] [--seeds N] [--data FOLDER]

XRO is the seasonal ENSO model of Zhao et al. (Nature, 2024), from the package `xro`. E is the mean
squared error over that of a forecast of zero, averaged over all series and five leads.
"""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from XRO import XRO

import omegawatch
from benchmarks.speed import side_by_side
from benchmarks.tables import header, main, row
from omegawatch import simulate
from omegawatch.arrays import Floats
from omegawatch.model.mechanism import Mechanism
from omegawatch.outlook.fitted import FittedVAR
from omegawatch.progress import silent

LEADS = np.array([1, 3, 6, 9, 12])
# From a record and the last month to fit to: (start, series, lead) from that month on.
Method = Callable[[pd.DataFrame, str], Floats]


def ours(frame: pd.DataFrame, cut: str, period: int | None = None) -> xr.Dataset:
    return omegawatch.fit(frame.loc[:cut], period, progress=silent).forecast(frame, first=cut)


def xro(frame: pd.DataFrame, cut: str, *, nonlinear: bool = False, order: int = 2) -> Floats:
    """As its authors set it up. A step's value is the mean over the month that leads to it."""
    data = frame.to_timestamp().rename_axis("time").to_xarray()
    terms = {"maskb": [name for name in frame if name == "IOD"], "maskNT": ["T2", "TH"]}
    model = XRO(ncycle=12, ac_order=order)
    past, later = data.sel(time=slice(None, cut)), data.sel(time=slice(cut, None))
    with warnings.catch_warnings(action="ignore"):
        fitted = model.fit_matrix(past, **(terms if nonlinear else {}))
        found = model.reforecast(fitted, later, n_month=13, noise_type="zero")
    return np.asarray(found[list(frame)].to_dataarray().transpose("init", ..., "lead"))[..., 1:]


def xro_variants(frame: pd.DataFrame, cut: str) -> Iterator[tuple[str, Floats]]:
    for nonlinear in (False, True):
        for order in (1, 2):
            found = xro(frame, cut, nonlinear=nonlinear, order=order)
            name = f"XRO, {'nonlinear' if nonlinear else 'linear'}, {order} harmonics"
            yield name, found[..., :-1]
            yield f"{name}, half a month on", (found[..., :-1] + found[..., 1:]) / 2


def every_method(frame: pd.DataFrame, cut: str) -> dict[str, Floats]:
    return {
        "omegawatch": ours(frame, cut)["mean"].to_numpy(),
        "steady": ours(frame, cut, 1)["mean"].to_numpy(),
        "persistence": frame.loc[cut:].to_numpy()[..., None].repeat(12, 2),
        **dict(xro_variants(frame, cut)),
    }


def outcomes(frame: pd.DataFrame, cut: str) -> Floats:
    return np.stack([frame.shift(-lead).loc[cut:] for lead in range(1, 13)], axis=2)


def errors(forecasts: Floats, truth: Floats) -> Floats:
    """(series, lead): their mean is E. A forecast that has overflowed counts as infinitely bad."""
    squares = np.where(np.isnan(truth), 0, np.nan_to_num(forecasts - truth, nan=np.inf)) ** 2
    return np.asarray((squares.sum(0) / np.nansum(truth**2, 0))[:, LEADS - 1])


def coverage(found: xr.Dataset, truth: Floats) -> Floats:
    """By lead."""
    inside = (found["low"].to_numpy() <= truth) & (truth <= found["high"].to_numpy())
    return np.asarray(inside.sum((0, 1)) / (~np.isnan(truth)).sum((0, 1)))[LEADS - 1]


def records(folder: Path, name: str, first: str) -> list[pd.DataFrame]:
    data = xr.load_dataset(next(folder.rglob(name)), decode_times=False)
    along = [one for one in data.dims if one != "time"]
    parts = [data.isel({along[0]: at}) for at in range(data.sizes[along[0]])] if along else [data]
    months = pd.period_range(first, periods=data.sizes["time"], freq="M")
    return [pd.DataFrame({k: one[k] for k in one.data_vars}, months, dtype=float) for one in parts]


def oras5(_: range, folder: Path | None) -> None:
    if folder is None:
        return
    (frame,), cuts = (
        records(folder, "oras5_indices.nc", "1979-01"),
        ("1999-12", "2005-12", "2011-12"),
    )
    found = {cut: every_method(frame, cut) for cut in cuts}
    each = {
        name: np.array([errors(found[cut][name], outcomes(frame, cut)) for cut in cuts])
        for name in found[cuts[0]]
    }
    header("ORAS5", *(f"E after {cut[:4]}" for cut in cuts), "Mean", "Niño 3.4 at 3, 6, 9, 12")
    truth = pd.DataFrame(outcomes(frame, cuts[0])[:, 0])
    for name, own in each.items():
        matches = truth.corrwith(pd.DataFrame(found[cuts[0]][name][:, 0]))[LEADS[1:] - 1]
        figures = (f"{one:.3f}" for one in (*own.mean((1, 2)), own.mean()))
        row(name, *figures, ", ".join(f"{one:.3f}" for one in matches))
    best = min((name for name in each if name.startswith("XRO")), key=lambda k: each[k].mean())
    header("E by series", *frame)
    for name in ("omegawatch", best):
        row(name, *(f"{one:.2f}" for one in each[name].mean((0, 2))))


def cmip6(_: range, folder: Path | None) -> None:
    if folder is None:
        return
    frames, cut = records(folder, "cmip6_models.nc", "1900-01"), "1939-12"
    found = [(every_method(frame, cut), outcomes(frame, cut)) for frame in frames]
    each = {
        k: np.array([errors(own[k], truth).mean() for own, truth in found]) for k in found[0][0]
    }
    header("CMIP6, cut after 1939", "E", "Models in which it beats us")
    for name, own in each.items():
        row(name, f"{own.mean():.3f}", (own < each["omegawatch"]).sum())


def intervals(_: range, folder: Path | None) -> None:
    if folder is None:
        return
    header("90% intervals hold", *(f"Lead {lead}" for lead in LEADS))
    for name, first, cut in (
        ("cmip6_models.nc", "1900-01", "1939-12"),
        ("cesm1_members.nc", "1920-01", "1959-12"),
        ("oras5_indices.nc", "1979-01", "1999-12"),
    ):
        given = records(folder, name, first)
        for how, frames in (("as given", given), ("detrended", map(omegawatch.anomalies, given))):
            shares = [coverage(ours(one, cut), outcomes(one, cut)) for one in frames]
            row(f"{name}, {how}", *(f"{share:.1%}" for share in np.mean(shares, axis=0)))


def _truths(folder: Path | None) -> Iterator[tuple[str, FittedVAR]]:
    """Each is taken as exact. The dense ones are looser than the prior that will be fitted."""

    def exact(model: FittedVAR, mechanisms: list[Mechanism]) -> FittedVAR:
        return replace(model, mechanisms=[replace(one, covariance=None) for one in mechanisms])

    sparse = omegawatch.fit(simulate.soft(60_000, seed=1).monthly(), progress=silent)
    yield "Sparse: Soft", exact(sparse, list(sparse.mechanisms))
    if folder:
        (frame,) = records(folder, "oras5_indices.nc", "1979-01")
        dense = omegawatch.fit(frame, progress=silent)
        yield "Dense: ORAS5, shrunk", exact(dense, list(dense.mechanisms))
        yield "Dense: ORAS5, hardly shrunk", exact(dense, list(dense.for_effects.mechanisms))


def effects(seeds: range, folder: Path | None) -> None:
    header("Truth, 480 months", "90% intervals hold", "Of the largest tenth", "Through a series")
    for name, truth in _truths(folder):
        cause, through = truth.series[:2]
        true = [truth.effects(cause, through=one)["effect"] for one in (None, through)]
        large = abs(true[0]) > abs(true[0]).quantile(0.9)
        shares = []
        for seed in seeds:
            model = omegawatch.fit(truth.simulate(480, seed), progress=silent)
            found = [model.effects(cause, through=one) for one in (None, through)]
            total, part = (
                (k["low"] <= t) & (t <= k["high"]) for k, t in zip(found, true, strict=True)
            )
            shares.append(
                [total.mean(), total.where(large).mean(), part.isel(lead=slice(1, None)).mean()]
            )
        row(name, *(f"{share:.1%}" for share in np.mean(shares, axis=0)))


def cost(_: range, folder: Path | None) -> None:
    if folder is None:
        return
    (frame,) = records(folder, "oras5_indices.nc", "1979-01")
    works = (partial(method, frame, "2000-01") for method in (ours, xro))
    own, theirs = side_by_side(*works, repeats=3)
    header("One fit and 300 forecasts", "omegawatch (s)", "XRO, linear (s)", "Ratio")
    row("ten indices", f"{own:.2f}", f"{theirs:.2f}", f"{own / theirs:.2f}")


if __name__ == "__main__":
    main(__doc__, oras5, cmip6, intervals, effects, cost, seeds=40, first_seed=1000)
