"""A cycle's figures in words. `status` uses them, and so they import nothing heavy."""

from collections.abc import Callable

from omegawatch.discovery.result import Swing
from omegawatch.report.numbers import amount, percent


def strength_text(strength: float | None, interval: tuple[float, float] | None) -> str:
    if strength is None or interval is None:
        return "–"
    low, high = map(percent, interval)
    return f"{percent(strength)} [{low}, {high}]" if interval[0] else f"under {high}"


def amplitude_text(cycle: Swing) -> str:
    low, high = cycle.amplitude_interval
    digits = 3 * (high - low)
    size, least, most = (amount(one, digits).lstrip("+") for one in (cycle.amplitude, low, high))
    return f"{size} [{least}, {most}]" if cycle.peak_interval else f"under {most}"


def peak_text(cycle: Swing, name_phase: Callable[[int, int], str]) -> str:
    if cycle.peak_interval is None:
        return "not shown"
    peak, first, last = (
        name_phase(round(phase) % cycle.period, cycle.period)
        for phase in (cycle.peak, *cycle.peak_interval)
    )
    if first == last:
        return peak
    if peak.count(" ") > 1:  # Several months a year, which make a range unreadable.
        width = (cycle.peak_interval[1] - cycle.peak_interval[0]) % cycle.period
        return f"{peak} [±{width / 2:.1f}]"
    return f"{peak} [{first}–{last.removeprefix('phase ')}]"


def cause_text(cause: str | None, name: str) -> str:
    return "its own past" if cause == name else cause or ""
