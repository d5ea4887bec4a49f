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


@dataclass(frozen=True)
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
    )


def _look(finding: Finding) -> tuple[str, str, str]:
    mark, words, tone = LOOKS[finding.verdict]
    has_stopped = finding.assessment and finding.assessment.status.phase in ("held", "eased")
    is_up = finding.verdict in (Verdict.REGRESSION, Verdict.RISING)
    return mark, "Still high" if is_up and has_stopped else words, tone
