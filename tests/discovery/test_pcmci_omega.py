import itertools
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from omegawatch import discover, simulate
from omegawatch.discovery.inputs.settings import DiscoverySettings
from omegawatch.discovery.pcmci.meter import Meter
from omegawatch.discovery.steps import assemble, find_superset, prepare, search_period
from omegawatch.progress import ProgressDisplay

FRAME = simulate.linear(300, n=3, tau_max=2, omega_max=3).monthly()


def sent(value):
    return pickle.loads(pickle.dumps(value))


@pytest.mark.parametrize("pass_on", [sent, lambda value: value], ids=["pickled", "shared"])
@pytest.mark.parametrize("options", [{"bootstrap": 2}, {"engine": "tigramite", "omega_max": 2}])
def test_steps_in_threads_give_exactly_what_discover_gives(options, pass_on):
    problem = prepare(FRAME, DiscoverySettings(tau_max=2, **options))
    superset = find_superset(pass_on(problem))

    def search(name):
        return name, pass_on(search_period(pass_on(problem), pass_on(superset), name))

    with ThreadPoolExecutor(3) as pool:
        found = dict(pool.map(search, reversed(problem.names)))
    assert assemble(problem, found).to_dict() == discover(FRAME, tau_max=2, **options).to_dict()


def test_discoveries_in_threads_restore_the_blas_threads():
    with threadpool_limits(2, user_api="blas"):
        before = threadpool_info()
        with ThreadPoolExecutor(4) as pool:
            list(pool.map(discover, [FRAME] * 4))
        assert threadpool_info() == before


def test_progress_has_a_total_from_the_start_and_reaches_it():
    reports = []
    discover(FRAME, progress=lambda label, done, total: reports.append((done, total)))
    done = [done for done, _ in reports]
    assert done == sorted(done)
    assert all(done < total for done, total in reports[:-1])
    assert reports[-1][0] == reports[-1][1] == pytest.approx(reports[0][1], rel=0.6)


def test_work_far_past_its_estimate_does_not_look_nearly_done():
    reports = []
    Meter(lambda _, done, total: reports.append(done / total), "Testing links", 10).advance(100)
    assert 0.5 < reports[-1] < 0.6


def test_slow_work_shows_its_time_left_and_quick_work_nothing(capsys):
    discover(FRAME[:60], tau_max=1)
    assert capsys.readouterr() == ("", "")
    progress = ProgressDisplay(clock=itertools.count(step=60).__next__)
    for done in (0, 1, 2, 200):
        progress("Testing links", done, 200)
    assert capsys.readouterr().err.splitlines() == [
        "Testing links: 1%, about 3.3 h left",
    ]


def test_the_default_path_imports_nothing_heavy():
    script = """
import sys, numpy, omegawatch.discovery.inputs.settings
assert "scipy" not in sys.modules
omegawatch.discover(numpy.random.default_rng(0).normal(size=(60, 2)))
print({"tigramite", "scipy.stats", "pandas", "numba", "joblib"} & set(sys.modules))
"""
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (run.stdout, run.stderr) == ("set()\n", "")
