"""What whole commands cost, in wall time, as ratios: `python -m benchmarks.run_cost [TABLE]`.

Compared commands take turns, so that a busy moment hits both. TABLE is the table to backfill;
by default a simulated one of 876 months and 4 series.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path

from omegawatch import simulate, telemetry
from omegawatch.climate.months import format_month, parse_month
from omegawatch.climate.record import Record
from omegawatch.readers.reading import read_series
from omegawatch.readers.tables import write_table

EMPTY_FLOW = """
import great_expectations, jinja2, mlflow, netCDF4, pandas, prefect, scipy.special, xarray
prefect.flow(lambda: None, name="empty")()
"""

# In one process and on one embedded server, which saves starting both 24 times.
FEED = """
import sys
from pathlib import Path
from omegawatch import simulate
from omegawatch.progress import silent
from omegawatch.readers.tables import write_table
from omegawatch.request import Request
from omegawatch.runtime.prefect_server import prefect_for_command
from omegawatch.state.home import Home
table, home, revision = sys.argv[1:]
(config := Path(table).with_suffix(".toml")).write_text(
    'name = "feed"\\n[[source]]\\nkind = "files"\\npaths = ["feed.csv"]'
)
frame = simulate.soft(384, seed=1).monthly()
with prefect_for_command(Home.at(Path(home)).create(), silent):
    from omegawatch.flows.monthly import monthly
    for months in range(361, 385):
        frame.iloc[100, 0] += float(revision)
        Path(table).write_text(write_table(frame[:months]))
        monthly(Request(config=str(config)), home)
"""


def seconds(*arguments: object, python: str = sys.executable, **environment: str) -> float:
    start = time.perf_counter()
    command = [python, "-P", *map(str, arguments)]
    done = subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stderr)
    return time.perf_counter() - start


def omegawatch(home: Path, *arguments: object) -> float:
    return seconds("-m", "omegawatch", *arguments, "--home", home)


def compare(
    label: str, ours: Callable[[int], float], base: Callable[[int], float], repeats: int
) -> None:
    pairs = [(ours(turn), base(turn)) for turn in range(repeats)]
    first, second = (statistics.median(times) for times in zip(*pairs, strict=True))
    ratios = [one / other for one, other in pairs]
    spread = f"{min(ratios):.2f} to {max(ratios):.2f}"
    print(
        f"| {label} | {first:.3g} s | {second:.3g} s | {first / second:.2f} ({spread}) |",
        flush=True,
    )


def against_empty_flow(folder: Path, repeats: int) -> None:
    def sample(turn: int) -> float:
        # A new month each time, so that every run does all of its work.
        month = format_month(parse_month("2021-12") - repeats + 1 + turn)
        return omegawatch(folder / "home", "run", "--preset", "sample", "--as-of", month)

    def empty(turn: int) -> float:
        patient = {"PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS": "120"}
        return seconds("-c", EMPTY_FLOW, PREFECT_HOME=str(folder / "prefect"), **patient)

    sample(-1), empty(-1)
    compare("Warm run on the sample, against an empty flow", sample, empty, repeats)


def backfill_against_run(folder: Path, table: Path, repeats: int) -> None:
    first = format_month(Record.shared(read_series([table])).last - 119)
    home = folder / "home"
    omegawatch(home, "run", table, "--name", "warm-up")
    compare(
        "Backfill of 120 months, against one run",
        lambda turn: omegawatch(home, "backfill", table, "--from", first, "--name", f"many{turn}"),
        lambda turn: omegawatch(home, "run", table, "--name", f"one{turn}"),
        repeats,
    )


def with_against_without_outlook(folder: Path, table: Path, repeats: int) -> None:
    last, home = Record.shared(read_series([table])).last, folder / "outlooks"

    def command(leads: int, *arguments: object) -> Callable[[int], float]:
        def run(turn: int) -> float:
            config, name = folder / f"{leads}.toml", f"{arguments[0]} {leads} {turn}"
            config.write_text(f'name = "{name}"\n[outlook]\nleads = {leads}')
            return omegawatch(home, *arguments, table, "--config", config)

        return run

    command(12, "run")(-1)
    compare("A run with its outlook, against none", command(12, "run"), command(0, "run"), repeats)
    months = ("backfill", "--from", format_month(last - 119))
    compare("Likewise a backfill of 120 months", command(12, *months), command(0, *months), repeats)


def long_against_short_history(folder: Path, repeats: int) -> None:
    table = simulated_table(folder / "long.csv", 1240 + repeats)
    last = parse_month("1950-01") + 1239
    for logged in (1000, 10):
        span = ("--from", format_month(last - logged + 1), "--to", format_month(last))
        omegawatch(folder / str(logged), "backfill", table, *span)

    def next_month(logged: int) -> Callable[[int], float]:
        home = folder / str(logged)
        return lambda turn: omegawatch(home, "run", table, "--as-of", format_month(last + 1 + turn))

    compare("Run after 1,000 logged months, against 10", next_month(1000), next_month(10), repeats)


def check_against_help(folder: Path, repeats: int) -> None:
    home = folder / "home"
    omegawatch(home, "run", "--preset", "sample")
    compare(
        "`status --check`, against `--help`",
        lambda turn: omegawatch(home, "status", "--check"),
        lambda turn: seconds("-m", "omegawatch", "--help"),
        3 * repeats,
    )


def twenty_products_against_one(folder: Path, repeats: int) -> None:
    table, homes = simulated_table(folder / "short.csv", 240), []
    for count in (20, 1):
        configs = [folder / f"product{place}.toml" for place in range(count)]
        for config in configs:
            source = f'[[source]]\nkind = "files"\npaths = ["{table.name}"]'
            config.write_text(f'name = "{config.stem}"\n{source}')
        homes.append(folder / f"{count} products")
        omegawatch(homes[-1], "run", *(f"--config={config}" for config in configs))
    for command in (("status", "--check"), ("report", "--all")):
        many, one = (lambda _, home=home, own=command: omegawatch(home, *own) for home in homes)
        compare(f"`{' '.join(command)}` on 20 products, against one", many, one, repeats)


def revised_against_unrevised(folder: Path) -> None:
    """Sizes of two homes after 24 monthly runs. In one, each month revises an old value."""
    sizes = []
    for revision in (0.001, 0):
        home = folder / f"revised by {revision}"
        seconds("-c", FEED, folder / "feed.csv", home, revision)
        before = megabytes(home)
        omegawatch(home, "prune", "--older-than", "0")
        sizes.append((before, megabytes(home)))
    for label, (ours, base) in zip(("before", "after"), zip(*sizes, strict=True), strict=True):
        print(
            f"| 24 revised months against unrevised, {label} `prune` "
            f"| {ours:.1f} MB | {base:.1f} MB | {ours / base:.2f} |"
        )


def megabytes(home: Path) -> float:
    return sum(path.stat().st_size for path in home.rglob("*")) / 1e6


def against_other_release(folder: Path, table: Path, python: str, repeats: int) -> None:
    last = Record.shared(read_series([table])).last

    def next_month(own: str, home: Path) -> Callable[[int], float]:
        command = ("-m", "omegawatch", "run", table, "--home", home, "--as-of")
        return lambda turn: seconds(*command, format_month(last - repeats + 1 + turn), python=own)

    ours, theirs = next_month(sys.executable, folder / "new"), next_month(python, folder / "old")
    ours(-1), theirs(-1)
    compare("A monthly run, against the other release", ours, theirs, repeats)


def simulated_table(path: Path, months: int) -> Path:
    path.write_text(write_table(simulate.soft(months, seed=1).monthly()))
    return path


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", nargs="?", type=Path)
    parser.add_argument("--repeats", type=int, default=5)
    parts = ["run", "backfill", "outlook", "history", "status", "products", "prune", "release"]
    parser.add_argument("--only", choices=parts)
    parser.add_argument("--other", help="the Python of another release")
    options = parser.parse_args(arguments)
    telemetry.switch_off()
    for server in ("PREFECT_API_URL", "MLFLOW_TRACKING_URI"):
        os.environ.pop(server, None)
    print("| Comparison | Median | Baseline | Ratio (range) |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        if options.only in (None, "run"):
            against_empty_flow(folder, options.repeats)
        if options.only in (None, "status"):
            check_against_help(folder, options.repeats)
        table = options.table or simulated_table(folder / "simulated.csv", 876)
        if options.only in (None, "outlook"):
            with_against_without_outlook(folder, table, options.repeats)
        if options.only in (None, "backfill"):
            backfill_against_run(folder, table, options.repeats)
        if options.only in (None, "history"):
            long_against_short_history(folder, options.repeats)
        if options.only in (None, "products"):
            twenty_products_against_one(folder, options.repeats)
        if options.only in (None, "prune"):
            revised_against_unrevised(folder)
        if options.other and options.only in (None, "release"):
            against_other_release(folder, table, options.other, options.repeats)


if __name__ == "__main__":
    main()
