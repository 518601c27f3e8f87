"""A verdict in words. `status` uses them, and so they import nothing heavy."""

from omegawatch.changes.verdicts import CycleVerdict
from omegawatch.climate.steps import phase_name
from omegawatch.report.cycle_wording import cause_text, peak_text, strength_text
from omegawatch.report.numbers import p_value_text, percent


def verdict_label(verdict: CycleVerdict) -> str:
    """Without figures, so that it stays the same from month to month."""
    cycle = "yearly cycle" if verdict.period == 12 else f"cycle of {verdict.period} months"
    words = {"clear": f"Clear {cycle}", "uncertain": f"Weak or uncertain {cycle}"}
    since = f" since about {verdict.since}" if verdict.since else ""
    return words.get(verdict.grade, "No cycle shown") + since


def verdict_detail(verdict: CycleVerdict, name: str) -> str:
    if verdict.grade == "none":
        if verdict.since:
            return "what is left is under half of the earlier one"
        if verdict.strength_interval is None:
            return "how strong one could be is not known"
        return f"the strength of a yearly one is under {percent(verdict.strength_interval[1])}"
    parts = []
    if verdict.grade == "uncertain" and verdict.p_value is not None:
        parts.append(
            "in scale alone" if verdict.scale_only else f"p-value {p_value_text(verdict.p_value)}"
        )
    if verdict.strength is not None:
        parts.append(f"strength {strength_text(verdict.strength, verdict.strength_interval)}")
    if verdict.swing and verdict.grade == "clear":
        cause = cause_text(verdict.swing.variable, name)
        parts.append(f"the effect of {cause} peaks in {peak_text(verdict.swing, _months)}")
    return "; ".join(parts)


def verdict_text(verdict: CycleVerdict, name: str) -> str:
    return ": ".join(filter(None, [verdict_label(verdict), verdict_detail(verdict, name)])) + "."


def _months(phase: int, period: int) -> str:
    return phase_name(phase, period, "month")
