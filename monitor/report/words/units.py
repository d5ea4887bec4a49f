"""What a series' periods, rates and failures are called, and how their amounts are written."""

import math
from decimal import Decimal

import numpy as np

from monitor.series.series import Series
from monitor.wording import day, number, plural

NOT_KNOWN = "–"
_VISIBLE = 0.1  # the share by which an adjustment must change a rate for that to be said


def when(series: Series, period: int) -> str:
    """Name the start of a period, as the trend numbers them."""
    if series.calendar:
        return day(series.calendar.start(period))
    return f"{'period' if series.intervals is None else 'failure'} {period}"


def rate_unit(series: Series) -> str:
    if series.exposure is not None:
        return "per unit of exposure"
    if series.timed_lengths is not None:
        return f"per {time_unit(series)}"
    return period_unit(series)


def period_unit(series: Series) -> str:
    return f"{'a' if series.noun in ('day', 'week', 'month') else 'per'} {series.noun}"


def time_unit(series: Series) -> str:
    return singular(series.time_unit)


def span(series: Series, periods: int) -> str:
    if series.calendar:
        return plural(periods * series.calendar.bin.size, series.calendar.bin.unit)
    if series.intervals is None:
        return plural(periods, series.noun)
    return plural(periods * series.period_length, time_unit(series))


def model_unit(series: Series) -> str:
    """Name the unit of time in which growth models are fitted, in the singular."""
    if series.exposure is not None:
        return "unit"
    return time_unit(series) if series.time_unit or series.timed_lengths is not None else series.noun


def failure_noun(series: Series) -> str:
    return "failure" if series.is_failure_data else "bug"


def usual_number(usual: float) -> str:
    """Write the present rate, to a hundredth at the finest."""
    return number(usual if usual >= 1 else round(usual, 2))


def usual_basis(series: Series) -> str:
    if series.exposure is not None:
        return " at this exposure"
    return " at this length" if series.lengths is not None and len(set(series.lengths)) > 1 else ""


def counted_rate(series: Series, periods: slice) -> float:
    """Give the mean rate of these periods as their counts are shown, so that the reader can check it."""
    effort = (np.ones(len(series.counts)) if series.effort is None else series.effort)[periods]
    return float(series.counts[periods][effort > 0].sum() / effort.sum()) if effort.any() else 0.0


def is_visible(counted: float, adjusted: float) -> bool:
    return abs(adjusted - counted) > _VISIBLE * counted and number(adjusted) != number(counted)


def adjustment(series: Series, periods: slice) -> str:
    """Say how the adjusted counts of these periods differ from those shown, if visibly."""
    counted, adjusted = series.counts[periods].sum(), series.once_resolved[periods].sum()
    if series.visibly_cleaned[periods].any():
        return "corrected for gaps or bursts in the data"
    if not is_visible(counted, adjusted):
        return ""
    if adjusted < counted:
        return "without open reports likely to be dismissed"
    return "with open reports likely to count once resolved"


def beside(rate: float, goal: float) -> str:
    """Write a rate with as many figures as it takes to stay on its own side of the goal."""
    texts = (number(rate), *(figures(rate, count) for count in range(3, 10)))
    return next((text for text in texts if (float(text.replace(",", "")) > goal) == (rate > goal)), texts[0])


def figures(value: float, count: int) -> str:
    return f"{Decimal(f'{value:.{max(count, len(str(int(value))))}g}'):,f}"


def next_span(series: Series, periods: int) -> str:
    return span(series, periods).removeprefix("1 ")


def last_period(series: Series, is_past: bool = False) -> str:
    """Name the last complete period, by its date if a later one has ended since the data did."""
    if is_past and series.calendar:
        return f"{series.noun.capitalize()} of {when(series, len(series.counts))}"
    return f"Last {series.noun if series.intervals is None else span(series, 1)}"


def last_span(series: Series, periods: int) -> str:
    return last_period(series).lower() if periods == 1 else f"the last {span(series, periods)}"


def precise(value: float | None) -> str:
    """Write four significant figures, with no exponent for everyday sizes."""
    if value is None or math.isnan(value):
        return NOT_KNOWN
    if math.isinf(value):
        return "∞" if value > 0 else "-∞"
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e9 else f"{value:.4g}"


def singular(unit: str) -> str:
    return unit.removesuffix("s") or "time unit"


def duration(value: float | None, unit: str) -> str:
    return f"{precise(value)} {singular(unit)}{'' if value == 1 else 's'}"
