"""A finding in plain words, the same for mail, pages and the terminal."""

import hashlib
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from zoneinfo import ZoneInfo

from monitor.findings import Finding
from monitor.findings.assessment import Assessment
from monitor.findings.status import Verdict
from monitor.report.words.comparison import Table, study_tables
from monitor.report.words.context import mute_words
from monitor.report.words.outlook import (
    forecast_words,
    kind_words,
    prediction_words,
    season_words,
    target_words,
)
from monitor.report.words.trend import earlier_rate, rise_words, trend_words
from monitor.report.words.units import (
    failure_noun,
    last_period,
    model_unit,
    usual_basis,
    usual_number,
)
from monitor.report.words.waves import WaveSummary, distinct_waves, wave_summary
from monitor.store.runs import Verdicts
from monitor.wording import day, one_line, plural

# Each has a mark and words of its own, so that nothing rests on colour.
LOOKS = {
    Verdict.REGRESSION: ("▲", "Getting worse", "bad"),
    Verdict.UNAVAILABLE: ("✕", "No data", "warn"),
    Verdict.STALE: ("!", "Stale data", "warn"),
    Verdict.WATCH: ("△", "Worth watching", "warn"),
    Verdict.RISING: ("△", "Drifting up", "plain"),
    Verdict.CUT_OFF: ("!", "Data look cut off", "warn"),
    Verdict.RAMPING_UP: ("○", "New release", "plain"),
    Verdict.STEADY: ("●", "Steady", "plain"),
    Verdict.IMPROVING: ("▼", "Improving", "good"),
    Verdict.TOO_FEW: ("○", "Too early to tell", "plain"),
    Verdict.EMPTY: ("○", "Nothing to count", "plain"),
}


@dataclass(frozen=True)
class Summary:
    """Each sentence is empty where there is nothing to say."""

    finding: Finding
    name: str
    page: str
    mark: str
    verdict: str
    tone: str
    trouble: str
    change: str
    level: str = ""
    forecast: str = ""
    rise: str = ""
    trend: str = ""
    target: str = ""
    prediction: str = ""
    season: str = ""
    mute: str = ""
    waves: tuple[WaveSummary, ...] = ()


def summarize(findings: Sequence[Finding], zone: ZoneInfo, previous: Verdicts | None = None) -> list[Summary]:
    """Worst first."""
    order = list(Verdict)
    return [_summary(f, zone, previous or {}) for f in sorted(findings, key=lambda f: order.index(f.verdict))]


def headline(summaries: Sequence[Summary]) -> str:
    def named(*verdicts: Verdict) -> str:
        return name_list([s.finding for s in summaries if s.finding.verdict in verdicts])

    watched = [s.finding for s in summaries if s.finding.verdict == Verdict.WATCH]
    worse = {s.finding.family for s in summaries if s.finding.verdict == Verdict.REGRESSION}
    news = [
        ("regression in", named(Verdict.REGRESSION)),
        ("wave of reports in", name_list([s.finding for s in summaries if waves_of([s], current=True)])),
        (
            "no fresh data for",
            name_list([s.finding for s in summaries if s.trouble or s.finding.verdict == Verdict.CUT_OFF]),
        ),
        ("possible rise in", name_list([f for f in watched if f.family not in worse])),
    ]
    if text := "; ".join(f"{what} {names}" for what, names in news if names):
        return text[0].upper() + text[1:]
    if rising := named(Verdict.RISING):
        return f"No alert, but bugs are up in {rising}"
    if named(Verdict.STEADY, Verdict.IMPROVING):
        return "Nothing is getting worse"
    if new := named(Verdict.RAMPING_UP):
        return f"No alert, and too early to judge the new release in {new}"
    return "Too little data to judge" if named(Verdict.TOO_FEW) else "Nothing to count"


def waves_of(summaries: Sequence[Summary], current: bool) -> list[WaveSummary]:
    """Newest first: those that drew a report in the last week, or the others."""
    return [
        one for one in distinct_waves(w for s in summaries for w in s.waves) if one.wave.is_current == current
    ]


def name_list(findings: Sequence[Finding]) -> str:
    """A split that is named whole stands for its parts."""
    wholes = {finding.family for finding in findings if finding.part is None}
    names = [one_line(f.name, 40) for f in findings if f.part is None or f.family not in wholes]
    return " and ".join(names) if len(names) < 3 else f"{names[0]} and {len(names) - 1} others"


def page_name(name: str) -> str:
    """A file name, without its ending, that is safe on any system and differs for each series."""
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode().lower()
    slug = "-".join(re.findall("[a-z0-9]+", plain))[:60]
    if slug and slug == name and not re.fullmatch(r"con|prn|aux|nul|com\d|lpt\d", slug):
        return slug
    return f"{slug or 'series'}_{hashlib.sha256(name.encode(errors='replace')).hexdigest()[:8]}"


def comparison_tables(assessment: Assessment | None) -> list[Table]:
    if not assessment or not assessment.study:
        return []
    return study_tables(assessment.study, f"{model_unit(assessment.series)}s")


def _summary(finding: Finding, zone: ZoneInfo, previous: Verdicts) -> Summary:
    assessment = finding.assessment
    sentences = {}
    if assessment:
        sentences = {
            "level": _level(finding, assessment),
            "forecast": forecast_words(assessment),
            "prediction": " ".join(
                filter(
                    None,
                    (prediction_words(assessment), kind_words(assessment) if finding.part is None else ""),
                )
            ),
            "season": season_words(assessment),
            "rise": rise_words(finding, assessment),
            "trend": trend_words(assessment),
            "target": target_words(assessment),
        }
    return Summary(
        finding,
        one_line(finding.name, 120),
        f"series/{page_name(finding.name)}",
        *_look(finding),
        trouble=_trouble(finding, zone),
        change=_change(finding, previous),
        mute=mute_words(finding.mute),
        waves=tuple(wave_summary(wave, finding, zone) for wave in finding.waves),
        **sentences,
    )


def _look(finding: Finding) -> tuple[str, str, str]:
    mark, words, tone = LOOKS[finding.verdict]
    has_stopped = finding.assessment and finding.assessment.status.phase in ("held", "eased")
    is_up = finding.verdict in (Verdict.REGRESSION, Verdict.RISING)
    return mark, "Still high" if is_up and has_stopped else words, tone


def _level(finding: Finding, assessment: Assessment) -> str:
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
        else f"{text}; the rate now is {usual}{earlier_rate(assessment)}."
    )


def _trouble(finding: Finding, zone: ZoneInfo) -> str:
    source = finding.source
    if finding.failure:
        return one_line(finding.failure, 700)
    if source.problem and source.pulled_at:
        last = day(source.pulled_at.astimezone(zone))
        return f"Stale: the figures end at the last good pull, on {last}. {one_line(source.problem, 700)}"
    return ""


def _change(finding: Finding, previous: Verdicts) -> str:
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
