"""Numbers as they are shown."""

import math

# Half of a 95% interval, in standard errors.
NORMAL_95 = 1.96


def signed(number: float, digits: int = 2) -> str:
    return f"{number:+.{digits}f}".replace("-", "−")


def strength_text(strength: float, has_sign: bool) -> str:
    return signed(strength) if has_sign else f"{strength:.2f}"


def p_value_text(p_value: float | None) -> str:
    if p_value is None:
        return "–"
    return "<0.0001" if p_value < 1e-4 else f"{p_value:.2g}"


def amount(number: float, precision: float | None = None) -> str:
    """A signed value in any units, to two digits of `precision`, or else of itself."""
    if not number:
        return "0"
    exponent = math.floor(math.log10(abs(precision or number)))
    if not -5 < exponent < 6:
        return f"{number:+.2e}".replace("-", "−")
    digits = max(1 - exponent, 0)
    return signed(number, digits) if round(number, digits) else f"{0:.{digits}f}"


def estimate(number: float, interval: tuple[float, float] | None) -> str:
    """A value and its interval, with as many digits as the interval's width justifies."""
    if interval is None:
        return amount(number)
    precision = 3 * (interval[1] - interval[0])
    low, high = (amount(end, precision) for end in interval)
    return f"{amount(number, precision)} [{low}, {high}]"


def percent(share: float) -> str:
    """To one decimal below 10%."""
    return f"{share:.0%}" if share >= 0.0995 else f"{share:.1%}"
