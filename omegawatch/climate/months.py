"""Months as whole numbers, ``12 * year + month - 1``, so that a phase is ``month % omega``."""

import re

from omegawatch.errors import InputError

MONTH_NAMES = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


def month_number(year: int, month: int) -> int:
    return 12 * year + month - 1


def format_month(number: int) -> str:
    year, month = divmod(int(number), 12)
    return f"{year:04d}-{month + 1:02d}"


def parse_month(text: str) -> int:
    match = re.fullmatch(r"(\d{4})-(0[1-9]|1[0-2])", text)
    if not match:
        raise InputError(f"{text!r} is not a month; write YYYY-MM, for example 2021-12")
    return month_number(int(match[1]), int(match[2]))


def phase_label(phase: int, omega: int, *, calendar: bool = True) -> str:
    """Name a phase by its months where the period divides the year, else by its number."""
    if omega == 1:
        return "all months" if calendar else "always"
    if calendar and 12 % omega == 0:
        return " ".join(MONTH_NAMES[phase::omega])
    return f"phase {phase}"
