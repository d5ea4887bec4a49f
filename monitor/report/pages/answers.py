"""The questions that a series' page opens with, and their answers."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from monitor.findings import Finding
from monitor.findings.assessment import Assessment
from monitor.findings.quarters import is_beyond_noise
from monitor.findings.status import Verdict
from monitor.report.words.comparison import TextTable
from monitor.report.words.summary import Summary, waves_of
from monitor.report.words.units import failure_noun, span
from monitor.report.words.waves import WaveSummary
from monitor.series.split import ReleaseCurve
from monitor.stats.study import Study
from monitor.wording import one_line

_IS_IT_WORSE = {
    Verdict.REGRESSION: "Yes. {}s are coming faster than before.",
    Verdict.WATCH: "Perhaps. {}s have been unusually many of late.",
    Verdict.RISING: "Slowly. {}s are drifting up.",
    Verdict.RAMPING_UP: "It is too early to tell for this new release.",
    Verdict.STEADY: "No. {}s are coming at a steady rate.",
    Verdict.IMPROVING: "No. {}s are thinning out.",
    Verdict.TOO_FEW: "It is too early to tell.",
    Verdict.EMPTY: "There is nothing to count.",
}
_REJECTED = 0.05  # a p below this speaks against a model


@dataclass(frozen=True)
class Answer:
    question: str
    text: str
    reasons: list[str]
    tone: str


@dataclass(frozen=True)
class _Pair:
    """Two releases' bugs at the longest age that both have."""

    newer: str
    older: str
    age: str
    bugs: int
    older_bugs: int
    is_clear: bool

    @property
    def change(self) -> str:
        if self.bugs > 3 * self.older_bugs or self.bugs == self.older_bugs:
            return f"{self.bugs - self.older_bugs:,} more" if self.bugs > self.older_bugs else "no more"
        return (
            f"{abs(self.bugs / self.older_bugs - 1):.0%} {'more' if self.bugs > self.older_bugs else 'fewer'}"
        )

    @property
    def evidence(self) -> str:
        return (
            f"{self.newer} drew {self.bugs:,} in its first {self.age}, against {self.older_bugs:,} for "
            f"{self.older}: {self.change}{'' if self.is_clear else ', which is within noise'}."
        )


def answers_of(summary: Summary) -> list[Answer]:
    """Answer first whatever the series' settings ask, and then whether it is getting worse."""
    finding = summary.finding
    answers = [_can_we_release(summary), _which_release(finding), _which_model(finding.assessment)]
    return [*filter(None, answers), _is_it_worse(summary)]


def live_waves(summaries: Sequence[Summary]) -> list[WaveSummary]:
    """List the waves that are one problem and still draw reports, newest first."""
    return [one for one in waves_of(summaries, True) if one.wave.is_one_problem]


def release_table(finding: Finding) -> TextTable | None:
    rows = tuple(
        (f"{p.newer} against {p.older}", p.age, f"{p.bugs:,} : {p.older_bugs:,}", _mark(p) + p.change)
        for p in _pairs(finding)
    )
    caption = "Each pair is compared at the longest age that both have. ▲ and ▼ are beyond noise."
    return TextTable("Releases", caption, ("Releases", "Age", "Bugs", "Difference"), rows) if rows else None


def _mark(pair: _Pair) -> str:
    return "" if not pair.is_clear else "▲ " if pair.bugs > pair.older_bugs else "▼ "


def _is_it_worse(summary: Summary) -> Answer:
    finding, tone = summary.finding, summary.tone
    noun = failure_noun(finding.assessment.series).capitalize() if finding.assessment else ""
    text = _IS_IT_WORSE.get(finding.verdict, "That cannot be told from these data.").format(noun)
    waves = [f"Wave {one.title}: {one.size}." for one in live_waves([summary])[:2]]
    news, growth = [one.text for one in summary.said("news")], growth_of(finding)
    others = [
        *["some kinds are rising"] * bool(news),
        *["a wave of reports is going on"] * bool(waves),
        *growth,
    ]
    if summary.verdict == "Still high":
        text = f"{noun}s have stopped climbing, but are still high."
    elif finding.verdict in (Verdict.STEADY, Verdict.IMPROVING) and others:
        text, tone = f"New {noun.lower()}s are not rising overall, but {' and '.join(others[:2])}.", "warn"
    reasons = [*news, *waves, *growth.values(), *(one.text for one in summary.said("level"))]
    return Answer("Is it getting worse?", text, reasons, tone)


def growth_of(finding: Finding) -> dict[str, str]:
    """Find clear growth over a year, which is too slow for the trend test: in brief, and with its figures."""
    quarters, found = finding.quarters, {}
    if not quarters or not finding.assessment or finding.assessment.estimate.kind != "project":
        return {}  # a release or a test starts from nothing
    serious = quarters.serious and quarters.serious.changes.get("year_before")
    if serious and serious.is_clear and serious.now > serious.before:
        figures = (
            f"{serious.now:,} serious bugs came in the last year, against {serious.before:,} the year before."
        )
        found["serious bugs are up on the year"] = figures
    backlog = quarters.open and quarters.open.changes.get("year_ago")
    if backlog and backlog.is_clear and backlog.now > backlog.before:
        found["the backlog has grown"] = (
            f"{backlog.now:,} bugs are open, against {backlog.before:,} a year ago."
        )
    return found


def _can_we_release(summary: Summary) -> Answer | None:
    if not (readiness := summary.finding.readiness):
        return None
    text, *reasons = (one.text for one in summary.said("answer"))
    return Answer("Can we release?", text, reasons, "good" if readiness.is_ready else "bad")


def _pairs(finding: Finding) -> list[_Pair]:
    """Compare each release with every earlier one, the newest first."""
    if not finding.split or not finding.split.releases or not finding.assessment:
        return []
    series, noise = finding.assessment.series, finding.split.noise

    def compare(newer: ReleaseCurve, older: ReleaseCurve) -> _Pair:
        age = min(len(newer.cumulative), len(older.cumulative))
        bugs, older_bugs = (round(one.cumulative[age - 1]) for one in (newer, older))
        names = one_line(newer.version, 60), one_line(older.version, 60)
        return _Pair(*names, span(series, age), bugs, older_bugs, is_beyond_noise(bugs, older_bugs, noise))

    return [compare(*pair) for pair in combinations(finding.split.releases[::-1], 2)]


def _which_release(finding: Finding) -> Answer | None:
    """Name the newest release that is clearly worse than the one before it, or else one that may be."""
    nearest: dict[str, _Pair] = {}
    for pair in _pairs(finding):
        nearest.setdefault(pair.newer, pair)
    if not nearest:
        return None
    text, tone = "None has drawn more bugs than the one before it.", "plain"
    if ahead := [pair for pair in nearest.values() if pair.bugs > pair.older_bugs]:
        pair = max(ahead, key=lambda pair: pair.is_clear)
        verb, tone = ("is", "warn") if pair.is_clear else ("may be", "plain")
        text = f"{pair.newer} {verb} worse than {pair.older}, with {pair.change} bugs at the same age."
    return Answer("Which release is worse?", text, [pair.evidence for pair in nearest.values()], tone)


def _which_model(assessment: Assessment | None) -> Answer | None:
    if not assessment or not assessment.study:
        return None
    study, question = assessment.study, "Which model to trust?"
    if not study.results:
        return Answer(question, "None could be fitted.", [study.note], "warn")
    best = study.results[0]
    ranked = f"{best.name} ranks first of {len(study.results)} at predicting each step from the ones before."
    if not best.accuracy:
        return Answer(question, "None yet. The data are too few to test their predictions.", [], "plain")
    chances = {r.name: np.fmin(r.goodness.ks_p, r.goodness.chi_square_p) for r in study.results if r.accuracy}
    if np.isnan(list(chances.values())).all():
        return Answer(question, f"{best.name}, though its fit could not be tested.", [ranked], "plain")
    if trusted := next((name for name, p in chances.items() if p >= _REJECTED), None):
        reason = "It is the best ranked of those that pass the tests of fit."
        return Answer(question, f"Trust {trusted} most.", [reason, ranked], "plain")
    rejected = f"Each one that can be tested fails a test of fit (p below {_REJECTED})."
    return Answer(
        question,
        "None fits. Plan by the forecast.",
        [rejected + _why_none(assessment, study), ranked],
        "warn",
    )


def _why_none(assessment: Assessment, study: Study) -> str:
    noise, stages = float(np.mean(assessment.trend.weeks.noise)), len(assessment.trend.stages)
    facts = {
        f"this history has {stages} stages": stages > 1 and (study.options.fit_range or (1,))[0] == 1,
        f"the counts have {noise:.1f} times the variance that they allow": study.kind == "counts"
        and noise > 1.5,
    }
    found = " and ".join(fact for fact, holds in facts.items() if holds)
    return found and f" The models assume one smooth curve and random arrivals, but {found}."
