import numpy as np
import pytest

from omegawatch.model.clock import Steps
from omegawatch.model.cycles import Wave
from omegawatch.model.mechanism import Mechanism
from omegawatch.model.noise import fit_noise
from omegawatch.model.process import BURN_IN, PeriodicVAR
from omegawatch.model.regression import Equation, regress
from omegawatch.model.terms import CONSTANT, Shape, Term, each_phase, wave

pytestmark = pytest.mark.filterwarnings("error")
ROWS = np.arange(500)
CLOCK = Steps(ROWS + 5)


def noise(seed=0, series=3):
    return np.random.default_rng(seed).normal(size=(series, len(ROWS)))


def test_a_fit_is_weighted_least_squares_on_the_terms_written_out():
    values, weights = noise(), np.random.default_rng(1).random(len(ROWS))
    values[1, 77] = np.nan
    terms = (
        Term(CONSTANT),
        Term((1, 2), wave(12)),
        Term((2, 1), Shape(5, phases=(0, 3))),
        Term((2, 0), onset=300),
    )
    angle, cause = np.pi * CLOCK.time / 6, np.roll(values[1], 2)
    columns = [1, cause * np.cos(angle), cause * np.sin(angle)]
    columns += [np.roll(values[2], 1) * np.isin(CLOCK.time % 5, (0, 3)), values[2] * (ROWS >= 300)]
    rows = (ROWS >= 2) & (ROWS != 79)
    design, root = np.column_stack(np.broadcast_arrays(*columns))[rows], np.sqrt(weights[rows])
    expected = np.linalg.lstsq(design * root[:, None], values[0, rows] * root)[0]

    (fit,) = regress(values, CLOCK, [Equation(0, terms, weights)])
    assert fit.coefficients == pytest.approx(expected)
    assert np.isnan(fit.residuals).tolist() == (~rows).tolist()
    assert fit.residuals[rows] == pytest.approx(values[0, rows] - design @ expected)


def test_equations_give_the_same_together_as_alone():
    values = noise() * [[1e-6], [1], [1e6]]
    shapes = [(Shape(), wave(12)), (Shape(), wave(12)), each_phase(3)]
    equations = [
        Equation(j, tuple(Term(((j + 1) % 3, j + 1), one) for one in own), np.ones(len(ROWS)))
        for j, own in enumerate(shapes)
    ]
    for equation, together in zip(equations, regress(values, CLOCK, equations), strict=True):
        (alone,) = regress(values, CLOCK, [equation])
        np.testing.assert_allclose(together.coefficients, alone.coefficients, rtol=1e-9)
        np.testing.assert_allclose(together.covariance, alone.covariance, rtol=1e-7)


def test_terms_may_overlap_and_what_no_row_shows_stays_uncertain():
    values, link = noise(), (1, 1)
    values[0, 1:] += 2 * values[1, :-1]
    terms = tuple(Term(link, shape) for shape in (Shape(), *each_phase(4)))
    (fit,) = regress(values, CLOCK, [Equation(0, terms, 1.0 * (CLOCK.phases(4) < 3))])
    mechanism = fit.mechanism()
    (effects,), (errors,) = mechanism.estimate(mechanism.loadings([link], 4))
    assert effects[:3] == pytest.approx(2, abs=0.4)
    assert errors[:3].max() < 0.15 < 1 < errors[3]


def test_the_noise_level_follows_the_season():
    level = np.exp(0.5 * np.cos(np.pi * np.arange(12) / 6))
    clock = Steps(np.arange(24_000))
    errors = 3 * level[clock.phases(12)] * np.random.default_rng(0).normal(size=24_000)
    assert fit_noise(errors, clock, [12]).at(clock)[:12] == pytest.approx(3 * level, rel=0.06)


def test_a_process_runs_its_waves_and_its_mean():
    driven = Mechanism((Term(CONSTANT), Term((0, 1), wave(4))), np.array([10, 1, 0.5]))
    shocks = np.tile([1.0, 0], (BURN_IN + 4, 1))
    data = PeriodicVAR([Mechanism((), np.zeros(0)), driven]).run(shocks)
    assert data[:, 1] == pytest.approx([11, 10.5, 9, 9.5])


@pytest.mark.parametrize("size", [0, 1, 2.5, 8])
def test_a_waves_intervals_hold_the_truth_whatever_its_size_and_ellipse(size):
    covariance, rng = np.array([[1, 0, 0], [0, 2, 0.8], [0, 0.8, 0.6]]), np.random.default_rng(0)
    truth = size * np.array([0, np.cos(-0.1), np.sin(-0.1)])
    peak, amplitudes, peaks = -0.1 * 6 / np.pi, [], []
    for values in rng.multivariate_normal(truth, covariance, 3000).tolist():
        found = Wave(12, values, covariance.tolist(), np.inf)
        low, high = found.amplitude_interval
        assert (low > 0) == (found.p_value < 0.05) == (found.peak_interval is not None)
        first, last = found.peak_interval or (peak, peak)
        amplitudes.append(low <= size <= high)
        peaks.append((peak - first) % 12 <= (last - first) % 12)
    assert np.mean(amplitudes) > 0.935
    assert np.mean(peaks) > 0.935


def test_a_mean_with_more_waves_than_its_months_can_tell_is_still_fitted():
    time = np.arange(480)
    terms = (Term(CONSTANT), Term(CONSTANT, wave(12)), Term(CONSTANT, wave(12, 2)), Term((0, 1)))
    values = np.random.default_rng(0).normal(size=(1, 480))
    for weights in np.random.default_rng(1).uniform(0.5, 2, (600, 480)) * (time % 12 < 3):
        (fit,) = regress(values, Steps(time), [Equation(0, terms, weights)])
        assert fit.rank == 4
