"""Every number of the monitor that was chosen by trial, with its reason.

Evidence is the natural log of a Bayes factor, and times are in months. docs/changes.md has the
delays and the false alarms that these give.
"""

from dataclasses import dataclass

from omegawatch.comparison.periods import CLIP


@dataclass(frozen=True)
class Tuning:
    # --- The reference
    # Five values of each calendar month are the least that give a mean and a noise level.
    first_reference: int = 60
    # A reference that restarts at a confirmed change forecasts once it has so many months.
    fewest_months: int = 24
    # Older months are dropped, so that a month costs the same however long the record is.
    memory: int = 960
    # The trend may bend so long ago, since warming is no straight line.
    bend: int = 180
    # Real records wander. Their recent level, in which each month weighs this much of the next,
    # is a cause if its effect is so many standard errors above 0.
    fading: float = 0.9
    wandering: float = 1.0
    # A short past misjudges the noise and the memory. Every limit rises by the square of the first
    # over its months, and by the second over its months times the degrees of freedom of its tails.
    short_past: tuple[float, float] = (118.0, 1000.0)
    # Links and periods are sought again when the past has grown by half, or after so long.
    rediscovery: int = 120
    # Sought again and again, any period but the year must reach this p-value, or chance gives one.
    clear_period: float = 1e-4
    # The evidence at which a departure that was there all along joins the reference.
    always_there: float = 2.0

    # --- Shifts of mechanism
    # A sum of Bayes factors takes on average at least A months to reach A by chance. This is log A.
    mechanism_limit: float = 6.6
    # Real yearly cycles wander from decade to decade, so a series that has one needs more.
    yearly_margin: float = 0.4
    # A weak change takes this long to show.
    lookback: int = 360
    # A single event, such as an El Niño, is over sooner than this.
    youngest: int = 9
    # The parents get this share of the prior. Of the other links, only so many are watched.
    parents_share: float = 0.6
    most_links: int = 60
    # No month counts for more standard deviations, so that none can raise a shift alone.
    clip: float = CLIP
    # This far below its limit, the evidence has faded and its shift is closed.
    faded: float = 3.0

    # --- Breaks
    # The limits of level, spread and seasonal cycle. Steps matter most, and get the lowest.
    break_limits: tuple[float, float, float] = (6.3, 7.6, 8.5)
    # A break that matters shows within this time.
    break_lookback: int = 36
    # The usual size of a step or a new wave, in the series' standard deviations.
    break_size: float = 2.0
    # The kinds look alike at first. One is named when it leads the rest by this much, which falls
    # to nothing in so many months.
    lead: float = 6.0
    patience: int = 11
    # A break's size is chosen on its most striking months. It is fitted anew for so long.
    settling: int = 12
    # A run of equal values is stuck at this length, if it is so unlikely from the series' own past.
    stuck_months: int = 6
    stuck_limit: float = 14.0

    # --- Confirmed changes
    # The evidence beyond a warning's at which spans are compared.
    confirming: float = 0.2
    # Real links wander, so changes of parents or of a yearly cycle need this much beyond it.
    surplus: float = 2.4
    # A period is clear with this probability, and with this lead over each of its divisors.
    clear_probability: float = 0.65
    lead_over_divisors: float = 3.5
    # By so much, "one period, then another" must beat any one throughout; more if one is the year.
    different_periods: tuple[float, float] = (2.6, 3.2)
    # The most that the earlier span may favour a new period. It must speak against a new year,
    # since weak yearly cycles are so common.
    shown_before: tuple[float, float] = (1.0, -1.0)
    # The earlier span's evidence at which its own period overrules the one on record.
    overrules: float = 5.0
    # The log odds that a departure is periodic: enough for a period, and too much for a parent.
    periodic_odds: float = 2.3
    steady_odds: float = 1.0
    # The p-values at which an effect is beyond doubt, is shown, and is hinted at.
    certain: float = 1e-4
    shown: float = 1e-3
    hinted: float = 0.01
    # The standard errors by which two peaks or two amplitudes must differ.
    apart: float = 3.5
    # The standard errors by which an effect must be under half of what it was to be gone.
    gone: float = 1.64
    # A shift that points to no change is closed after so long, and the likeliest period is taken
    # after so long even if a rival remains.
    settled: int = 120
    insisting: int = 216


TUNING = Tuning()
