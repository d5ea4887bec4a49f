"""What surrounds a finding, in plain words: its verdict, bad data, its mute and the last report."""

from zoneinfo import ZoneInfo

from monitor.findings import Finding
from monitor.findings.mutes import rise_since_mute
from monitor.findings.status import Verdict
from monitor.store.mutes import Mute
from monitor.store.runs import Verdicts
from monitor.wording import day, one_line

# Each verdict has a mark and words of its own, so that nothing rests on colour.
LOOKS = {
    Verdict.REGRESSION: ("▲", "Getting worse", "bad"),
    Verdict.UNAVAILABLE: ("✕", "No data", "warn"),
    Verdict.STALE: ("!", "Stale data", "warn"),
    Verdict.WATCH: ("△", "Worth watching", "warn"),
    Verdict.RISING: ("△", "Drifting up", "plain"),
    Verdict.CUT_OFF: ("!", "Data look incomplete", "warn"),
    Verdict.RAMPING_UP: ("○", "New release", "plain"),
    Verdict.STEADY: ("●", "Steady", "plain"),
    Verdict.IMPROVING: ("▼", "Improving", "good"),
    Verdict.TOO_FEW: ("○", "Too early to tell", "plain"),
    Verdict.EMPTY: ("○", "Nothing to count", "plain"),
}


def mute_words(mute: Mute | None) -> str:
    if not mute:
        return ""
    until = f"until the end of {day(mute.until)}" if mute.until else "until further notice"
    return f"Alerts are muted {until}" + (f": {one_line(mute.note, 500)}" if mute.note else ".")


def muted_rise_words(finding: Finding) -> str:
    """Tell of a rise that a mute holds back, but was not set for."""
    if not finding.mute or not (rise := rise_since_mute(finding)):
        return ""
    place = f"in {rise.field} {one_line(rise.value, 60)} " if rise.value else ""
    return (
        f"{one_line(finding.name, 120)} is muted, but a new rise {place}has begun since the mute was set. "
        "No alert is sent for it."
    )


def trouble_words(finding: Finding, zone: ZoneInfo) -> str:
    source = finding.source
    if finding.failure:
        return one_line(finding.failure, 700)
    if source.problem and source.pulled_at:
        last = day(source.pulled_at.astimezone(zone))
        return f"Stale: the figures end at the last good pull, on {last}. {one_line(source.problem, 700)}"
    if finding.stopped:
        return f"The file stops on {day(finding.stopped.astimezone(zone))}, so all this describes that time."
    return ""


def change_words(finding: Finding, previous: Verdicts) -> str:
    if not previous:
        return ""
    if finding.name not in previous:
        return "New in this report."
    verdict, total = previous[finding.name]
    changes = []
    if verdict != finding.verdict:
        changes.append(f"was “{LOOKS[Verdict(verdict)][1].lower()}”")
    if total is not None and finding.total is not None and finding.total != total:
        changes.append(
            f"{abs(finding.total - total):,} {'more' if finding.total > total else 'fewer'} counted"
        )
    return f"Since the last report: {', '.join(changes) or 'no change'}."
