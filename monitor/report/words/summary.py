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
from monitor.report.words.comparison import TextTable, study_tables
from monitor.report.words.context import LOOKS
from monitor.report.words.sentences import Section, Sentence, sentences_about
from monitor.report.words.units import model_unit
from monitor.report.words.waves import WaveSummary, distinct_waves, wave_summary
from monitor.store.runs import Verdicts
from monitor.wording import one_line


@dataclass(frozen=True, eq=False)
class Summary:
    """A finding as the templates and the terminal are given it."""

    finding: Finding
    name: str
    page: str
    mark: str
    verdict: str
    tone: str
    sentences: tuple[Sentence, ...]
    waves: tuple[WaveSummary, ...]
    is_changed: bool  # its verdict is not that of the last report

    @property
    def is_not_ready(self) -> bool:
        return bool(self.finding.readiness and not self.finding.readiness.is_ready)

    def said(self, *sections: Section) -> list[Sentence]:
        """List the sentences of these sections, or of all, in order."""
        return [one for one in self.sentences if one.text and (not sections or one.section in sections)]

    def __getattr__(self, name: str) -> str:
        """Give a sentence by its name, as in `summary.forecast`. Users' templates rely on this."""
        texts = [one.text for one in vars(self).get("sentences", ()) if one.name == name]
        if not texts:
            raise AttributeError(name)
        return " ".join(texts)


def summarize(findings: Sequence[Finding], zone: ZoneInfo, previous: Verdicts | None = None) -> list[Summary]:
    """Word the findings, worst first. `previous` holds the verdicts of the last report."""
    order = list(Verdict)
    return [_summary(f, zone, previous or {}) for f in sorted(findings, key=lambda f: order.index(f.verdict))]


def headline(summaries: Sequence[Summary]) -> str:
    """Sum up the report in a line. A muted series is named only for its want of data."""
    stopped = name_list([s.finding for s in summaries if s.finding.stopped and not _lacks_data(s)])
    return _news(summaries) + (stopped and f"; only old data for {stopped}")


def _news(summaries: Sequence[Summary]) -> str:
    heard = [s for s in summaries if not s.finding.mute]

    def named(*verdicts: Verdict) -> list[Finding]:
        return [s.finding for s in heard if s.finding.verdict in verdicts]

    worse = {finding.family for finding in named(Verdict.REGRESSION)}
    # Each series with a rise within its total, by whether that is in its serious bugs.
    within = [(s.finding, not s.finding.subset_rises[0].component) for s in heard if s.finding.subset_rises]
    news = {
        "Regression in {}": named(Verdict.REGRESSION),
        "Not ready: {}": [s.finding for s in heard if s.is_not_ready],
        "More serious bugs in {}": [f for f, is_serious in within if is_serious and f.family not in worse],
        "Wave of reports in {}": [s.finding for s in heard if _has_wave(s)],
        "No fresh data for {}": [s.finding for s in summaries if _lacks_data(s)],
        "Possible rise in {}": [f for f in named(Verdict.WATCH) if f.family not in worse],
        "Rise in part of {}": [f for f, is_serious in within if not is_serious and f.family not in worse],
    }
    if found := [words.format(name_list(findings)) for words, findings in news.items() if findings]:
        return "; ".join([found[0], *(text[0].lower() + text[1:] for text in found[1:])])
    if rising := named(Verdict.RISING):
        return f"No alert, but bugs are up in {name_list(rising)}"
    muted = (s for s in summaries if s.finding.mute)
    if any(
        s.said("news") or _has_wave(s) or s.is_not_ready or s.finding.verdict == Verdict.RISING for s in muted
    ):
        return "No news but what is muted"
    verdicts = {s.finding.verdict for s in summaries}
    if verdicts & {Verdict.STEADY, Verdict.IMPROVING}:
        return "No rise in new bugs"
    if new := named(Verdict.RAMPING_UP):
        return f"No alert, and too early to judge the new release in {name_list(new)}"
    return "Nothing to count" if verdicts <= {Verdict.EMPTY} else "Too little data to judge"


def _has_wave(summary: Summary) -> bool:
    return any(one.wave.is_current and one.wave.is_one_problem for one in summary.waves)


def _lacks_data(summary: Summary) -> bool:
    return summary.finding.stale or summary.finding.verdict in (Verdict.UNAVAILABLE, Verdict.CUT_OFF)


def waves_of(summaries: Sequence[Summary], current: bool) -> list[WaveSummary]:
    """List the waves that drew a report in the last week, or else the others, newest first."""
    return [
        one for one in distinct_waves(w for s in summaries for w in s.waves) if one.wave.is_current == current
    ]


def name_list(findings: Sequence[Finding]) -> str:
    """Name the series briefly. A split's parts are left out if its whole is named."""
    wholes = {finding.family for finding in findings if finding.part is None}
    names = [one_line(f.name, 40) for f in findings if f.part is None or f.family not in wholes]
    return " and ".join(names) if len(names) < 3 else f"{names[0]} and {len(names) - 1} others"


def page_name(name: str) -> str:
    """Make a file name, without its ending, that is safe on any system and differs for each series."""
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode().lower()
    slug = "-".join(re.findall("[a-z0-9]+", plain))[:60]
    if slug and slug == name and not re.fullmatch(r"con|prn|aux|nul|com\d|lpt\d", slug):
        return slug
    return f"{slug or 'series'}_{hashlib.sha256(name.encode(errors='replace')).hexdigest()[:8]}"


def comparison_tables(assessment: Assessment | None) -> list[TextTable]:
    if not assessment or not assessment.study:
        return []
    return study_tables(assessment.study, f"{model_unit(assessment.series)}s")


def _summary(finding: Finding, zone: ZoneInfo, previous: Verdicts) -> Summary:
    return Summary(
        finding,
        one_line(finding.name, 120),
        f"series/{page_name(finding.name)}",
        *_look(finding),
        sentences=sentences_about(finding, zone, previous),
        waves=tuple(wave_summary(wave, finding, zone) for wave in finding.waves),
        is_changed=finding.name in previous and previous[finding.name][0] != finding.verdict,
    )


def _look(finding: Finding) -> tuple[str, str, str]:
    mark, words, tone = LOOKS[finding.verdict]
    has_stopped = finding.assessment and finding.assessment.status.phase in ("held", "eased")
    is_up = finding.verdict in (Verdict.REGRESSION, Verdict.RISING)
    return mark, "Still high" if is_up and has_stopped else words, tone
