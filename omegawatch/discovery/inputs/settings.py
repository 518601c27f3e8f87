"""The options of a discovery, its limits, and how long a record they need."""

import numbers
import zoneinfo
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    field_serializer,
    field_validator,
    model_validator,
)

from omegawatch.climate.steps import Step
from omegawatch.discovery.inputs.knowledge import (
    NamedLink,
    contradictions,
    listed,
    read_links,
    read_names,
)
from omegawatch.discovery.inputs.masks import read_months
from omegawatch.discovery.result import Rule
from omegawatch.options import Options

TEST_NAMES = ("parcorr", "robust_parcorr", "gsquared", "cmisymb", "cmiknn", "gpdc")
DISCRETE_TESTS = ("gsquared", "cmisymb")
Family = Literal["linear", "robust", "discrete"]
_EVIDENCE_FAMILIES: dict[str, Family] = {
    "parcorr": "linear",
    "robust_parcorr": "robust",
    "gsquared": "discrete",
    "cmisymb": "discrete",
}
_TEST_OF_MEASURE = {
    "par_corr": "parcorr",
    "robust_par_corr": "robust_parcorr",
    "gsquared": "gsquared",
    "cmi_symb": "cmisymb",
    "cmi_knn": "cmiknn",
    "gp_dc": "gpdc",
}

SHUFFLES = 500  # of a named shuffle test, as in tigramite

MAX_BOUND = 120  # of tau_max and omega_max without a step: ten years of months
MAX_PERIOD = 1008  # and with one, and of a listed period: a week in steps of ten minutes
DEFAULT_TAU_MAX = 3
DEFAULT_ALPHA = 0.01
MAX_DRAWS = 10_000
MAX_SERIES = 500
MAX_LAGGED_SERIES = 8000  # their cross products then take 0.5 GB
MAX_LAGGED_VALUES = 100_000_000  # 0.8 GB

_LEAST_SAMPLES = 12  # a year of targets
_USUAL_CONDITIONS = 8  # about four parents at each end of a link


def _plain_int(value: object) -> object:
    """Let NumPy's integers through the strict check, but no bool."""
    is_whole = isinstance(value, numbers.Integral) and not isinstance(value, bool)
    return int(value) if is_whole else value  # type: ignore[call-overload]


Whole = Annotated[int, Field(strict=True), BeforeValidator(_plain_int)]


_Links = Annotated[tuple[NamedLink, ...], BeforeValidator(read_links)]
_Names = Annotated[tuple[str, ...], BeforeValidator(read_names)]
_Periods = Annotated[
    tuple[Annotated[Whole, Field(ge=2, le=MAX_PERIOD)], ...],
    BeforeValidator(listed),
    AfterValidator(lambda periods: tuple(sorted(set(periods)))),
]


class DiscoverySettings(Options):
    # "auto" is replaced by a number when the data are prepared.
    tau_max: int | Literal["auto"] = DEFAULT_TAU_MAX
    omega_max: Annotated[Whole, Field(ge=1)] = 12
    # None and "evidence" both give way to turning_point, with a note, for a test it does not cover.
    rule: Rule | None = None
    # One of TEST_NAMES, or a tigramite test object.
    test: Any = "parcorr"
    alpha: Annotated[float, Field(strict=True, gt=0, lt=1)] = DEFAULT_ALPHA
    # None, or "auto" in a file, chooses the level as tigramite does. PCMCI+ has only this level,
    # so with tau_min 0 the default is `alpha`.
    pc_alpha: Annotated[float, Field(strict=True, gt=0, le=1)] | None = 0.2
    fdr: Annotated[bool, Field(strict=True)] = False
    engine: Literal["auto", "tigramite"] = "auto"
    bootstrap: Annotated[Whole, Field(ge=0, le=MAX_DRAWS)] = 0
    seed: Annotated[Whole, Field(ge=0, lt=2**63)] = 0
    tau_min: Annotated[Whole, Field(ge=0, le=1)] = 1
    forbid: _Links = ()
    require: _Links = ()
    # If these two are linked within a step, the first drives the second.
    direction: _Links = ()
    # Outside drivers: no other series drives them.
    exogenous: _Names = ()
    # Empty: every series.
    targets: _Names = ()
    step: str | None = None
    # Candidates besides those up to omega_max and the step's natural cycles.
    periods: _Periods = ()
    timezone: str | None = None
    # The calendar months, from 1, that are targets. Empty: all.
    months: Annotated[tuple[int, ...], BeforeValidator(read_months)] = ()

    @classmethod
    def of_call(cls, options: Mapping[str, Any]) -> Self:
        """From keyword arguments, where `pc_alpha="default"` stands for none given."""
        is_default = isinstance(level := options.get("pc_alpha"), str) and level == "default"
        return cls.parse({k: v for k, v in options.items() if k != "pc_alpha" or not is_default})

    @property
    def lag_bound(self) -> int:
        """`tau_max`, or the least that "auto" may choose."""
        if self.tau_max != "auto":
            return self.tau_max
        required = [lag for link in self.require for lag in link[2:] if isinstance(lag, int)]
        return min(max([DEFAULT_TAU_MAX, *required]), self.largest_bound)

    @property
    def largest_bound(self) -> int:
        return MAX_PERIOD if self.step else MAX_BOUND

    @property
    def unit(self) -> str:
        return Step.named(self.step or "month").unit

    def require_monthly(self) -> None:
        """Raise `ValueError` for the options that only a single discovery takes."""
        if self.months:
            raise ValueError(
                "discovery.months: a product watches every month; use `omegawatch discover`"
            )
        if used := [key for key in ("step", "periods", "timezone") if getattr(self, key)]:
            raise ValueError(
                f"discovery.{used[0]}: a product is monthly, with periods up to omega_max; "
                "use `omegawatch discover` for other steps and periods"
            )

    @property
    def test_name(self) -> str:
        """The test's name in TEST_NAMES, else the class name of the test object."""
        if isinstance(self.test, str):
            return self.test
        return _TEST_OF_MEASURE.get(self.test.measure, type(self.test).__name__)

    @property
    def evidence_family(self) -> Family | None:
        """The kind of model that the evidence rule fits; None if it does not cover the test."""
        return _EVIDENCE_FAMILIES.get(self.test_name)

    @property
    def applied_rule(self) -> Rule:
        if self.rule in (None, "evidence") and self.evidence_family is None:
            return "turning_point"
        return self.rule or "evidence"

    @model_validator(mode="before")
    @classmethod
    def _give_pcmci_plus_one_level(cls, values: Any) -> Any:
        if isinstance(values, Mapping) and "pc_alpha" not in values:
            tau_min, alpha = values.get("tau_min"), values.get("alpha", DEFAULT_ALPHA)
            if _plain_int(tau_min) == 0 and isinstance(alpha, float) and 0 < alpha < 1:
                return {**values, "pc_alpha": alpha}
        return values

    @field_validator("tau_max", mode="plain")
    @classmethod
    def _read_tau_max(cls, given: object) -> object:
        value = _plain_int(given)
        if type(value) is int and value < 1:
            raise ValueError(f"input should be greater than or equal to 1, not {value}")
        if not (type(value) is int or (isinstance(value, str) and value == "auto")):
            raise ValueError(f'input should be a valid integer or "auto", not {given!r}')
        return value

    @field_validator("step")
    @classmethod
    def _read_step(cls, name: str | None) -> str | None:
        return None if name is None else Step.named(name).name

    @field_validator("timezone")
    @classmethod
    def _check_timezone(cls, name: str | None) -> str | None:
        try:
            return None if name is None else zoneinfo.ZoneInfo(name).key
        except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
            raise ValueError(f"{name!r} is not a time zone such as Europe/Paris") from None

    @field_validator("pc_alpha", mode="before")
    @classmethod
    def _read_auto(cls, value: object) -> object:
        if not isinstance(value, str):
            return value
        if value != "auto":
            raise ValueError(f'give a number between 0 and 1 or "auto", not {value!r}')
        return None

    @field_validator("test")
    @classmethod
    def _check_test(cls, test: object) -> object:
        if isinstance(test, type):
            raise ValueError(f"give an instance, as in {test.__name__}(), not the class")
        if isinstance(test, str) and test in TEST_NAMES:
            return test
        if not all(hasattr(test, name) for name in ("run_test", "set_mask_type", "measure")):
            raise ValueError(f"{test!r} is not a known test; choose from {', '.join(TEST_NAMES)}")
        if getattr(test, "significance", None) == "fixed_thres":
            raise ValueError(
                "significance='fixed_thres' gives no p-values; use 'analytic' or 'shuffle_test'"
            )
        return test

    @model_validator(mode="after")
    def _check_test_allows_the_rest(self) -> Self:
        if self.pc_alpha is None and self.test_name in DISCRETE_TESTS:
            raise ValueError(
                f"pc_alpha cannot be chosen automatically with the test {self.test_name}; "
                "give a number such as 0.2"
            )
        if self.test in ("cmisymb", "cmiknn") and self.alpha < 1 / (SHUFFLES + 1):
            raise ValueError(
                f"the test {self.test} shuffles {SHUFFLES} times, so no p-value can reach alpha "
                f"{self.alpha:g}; raise alpha, or pass a test object with more sig_samples"
            )
        if self.bootstrap and self.evidence_family is None:
            raise ValueError(
                "bootstrap resamples the evidence rule, which does not cover the test "
                f"{self.test_name}; set it to 0 or use one of {', '.join(_EVIDENCE_FAMILIES)}"
            )
        return self

    @model_validator(mode="after")
    def _check_bounds_and_knowledge(self) -> Self:
        problems = [
            f"{key}: input should be less than or equal to {self.largest_bound}"
            + ("" if self.step else " unless a step is named")
            + f", not {bound}"
            for key, bound in (("tau_max", self.lag_bound), ("omega_max", self.omega_max))
            if bound > self.largest_bound
        ]
        if self.timezone and not self.step:
            problems.append("timezone: it says which clock a step follows, so name the step too")
        if problems := [*problems, *contradictions(self)]:
            raise ValueError("\n".join(problems))
        return self

    @field_serializer("test")
    def _name_test(self, test: object) -> str:
        return test if isinstance(test, str) else type(test).__name__


def months_needed(settings: DiscoverySettings, series_count: int) -> int:
    """The shortest record that is analysed at all.

    The first ``2 * tau_max`` months serve only as lags. The rest must leave a degree of freedom
    to a test given every series once, and the past of both ends of the link.
    """
    lags = 2 * settings.lag_bound
    return lags + max(_LEAST_SAMPLES, series_count + lags + 3)


def months_for_all_periods(settings: DiscoverySettings, series_count: int) -> int:
    """The record below which the longest periods usually cannot be tested.

    The exact need depends on the parents found, so each result names the periods it left out.
    """
    conditions = min(_USUAL_CONDITIONS, 2 * series_count * settings.lag_bound - 1)
    by_phase = 2 * settings.lag_bound + settings.omega_max * (conditions + 3)
    return max(by_phase, months_needed(settings, series_count))
