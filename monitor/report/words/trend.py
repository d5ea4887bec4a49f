"""What the trend tests found, in plain words."""

from monitor.findings import Finding
from monitor.findings.assessment import Assessment
from monitor.report.words.causes import where_it_is
from monitor.report.words.units import (
    failure_noun,
    last_period,
    last_span,
    mean_rates,
    next_span,
    once_resolved,
    rate_unit,
    span,
    usual_basis,
    usual_number,
    when,
)
from monitor.stats.trend import Rise
from monitor.stats.trend.laplace import STRONG
from monitor.stats.trend.scores import LATEST, SHORT_TREND
from monitor.wording import day, number, one_line, plural


def trend_words(assessment: Assessment) -> str:
    """Give the local and global Laplace tests with their stretches, and the last type-2 inflexion point."""
    trend, series = assessment.trend, assessment.series
    if trend.direction == "unknown":
        return ""
    local, overall = trend.local, trend.global_factor
    noun = failure_noun(series)
    words = {-1: f"{noun}s falling", 0: "no clear trend", 1: f"{noun}s rising"}
    found = words[local.sign]
    if trend.regression and not local.sign and local.factor > 0:
        found = f"{noun}s rising, though not yet clearly,"
    text = f"The Laplace test finds {found} since {when(series, local.first)}"
    text += ", the season apart" if assessment.estimate.season else ""
    if trend.weeks.outlier is not None and trend.weeks.outlier >= trend.weeks.week_of(local.first):
        text += ", one outlier apart"
    overall_sign = (overall > STRONG) - (overall < -STRONG)
    if local.first == 1 and overall_sign in (0, local.sign):
        text += f", when the history begins (local factor {_signed(local.factor)}, global {_signed(overall)})"
    else:
        text += (
            f" (local factor {_signed(local.factor)}), and {words[overall_sign]} "
            f"over the whole history, since {when(series, 1)} (global factor {_signed(overall)})"
        )
    if len(trend.stages) == 1:
        return f"{text}; there has been no turn for the worse (type-2 inflexion point)."
    turn = f"{'on' if series.calendar else 'at'} {when(series, trend.stages[-1].first)}"
    return f"{text}; the last turn for the worse (type-2 inflexion point) came {turn}."


def level_words(finding: Finding) -> str:
    """Give the last period's count and the present rate."""
    if not (assessment := finding.assessment):
        return ""
    series = assessment.series
    noun = failure_noun(series)
    if assessment.circumstances.is_empty:
        return f"No {noun} matches." if finding.pulled else f"No {noun}s are recorded."
    if not len(series.counts):
        return f"{plural(series.so_far, noun)} so far, and no {series.noun} is complete yet."
    text = f"{last_period(series)}: {plural(series.counts[-1], noun)}"
    if series.visibly_adjusted[-1]:
        text += f" (about {series.adjusted[-1]:,.0f} once all are resolved)"
    if assessment.usual is None:
        return text + "."
    usual = usual_number(assessment.usual) + usual_basis(series)
    is_steady = assessment.trend.direction == "steady" and not assessment.trend.regression
    return (
        f"{text}, usually {usual}."
        if is_steady
        else f"{text}; the rate now is {usual}{_earlier_rate(assessment)}."
    )


def _earlier_rate(assessment: Assessment) -> str:
    """Give the size of a slow change: the mean count of the first third of the local test's stretch."""
    trend, series, week = assessment.trend, assessment.series, assessment.estimate.week
    if (
        trend.regression
        or not trend.local.sign
        or series.intervals is not None
        or series.exposure is not None
    ):
        return ""
    periods = week * max(1, len(trend.local.factors) // 3)
    then = assessment.estimate.history[trend.local.first - 1 :][:periods].counts.mean()
    return (
        f", against {number(then)} in the {next_span(series, periods)} from {when(series, trend.local.first)}"
    )


def rise_words(finding: Finding) -> str:
    """Give the rise in force: its start, its size, its course and where it is."""
    assessment, rise = finding.assessment, finding.regression
    if not assessment or not rise:
        return ""
    series = assessment.series
    counted = rise.after
    if series.calendar:
        counted, _ = mean_rates(series, len(assessment.estimate.history[rise.period - 1 :].exposed()))
    rate = f"{plural(counted, failure_noun(series))} {rate_unit(series)}{once_resolved(counted, rise.after)}"
    sentences = (
        f"Since {when(series, rise.period)}, {rate} against {number(rise.before)} before.",
        _course(assessment, rise) if series.intervals is None else "",
        where_it_is(finding.explanation) if finding.explanation else "",
        "" if rise.confirmed else _why_unconfirmed(assessment),
        _release_at_rise(finding),
    )
    return " ".join(filter(None, sentences))


def _course(assessment: Assessment, rise: Rise) -> str:
    """Add what the mean since the rise began would hide."""
    series, weeks, phase = assessment.series, assessment.trend.weeks, assessment.status.phase
    if (
        weeks.outlier is not None
        and weeks.week_of(rise.period) <= weeks.outlier
        and len(series.counts) > rise.period
    ):
        place = when(series, int(weeks.starts[weeks.outlier]) + 1)
        noun = "week" if assessment.estimate.week > 1 else series.noun
        place = f"The {noun} of {place}" if series.calendar else place.capitalize()
        return f"{place} stands far above the others."
    if phase not in ("eased", "climbed"):
        return ""
    periods = LATEST * assessment.estimate.week
    counted, adjusted = mean_rates(series, periods)
    rate = number(counted) + once_resolved(counted, adjusted)
    return f"It has {phase} to {rate} in {last_span(series, periods)}."


def _why_unconfirmed(assessment: Assessment) -> str:
    if len(assessment.trend.weeks) < SHORT_TREND and assessment.series.intervals is None:
        needed = span(assessment.series, SHORT_TREND * assessment.estimate.week)
        return f"The history is too short to confirm it, which takes {needed}."
    if assessment.trend.local.sign > 0:
        return "This is not yet confirmed as a regression."
    return "This is not confirmed, and may be noise."


def _release_at_rise(finding: Finding) -> str:
    """Name the release that came just before the rise, and claim no cause."""
    release, regression = finding.release_at_rise, finding.regression
    calendar = finding.assessment and finding.assessment.series.calendar
    if not release or not regression or not calendar:
        return ""
    days = (calendar.start(regression.period).date() - release.date).days
    gap = f"{plural(days, 'day')} before the rise began" if days > 0 else "as the rise began"
    return f"Release {one_line(release.name, 60)} came out on {day(release.date)}, {gap}."


def _signed(factor: float) -> str:
    return f"{round(factor, 1) + 0:+.1f}".replace("-", "−")
