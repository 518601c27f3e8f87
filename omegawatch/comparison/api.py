"""The function that compares two records from Python."""

from collections.abc import Mapping, Sequence
from typing import Any

from omegawatch.climate.frames import units_of
from omegawatch.comparison.differences import contrasts_of, curves_of, distance_of, squared_distance
from omegawatch.comparison.matching import Given, Matched, matched, named_in_errors
from omegawatch.comparison.result import Comparison, Contrast, SeriesComparison, Side
from omegawatch.comparison.sides import Fitted
from omegawatch.comparison.terms import Terms, is_covered, terms_of
from omegawatch.discovery.inputs.settings import DISCRETE_TESTS, DiscoverySettings
from omegawatch.discovery.problem import Problem
from omegawatch.discovery.threads import one_blas_thread
from omegawatch.errors import InputError
from omegawatch.progress import Progress, or_display

_FEWEST_REPEATS = 3
# A wave is fitted only where the targets cover this share of its phases.
_LEAST_COVER = 0.7
# Degrees Fahrenheit against Celsius, with room for chance.
_SUSPECT_RATIO = 1.5


def compare(
    a: Any,
    b: Any,
    *,
    pairs: Mapping[str, str] | None = None,
    standardize: bool = False,
    mask: Any = None,
    progress: Progress | None = None,
    **options: Any,
) -> Comparison:
    """Test whether two records have the same mechanisms, and name what differs.

    Both are fitted on the same links, and set against each other in each cause's mean effect, in
    the timing and amplitude of its cycle, in the period and in the noise. The records are taken to
    be independent; if they share their weather, the test errs towards showing nothing. Swapping
    them changes no p-value.

    Args:
        a, b: Anomalies, in any form that `discover` takes, of any lengths and dates. Series are
            matched by name. Where both state their units, `b` is converted to those of `a`.
        pairs: For series of `a`, their other names in `b`.
        standardize: Measure each series in its own noise, so that units do not matter. The size
            of the noise is then not compared.
        mask: As in `discover`, or a tuple of two for `a` and for `b`.
        progress: As in `discover`.
        options: Those of `discover`. `alpha` is also the level at which a difference is shown.

    Raises:
        InputError: The data or an option cannot be used. The message says why.
    """
    masks = mask if isinstance(mask, tuple) and len(mask) == 2 else (mask, mask)
    first, second = (
        Given(name, data, units_of(data), own)
        for name, data, own in zip("ab", (a, b), masks, strict=True)
    )
    named = {str(name): str(other) for name, other in dict(pairs or {}).items()}
    with or_display(progress) as shown:
        return comparison_of(
            first, second, named, DiscoverySettings.of_call(options), standardize, shown
        )


def comparison_of(
    a: Given,
    b: Given,
    pairs: Mapping[str, str],
    settings: DiscoverySettings,
    standardize: bool,
    progress: Progress,
) -> Comparison:
    if settings.test_name in DISCRETE_TESTS:
        raise InputError(
            f"mechanisms are compared as linear, and {settings.test_name} is for categories"
        )
    records = matched(a, b, pairs, settings, standardize)
    problems = records.problems
    names, axis, (natural, cycle) = problems[0].names, problems[0].observed.axis, _cycles(problems)
    terms, fits = [], []
    with one_blas_thread:
        for target, own in enumerate(terms_of(problems, cycle)):
            progress("Comparing", target, len(names))
            terms.append(own)
            fits.append(
                [
                    _fitted(one, problem, target, own, natural)
                    for one, problem in zip((a, b), problems, strict=True)
                ]
            )
    if standardize:
        sides = [list(side) for side in zip(*fits, strict=True)]
        fits = [[side[at].per_noise(at, side) for side in sides] for at in range(len(names))]
    targets = [names.index(name) for name in problems[0].targets]
    variables, parts = {}, {at: squared_distance(*fits[at]) for at in targets}
    for at in targets:
        level = settings.alpha / len(targets)
        p_value, shown, others = contrasts_of(fits[at], terms[at], names, level, not standardize)
        variables[names[at]] = SeriesComparison(
            p_value=p_value,
            differences=tuple(shown),
            not_shown=tuple(others),
            curves=tuple(curves_of(fits[at], terms[at], names)),
            units=None if standardize else records.units[names[at]],
            **distance_of([parts[at]]),
        )
    progress("Comparing", len(names), len(names))
    first, second = (
        _side(given, problem, {names[at]: terms[at].omega[side] for at in targets})
        for side, (given, problem) in enumerate(zip((a, b), problems, strict=True))
    )
    doubts = {} if standardize else _doubtful_units((a, b), records, fits, variables)
    return Comparison(
        p_value=min(len(targets) * min(one.p_value for one in variables.values()), 1),
        alpha=settings.alpha,
        variables=variables,
        a=first,
        b=second,
        step=axis.step.name if axis.step else None,
        calendar=axis.calendar,
        standardized=standardize,
        doubtful_units=tuple(doubts),
        notes=(*doubts.values(), *records.notes),
        **distance_of(list(parts.values())),
    )


def _fitted(given: Given, problem: Problem, target: int, terms: Terms, natural: int) -> Fitted:
    with named_in_errors(given):
        return Fitted.of(problem, target, terms, natural)


def _cycles(problems: Sequence[Problem]) -> tuple[int, int]:
    """The cycle of the means and the noise, and that in which effects are compared; or 1."""
    axis = problems[0].observed.axis
    # As in a discovery, rows without dates most often hold months.
    natural = axis.natural_cycle if axis.step else 12
    if any(one.observed.length < _FEWEST_REPEATS * natural for one in problems):
        return 1, 1
    return natural, natural if is_covered(problems, natural, _LEAST_COVER) else 1


def _side(given: Given, problem: Problem, omega: dict[str, int]) -> Side:
    observed = problem.observed
    first, last = observed.span or (None, None)
    sizes = {"length": observed.length, "members": observed.axis.members}
    return Side(name=given.name, first_time=first, last_time=last, omega=omega, **sizes)


def _doubtful_units(
    sides: Sequence[Given],
    records: Matched,
    fits: Sequence[Sequence[Fitted]],
    variables: Mapping[str, SeriesComparison],
) -> dict[str, str]:
    """A note for each series that is on another scale, where that would explain a difference."""

    def depends_on_units(name: str, one: Contrast) -> bool:
        return one.kind not in ("period", "timing") and one.variable != name

    touched = {
        series
        for name, own in variables.items()
        for one in own.differences
        if depends_on_units(name, one)
        for series in (name, one.variable)
    }
    notes = {}
    for name, (a, b) in zip(records.problems[0].names, fits, strict=True):
        ratio = max(a.noise / b.noise, b.noise / a.noise)
        louder = sides[b.noise > a.noise].name
        if name in touched - records.alike and ratio >= _SUSPECT_RATIO:
            notes[name] = (
                f"{name} varies {ratio:,.3g} times as much in {louder}, and its units are not "
                "stated in both records. If they differ, so must its noise and its links with "
                "other series: convert it, or use standardize (--standardize)."
            )
    return notes
