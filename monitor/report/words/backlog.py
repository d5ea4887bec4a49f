"""What is still open, in plain words."""

from collections import Counter

from monitor.findings import Finding
from monitor.findings.backlog import Backlog, OpenBug
from monitor.report.words.units import last_span, next_span, span
from monitor.series.table import SERIOUS
from monitor.stats.forecast.backlog import Count
from monitor.wording import one_line, plural


def open_words(finding: Finding) -> str:
    """Give the open count, its change and its forecast."""
    if not (backlog := finding.backlog) or not finding.assessment:
        return ""
    if backlog.change is None:
        return f"{backlog.open:,} open. The source gives no dates of resolution, so that is not forecast."
    series, change = finding.assessment.series, backlog.change
    lately = "the last 13 weeks" if series.calendar else last_span(series, min(13, len(series.counts)))
    text = (
        f"{backlog.open:,} open, {'up' if change > 0 else 'down'} {abs(change):,}"
        if change
        else f"{backlog.open:,} open, no change"
    )
    opened = backlog.lately_opened
    text += f" in {lately} ({opened:,} reports opened, {opened - change:,} resolved)"
    if backlog.forecast and backlog.forecast.open.quantile(0.95):
        text += (
            f"; {_about(backlog.forecast.open)} in another {next_span(series, finding.assessment.horizon)}"
        )
    return f"{text}."


def serious_words(finding: Finding) -> str:
    """Count the open blockers and criticals, and those of the worse kind that will still be open."""
    backlog = finding.backlog
    if not backlog or not backlog.bugs or not finding.assessment:
        return ""
    counts = Counter({level: backlog.open_by_severity.get(level, 0) for level in reversed(SERIOUS)})
    if not counts.total():
        return ""
    named = " and ".join(serious_count(count, level) for level, count in counts.items() if count)
    worst = next(level for level, count in counts.items() if count)
    if not (forecast := backlog.bugs.forecast(finding.assessment.horizon, (worst,))):
        return f"Open now: {named}."
    then = span(finding.assessment.series, finding.assessment.horizon)
    if counts[worst] == 1:
        chance = percent(float(forecast.left.futures.mean()))
        return f"Open now: {named}. The {worst} has {chance} chance of still being open in {then}."
    return f"Open now: {named}. Of the {worst}s, {_about(forecast.left)} will still be open in {then}."


def time_to_resolve_words(backlog: Backlog) -> str:
    """Give the Kaplan-Meier medians, which allow for the bugs that are still open."""
    if not backlog.bugs or backlog.resolved is None:
        return ""
    days, serious = backlog.median_days_to_resolve, backlog.serious_median_days_to_resolve
    if days is None:
        text = "Too many of the last year's bugs are still open to say how long half of them take"
    else:
        text = (
            f"Half of the last year's bugs are resolved within {_days(days)}, allowing for those still open"
        )
    return f"{text}." if serious is None else f"{text}; for blockers and criticals, it is {_days(serious)}."


def open_bug_words(bug: OpenBug) -> str:
    owner = {True: ", assigned", False: ", unassigned", None: ""}[bug.assigned]
    return f"{one_line(bug.key, 30)}, {plural(bug.age_days, 'day')} old{owner}"


def serious_count(count: int, level: str) -> str:
    return plural(count, level if level in SERIOUS else f"{level} bug")


def percent(chance: float) -> str:
    """Round to a tenth, and claim no more than 10% or 90%, which is what real releases bear out."""
    rounded = 10 * min(max(round(10 * chance), 1), 9)
    if not 0.05 < chance < 0.95:
        return "at best about a 10%" if chance < 0.5 else "at least a 90%"
    return f"about {'an' if rounded == 80 else 'a'} {rounded}%"


def _about(count: Count) -> str:
    lower, median, upper = map(count.quantile, (0.05, 0.5, 0.95))
    return f"about {median:,.0f} ({lower:,.0f} to {upper:,.0f})"


def _days(days: float) -> str:
    return plural(days, "day") if days >= 1 else "a day"
