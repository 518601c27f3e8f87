"""The tables that benchmarks print, and the command line of those that have parts."""

import argparse
from collections.abc import Callable
from pathlib import Path


def header(*columns: str) -> None:
    print()
    row(*columns)
    print("|---" * len(columns) + "|")


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def main(
    about: str | None, *every: Callable[[range, Path | None], None], seeds: int, first_seed: int
) -> None:
    parts = {part.__name__: part for part in every}
    parser = argparse.ArgumentParser(description=about)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(parts)} (default: all)")
    parser.add_argument("--seeds", type=int, default=seeds, help="data sets a case")
    parser.add_argument("--first-seed", type=int, default=first_seed, help="lower it while tuning")
    parser.add_argument("--data", type=Path, help="a folder with the real records")
    arguments = parser.parse_args()
    chosen = range(arguments.first_seed, arguments.first_seed + arguments.seeds)
    for name in arguments.parts or parts:
        parts[name](chosen, arguments.data)
