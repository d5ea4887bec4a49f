"""What the trend tests found, in plain words."""

from monitor.findings import Finding
from monitor.findings.assessment import Assessment
from monitor.report.words.causes import where_it_is
from monitor.report.words.units import (
    adjustment,
    counted_rate,
    failure_noun,
    is_visible,
    last_period,
    last_span,
    next_span,
    period_unit,
    rate_unit,
    span,
    usual_basis,
    usual_number,
    when,
)
from monitor.stats.history import QUARTER
from monitor.stats.trend import Rise
from monitor.stats.trend.laplace import STRONG
from monitor.stats.trend.scores import LATEST, RECENT, SHORT_TREND
from monitor.wording import day, number, one_line, plural


def trend_words(assessment: Assessment) -> str:
    """Give the local and global Laplace tests with their stretches, and the last type-2 inflexion point."""
    trend, series = assessment.trend, assessment.series
    if trend.direction == "unknown":
        return ""
    local, overall = trend.local, trend.global_factor
    words = {-1: "falling", 0: "no clear trend", 1: "rising"}
    found = words[local.sign]
    if trend.regression and not local.sign and local.factor > 1:
        found = "rising, though not yet clearly,"
    text = f"Laplace test: {found} since {when(series, local.first)}"
    text += ", the season apart" if assessment.estimate.season else ""
    if trend.weeks.outlier is not None and trend.weeks.outlier >= trend.weeks.week_of(local.first):
        text += ", one outlier apart"
    overall_sign = (overall > STRONG) - (overall < -STRONG)
    if local.first == 1 and overall_sign in (0, local.sign):
        text += f", when the history begins (local {_signed(local.factor)}, global {_signed(overall)})."
    else:
        text += (
            f" (local {_signed(local.factor)}); "
            f"{words[overall_sign]} since {when(series, 1)} (global {_signed(overall)})."
        )
    if len(trend.stages) == 1:
        return f"{text} No turn for the worse (type-2 inflexion point)."
    stage = trend.stages[-1]
    peak = (
        f"; that rise peaked {'on' if series.calendar else 'at'} {when(series, stage.peak)}"
        if stage.peak and stage.peak > stage.first
        else ""
    )
    return f"{text} Last turn for the worse (type-2 inflexion point): {when(series, stage.first)}{peak}."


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
    text = f"{last_period(series, finding.is_behind)}: {plural(series.counts[-1], noun)}"
    if assessment.usual is None:
        return text + "."
    usual = usual_number(assessment.usual) + usual_basis(series)
    if how := usual_adjustment(assessment):
        usual += f" ({how})"
    if assessment.trend.direction == "steady" and not assessment.trend.regression:
        return f"{text}, usually {usual}."
    return (
        f"{text}; the rate {'then was' if finding.stopped else 'now is'} {usual}{_earlier_rate(assessment)}."
    )


def usual_adjustment(assessment: Assessment) -> str:
    """Say how the present rate is adjusted. It rests mostly on the last two months."""
    periods = min(RECENT * assessment.estimate.week, assessment.estimate.rate_periods)
    return adjustment(assessment.series, slice(-periods, None))


def _earlier_rate(assessment: Assessment) -> str:
    """Give the size of a slow change: the mean count of the first third of the local test's stretch."""
    trend, series, week = assessment.trend, assessment.series, assessment.estimate.week
    if trend.regression or not trend.local.sign or series.intervals is not None or usual_basis(series):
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
    sentences = (
        _size(assessment, rise),
        _course(assessment, rise) if assessment.series.intervals is None else "",
        where_it_is(finding.explanation) if finding.explanation else "",
        "" if rise.confirmed else _why_unconfirmed(assessment),
        _release_at_rise(finding),
    )
    return " ".join(filter(None, sentences))


def subset_rise_words(finding: Finding) -> list[str]:
    """Give each rise in serious bugs or in one component that the whole's own rise does not already name."""
    if not finding.assessment:
        return []
    series, shares = finding.assessment.series, finding.explanation.shares if finding.explanation else ()
    named = {share.value for share in shares if share.field == "component"}
    return [
        (f"Bugs in {one_line(rise.component, 60)}" if rise.component else "Blockers and criticals")
        + f" are up: {number(rise.after)} {period_unit(series)} since {when(series, rise.period)}, "
        f"against {number(rise.before)} before."
        for rise in finding.subset_rises
        if rise.component not in named
    ]


def _size(assessment: Assessment, rise: Rise) -> str:
    """Give the rates that the counts show, and then those that were tested if they differ."""
    series, onset, week = assessment.series, rise.period - 1, assessment.estimate.week
    after, before, how = rise.after, rise.before, ""
    if series.calendar:
        # The detector looks back a quarter, or two months in a young or falling series.
        earlier = (slice(max(0, onset - weeks * week), onset) for weeks in (QUARTER, RECENT))
        used = min(earlier, key=lambda periods: abs(assessment.estimate.history[periods].rate - rise.before))
        after, before = counted_rate(series, slice(onset, None)), counted_rate(series, used)
        how = adjustment(series, slice(onset, None)) or adjustment(series, used)
    text = (
        f"Since {when(series, rise.period)}, {plural(after, failure_noun(series))} {rate_unit(series)} "
        f"against {number(before)} before"
    )
    if not is_visible(after, rise.after) and not is_visible(before, rise.before):
        return f"{text}."
    how = how or f"allowing for {'the season' if assessment.estimate.season else f'unusual {series.noun}s'}"
    return f"{text} ({number(rise.after)} against {number(rise.before)} {how})."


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
    latest = slice(-periods, None)
    how = adjustment(series, latest)
    rate = assessment.estimate.history[latest].rate if how else counted_rate(series, latest)
    return f"It has {phase} to {number(rate)} in {last_span(series, periods)}{how and f' ({how})'}."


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
