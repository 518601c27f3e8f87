"""`forecast`, `hindcast` and `effects`: questions to one model of some files, with no state."""

import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from omegawatch.cli.analyse import read_files
from omegawatch.cli.analysis_options import Analysing
from omegawatch.cli.console import (
    out,
    plain,
    progress_display,
    say,
    show_json,
    show_table,
    show_warnings,
)
from omegawatch.cli.options import Files, JsonOption, given, option
from omegawatch.cli.product_options import product_name
from omegawatch.cli.reading_options import Reading
from omegawatch.errors import InputError
from omegawatch.progress import Progress

if TYPE_CHECKING:
    from omegawatch.climate.anomalies import Anomalies
    from omegawatch.climate.anomaly_options import Units
    from omegawatch.config.product import Product
    from omegawatch.discovery.inputs.settings import DiscoverySettings
    from omegawatch.outlook.fitted import FittedVAR
    from omegawatch.outlook.horizon import Horizon
    from omegawatch.readers.frames import Frame
    from omegawatch.report.drawing import Drawing


@dataclass(frozen=True)
class Modelling:
    leads: Annotated[int | None, option("Steps ahead (default 12).", "N")] = None
    # --level is a grid's vertical level.
    interval: Annotated[float | None, option("Level of the intervals (default 0.9).", "L")] = None
    period: Annotated[int | None, option("State the cycle; 1 is steady.", "N")] = None
    step: Annotated[str | None, option("Average to this step, not to months.", "STEP")] = None
    timezone: Annotated[str | None, option("The clock that --step follows.", "ZONE")] = None
    figure: Annotated[Path | None, option("Also draw it, as SVG.", "F")] = None


@dataclass(frozen=True, eq=False)
class _Question:
    product: "Product"
    settings: "DiscoverySettings"
    horizon: "Horizon"
    period: int | None
    frame: "Frame"

    @classmethod
    def of(
        cls,
        files: list[str],
        reading: Reading,
        analysing: Analysing,
        modelling: Modelling,
        progress: Progress,
    ) -> "_Question":
        from omegawatch.config.request import Request
        from omegawatch.discovery.inputs.settings import DiscoverySettings
        from omegawatch.outlook.horizon import Cycle, Horizon

        if modelling.figure and modelling.figure.suffix.lower() != ".svg":
            raise InputError(f"--figure {modelling.figure} must end in .svg")
        overrides = analysing.overrides()
        described = {"name": product_name(files), "source": [reading.source(files)]}
        clock = given(step=modelling.step, timezone=modelling.timezone)
        settings = DiscoverySettings.parse(overrides["discovery"] | clock)
        return cls(
            Request(overrides=described | overrides).load(),
            settings,
            Horizon.parse(given(leads=modelling.leads, level=modelling.interval)),
            Cycle.parse({"period": modelling.period}).period,
            read_files(files, reading, settings, progress).shared(),
        )

    @property
    def own_units(self) -> "Units":
        return {one.name: one.units for one in self.frame.series}

    @property
    def units(self) -> "Units":
        from omegawatch.climate.anomaly_options import analysed_units

        return analysed_units(self.own_units, self.product.anomaly_options.model_dump())

    def fit(self, progress: Progress) -> "tuple[Anomalies, FittedVAR]":
        from omegawatch.outlook.fitting import discovered, fit_model
        from omegawatch.pipeline.analyse_frame import anomalies_for

        anomalies = anomalies_for(self.frame, self.product, self.settings, self.horizon.leads)
        problem, found = discovered(anomalies.frame, self.settings, progress)
        return anomalies, fit_model(problem, found, self.period)


def forecast(
    files: Files,
    reading: Reading,
    analysing: Analysing,
    modelling: Modelling,
    as_json: JsonOption = False,
) -> None:
    """Forecast each series from the end of its record, with intervals."""
    from omegawatch.outlook.issued import Outlook
    from omegawatch.report import outlook_wording as words
    from omegawatch.report.outlook_figures import forecast_figure

    if (reading.member or "").lower() == "all":
        raise InputError("a forecast follows one record; choose a --member, or their mean")
    with progress_display() as progress:
        asked = _Question.of(files, reading, analysing, modelling, progress)
        anomalies, model = asked.fit(progress)
        transform = asked.product.anomaly_options.transform
        outlook = Outlook.of(model, anomalies, transform, asked.horizon)
    notes = [*asked.frame.notes, *anomalies.notes, *filter(None, [model.warning])]
    if modelling.figure:
        _save(forecast_figure(outlook.forecast, anomalies.frame, asked.units), modelling.figure)
    if as_json:
        about = {"units": asked.own_units, "anomalies": anomalies.method, "warnings": notes}
        show_json(outlook.to_dict() | about)
    else:
        say(f"{asked.product.name}, from {outlook.start}", "dim")
        out.print(plain(words.outlook_headline(outlook), "bold"))
        for name in asked.settings.targets or outlook.variables:
            show_table(words.outlook_table(outlook, name, asked.units[name], asked.own_units[name]))
        say("`omegawatch hindcast` tells how good such forecasts have been.", "dim")
    show_warnings(notes)


def hindcast(
    files: Files,
    reading: Reading,
    analysing: Analysing,
    modelling: Modelling,
    first: Annotated[str | None, option("The first start.", "YYYY-MM", "--from")] = None,
    as_json: JsonOption = False,
) -> None:
    """Tell how good forecasts from the past would have been, beside simpler ones."""
    from omegawatch.outlook.hindcasts import hindcast_of
    from omegawatch.report import outlook_wording as words
    from omegawatch.report.outlook_figures import hindcast_figure

    with progress_display() as progress:
        asked = _Question.of(files, reading, analysing, modelling, progress)
        method = (asked.settings, asked.product.anomaly_options, asked.period, asked.product.window)
        found = hindcast_of(asked.frame.values, first, asked.horizon, *method, progress)
    if modelling.figure:
        _save(hindcast_figure(found), modelling.figure)
    if as_json:
        show_json(found.to_dict() | {"warnings": asked.frame.notes})
    else:
        out.print(plain(words.hindcast_headline(found), "bold"))
        show_table(words.hindcast_table(found))
        say(f"{words.SKILL_LEGEND} Brackets are 90% intervals.", "dim")
    show_warnings(asked.frame.notes)


def effects(
    files: Files,
    reading: Reading,
    analysing: Analysing,
    modelling: Modelling,
    cause: Annotated[str, option("The series to which one unit is added.", "NAME")],
    through: Annotated[str | None, option("Only the part that passes this one.", "NAME")] = None,
    as_json: JsonOption = False,
) -> None:
    """Follow one unit of a cause through all series, by the month in which it comes."""
    from omegawatch.report import outlook_wording as words
    from omegawatch.report.outlook_figures import effects_figure

    with progress_display() as progress:
        asked = _Question.of(files, reading, analysing, modelling, progress)
        anomalies, model = asked.fit(progress)
        with warnings.catch_warnings(action="ignore"):  # It is among the notes below.
            found = model.effects(cause, asked.horizon.leads, asked.horizon.level, through)
    found = found.sel(target=list(asked.settings.targets or model.series))
    notes = [*asked.frame.notes, *anomalies.notes, *filter(None, [model.warning])]
    names = found["target"].to_numpy().tolist()
    if modelling.figure:
        _save(effects_figure(found, asked.units), modelling.figure)
    if as_json:
        own = {
            k: {str(key): one.values.tolist() for key, one in found.sel(target=k).items()}
            for k in names
        }
        axes = {
            "starts": found["start_name"].values.tolist(),
            "leads": found["lead"].values.tolist(),
        }
        about = {"stable": model.is_stable, "units": asked.units, "warnings": notes}
        show_json({"format": 1, **found.attrs, **axes, "variables": own, **about})
    else:
        out.print(plain(words.effects_headline(found, asked.units), "bold"))
        for name in names:
            show_table(words.effects_table(found, name))
        out.print(plain(f"A row is when one unit of {cause} is added. {words.ASSUMPTION}", "dim"))
    show_warnings(notes)


def _save(figure: "Drawing", path: Path) -> None:
    from omegawatch.state.files import write_atomically

    write_atomically(path, figure.standalone())
