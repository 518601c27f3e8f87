"""A map in words, for the terminal and the report."""

from omegawatch.maps.flags import Flag
from omegawatch.maps.summary import MapSummary

_REASONS = {
    Flag.no_data: "with no data",
    Flag.sea_ice: "with sea ice",
    Flag.constant: "constant",
    Flag.constant_in_a_season: "constant in a season",
    Flag.too_many_gaps: "with too many gaps",
    Flag.impossible_values: "with impossible values",
    Flag.too_few_samples: "with too few samples",
}


def map_headline(summary: MapSummary) -> str:
    seasonal = [
        f"The effect of {name} changes with the season over {_area(share)} of the area."
        if share
        else f"No yearly cycle is shown in the effect of {name}."
        for name, share in summary.seasonal_area_share.items()
        if summary.analysed
    ]
    return " ".join([_period_sentence(summary), *seasonal])


def _area(share: float) -> str:
    return f"{share:.0%}" if share >= 0.01 else "under 1%"


def _period_sentence(summary: MapSummary) -> str:
    given = f"Given {', '.join(summary.drivers)}, " if summary.drivers else ""
    if not summary.analysed:
        return f"No cell of {summary.field} could be analysed."
    if not summary.significant:
        return f"{given}{summary.field} has no period that is significant over the field."
    found = {omega: one for omega, one in summary.periods.items() if one.significant}
    usual = max(found, key=lambda omega: found[omega].significant_area_share)
    return (
        f"{given}{summary.field} has a significant period over "
        f"{_area(summary.significant_area_share)} of the area, "
        f"{'mostly ' if len(found) > 1 else ''}ω̂ = {usual}."
    )


def cells_sentence(summary: MapSummary) -> str:
    left_out = ", ".join(
        f"{count:,} {reason}"
        for flag, reason in _REASONS.items()
        if (count := summary.flags.get(flag.name))
    )
    return (
        f"Cells analysed from {summary.first_month} to {summary.last_month}: {summary.analysed:,}. "
        + (f"Left out: {left_out}. " if left_out else "")
        + f"The false discovery rate over the field is held to {100 * summary.fdr_level:g}%."
    )
