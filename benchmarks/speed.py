"""Speed and memory of discovery, side by side with its peers, in CPU time on one thread.

python -m benchmarks.speed [paper] [pcmci] [wide] [length]
"""

import argparse
import functools
import multiprocessing
import resource
import statistics
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

from omegawatch import discover, pcmci, simulate
from omegawatch.progress import silent

PAPER_SEEDS = range(5)
PCMCI_SHAPES = ((900, 4, 6), (2000, 5, 15), (900, 40, 6))


def cpu_seconds(work: Callable[[], object]) -> float:
    began = time.process_time()
    work()
    return time.process_time() - began


def side_by_side(*works: Callable[[], object], repeats: int) -> list[float]:
    """Median times, taken in turns after a warm-up so that all meet the same machine."""
    rounds = [[cpu_seconds(work) for work in works] for _ in range(repeats + 1)]
    return [statistics.median(times) for times in zip(*rounds[1:], strict=True)]


def stationary(length: int, count: int) -> NDArray[np.float64]:
    """Each series follows its own past and, two steps later, its neighbour."""
    mechanisms = [[{(j, 1): 0.5, ((j + 1) % count, 2): 0.3}] for j in range(count)]
    return simulate.from_mechanisms(mechanisms, length).data


def paper() -> None:
    """A whole default discovery against Algorithm B1 on plain tigramite."""
    from benchmarks.plain_tigramite import run_b1

    print("| Seed | Plain tigramite (s) | `discover` (s) | Ratio |\n|---|---|---|---|")
    totals = np.zeros(2)
    for seed in PAPER_SEEDS:
        data = simulate.linear(2000, n=5, seed=seed).data
        ours = functools.partial(discover, data, tau_max=15, omega_max=15, progress=silent)
        found = ours().variables.values()
        times = [cpu_seconds(ours) for _ in range(10)]
        began = time.process_time()
        searches = run_b1(data, tau_max=15, omega_max=15)
        plain = time.process_time() - began
        fast = statistics.median(times + [cpu_seconds(ours) for _ in range(10)])
        sizes = [{each.omega: each.size for each in series.candidates} for series in found]
        if sizes != [search.sizes for search in searches]:
            sys.exit(f"seed {seed}: size(ω) differs from plain tigramite's")
        print(f"| {seed} | {plain:.1f} | {fast:.3f} | {plain / fast:.0f}× |")
        totals += plain, fast
    print(f"| All | {totals[0]:.1f} | {totals[1]:.3f} | {totals[0] / totals[1]:.0f}× |")


def against_andrey() -> None:
    """PCMCI alone against the fastest peer."""
    import andrey

    print(
        "| T × n, `tau_max` | `andrey.pcmci` (ms) | `pcmci` (ms) | Ratio | Largest p difference |"
    )
    print("|---|---|---|---|---|")
    for length, count, tau_max in PCMCI_SHAPES:
        data = stationary(length, count)
        peer = functools.partial(andrey.pcmci, data, tau_max=tau_max, pc_alpha=0.2)
        ours = functools.partial(pcmci, data, tau_max=tau_max, progress=silent)
        theirs, mine = side_by_side(peer, ours, repeats=7 if count > 10 else 41)
        p_values = np.moveaxis(peer().metadata["p_values"], 0, -1)
        difference = np.abs(p_values - ours().p_matrix[..., 1:]).max()
        print(
            f"| {length} × {count}, {tau_max} | {1000 * theirs:.1f} | {1000 * mine:.1f} "
            f"| {theirs / mine:.1f}× | {difference:.0e} |"
        )


def wide() -> None:
    """100 series, each size in a new process so that the peak memory is its own."""
    print("| T × n | `discover` (s) | Peak memory (MB) |\n|---|---|---|")
    for months in (900, 9000):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
            seconds, megabytes = process.submit(_measure_wide, months).result()
        print(f"| {months} × 100 | {seconds:.1f} | {megabytes:.0f} |")


def _measure_wide(months: int) -> tuple[float, float]:
    data = stationary(months, 100)
    seconds = cpu_seconds(lambda: discover(data, tau_max=6, omega_max=12, progress=silent))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return seconds, peak / (1e6 if sys.platform == "darwin" else 1e3)


def lengths() -> None:
    """Four series with the default options, each record ten times the last."""
    works = {
        months: functools.partial(discover, stationary(months, 4), progress=silent)
        for months in (900, 9000, 90000)
    }
    times = side_by_side(*works.values(), repeats=5)
    print("| T × n | `discover` (ms) | Against the row above |\n|---|---|---|")
    for months, seconds, before in zip(works, times, [None, *times], strict=False):
        ratio = f"{seconds / before:.1f}×" if before else ""
        print(f"| {months} × 4 | {1000 * seconds:.0f} | {ratio} |")


PARTS = {"wide": wide, "paper": paper, "pcmci": against_andrey, "length": lengths}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; default: all")
    names = parser.parse_args().parts or list(PARTS)
    if unknown := set(names) - set(PARTS):
        parser.error(f"no part is named {unknown.pop()!r}")
    with threadpool_limits(1):
        for name in names:
            print(f"\n{PARTS[name].__doc__}\n")
            PARTS[name]()


if __name__ == "__main__":
    main()
