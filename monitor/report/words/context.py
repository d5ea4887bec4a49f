"""What surrounds a finding, in plain words: the release before its rise, and its mute."""

from monitor.findings import Finding
from monitor.store.mutes import Mute
from monitor.wording import day, one_line, plural


def release_at_rise(finding: Finding) -> str:
    """Gives the dates and claims no cause."""
    release, regression = finding.release_at_rise, finding.regression
    calendar = finding.assessment and finding.assessment.series.calendar
    if not release or not regression or not calendar:
        return ""
    days = (calendar.start(regression.period).date() - release.date).days
    gap = f"{plural(days, 'day')} before the rise began" if days > 0 else "as the rise began"
    return f"Release {one_line(release.name, 60)} came out on {day(release.date)}, {gap}."


def mute_words(mute: Mute | None) -> str:
    if not mute:
        return ""
    until = f"until the end of {day(mute.until)}" if mute.until else "until further notice"
    return f"Alerts are muted {until}" + (f": {one_line(mute.note, 500)}" if mute.note else ".")
