"""The content of each kind of message: subject, text, HTML and pictures."""

import quopri
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import islice

from monitor.config.sections import Config
from monitor.findings import Finding
from monitor.findings.status import Verdict
from monitor.findings.waves import SeriesWave
from monitor.report.charts.figure import Chart
from monitor.report.charts.sparkline import sparkline
from monitor.report.rendering import Templates
from monitor.report.words.aftermath import endings
from monitor.report.words.digest import Digest, digest, wave_card
from monitor.report.words.summary import Summary, headline, name_list, summarize
from monitor.report.words.waves import distinct_waves, wave_summary
from monitor.store.alerts import Alert
from monitor.store.mutes import Mute, mute_of
from monitor.store.runs import Verdicts
from monitor.store.sources import SourceState
from monitor.wording import day, one_line

# Gmail hides what comes after about 100 kB.
MAX_HTML_BYTES = 78_000
_MOST_ROWS, _MOST_CHARTS = 40, 6
_MOST_REPORTS = 10  # of a wave, in its own message
# How many cards, full rows and one-line rows to try, until the HTML fits.
_LAYOUTS = ((20, _MOST_ROWS, 1000), (10, 20, 1000), (5, 10, 1000), (2, 5, 250), (2, 5, 100), (0, 5, 20))


@dataclass(frozen=True)
class RenderedMessage:
    subject: str
    text: str
    html: str
    images: dict[str, bytes]  # by Content-ID


class MessageWriter:
    def __init__(self, config: Config, now: datetime, preface: str = "") -> None:
        """`preface` is said first in every message."""
        self.config, self.today, self.preface = config, now.astimezone(config.timezone).date(), preface
        self.templates = Templates(config.templates)

    def report(
        self, findings: Sequence[Finding], previous: Verdicts, since: datetime | None = None
    ) -> RenderedMessage:
        """`previous` holds the verdicts of the last report, and `since` is its time."""
        summaries = summarize(findings, self.config.timezone, previous)
        title = headline(summaries)
        return self._digest(
            "Reliability report", title, f"Status report: {title}", summaries, digest(summaries, since)
        )

    def alert(self, findings: Sequence[Finding], lifted: Mapping[str, Mute] | None = None) -> RenderedMessage:
        """`lifted` has the mutes that have just ended, by series."""
        confirmed = [finding for finding in findings if finding.verdict == Verdict.REGRESSION]
        title = (
            f"regression in {name_list(confirmed)}"
            if confirmed
            else f"possible rise in {name_list(findings)}"
        )
        summaries = [_after_mute(s, lifted or {}) for s in summarize(findings, self.config.timezone)]
        return self._digest(
            "Alert", f"Alert: {title}", f"Alert: {title}", summaries, digest(summaries, fold=False)
        )

    def waves(self, waves: Sequence[tuple[SeriesWave, Finding]]) -> RenderedMessage:
        distinct = distinct_waves(wave_summary(*one, self.config.timezone) for one in waves)
        others = f" and {len(distinct) - 1} more" if distinct[1:] else ""
        title = f"Wave in {distinct[0].place}: {distinct[0].title}{others}"
        attention = [wave_card(one, _MOST_REPORTS) for one in distinct]
        return self._message("wave", "Alert", title, waves=distinct, attention=attention)

    def all_clear(self, alerts: Sequence[Alert], findings: Sequence[Finding]) -> RenderedMessage:
        named = {alert.series for alert in alerts}
        ending = endings(alerts, summarize([f for f in findings if f.name in named], self.config.timezone))
        return self.notice(ending.title, ending.paragraphs, ending.tone)

    def source_notice(self, state: SourceState) -> RenderedMessage:
        name = one_line(state.name, 40)
        if not state.problem:
            return self.notice(f"Source {name} has recovered", ["Its series are up to date again."], "good")
        paragraphs = [state.problem]
        if state.pulled_at:
            last = day(state.pulled_at.astimezone(self.config.timezone))
            paragraphs.append(f"Its series are stale, and end at the last good pull, on {last}.")
        if state.rejected:
            when = "only now and then, at least daily, or when" if state.paused_until else "only when"
            paragraphs.append(
                f"To avoid locking the account, the daemon will try again {when} it is restarted or a file "
                "that holds the token changes."
            )
        paragraphs.append(
            "No alert can be trusted to arrive until this is fixed. You will be told when it is."
        )
        return self.notice(f"Source {name} needs attention", paragraphs, "warn")

    def test(self) -> RenderedMessage:
        return self.notice(
            "Test message", ["Reports and alerts from relmon will arrive as this did."], "good"
        )

    def notice(self, title: str, paragraphs: Sequence[str], tone: str) -> RenderedMessage:
        return self._message("notice", "Notice", title, paragraphs=paragraphs, tone=tone)

    def _digest(
        self, kind: str, title: str, subject: str, summaries: Sequence[Summary], arranged: Digest
    ) -> RenderedMessage:
        attention, series = arranged
        shown = [row.summary for row in series[:_MOST_ROWS]]
        # Copies of earlier releases' templates give a split's parts a sparkline too.
        small = {*shown, *(summaries[:_MOST_ROWS] if self.config.templates else ())}
        pictures = {
            "sparks": {s.page: spark for s in small if (spark := sparkline(s.finding))},
            "charts": dict(islice(_charts(shown), _MOST_CHARTS)),
        }
        images: dict[str, bytes] = {}
        context: dict[str, object] = {"summaries": summaries, "attention": attention, "series": series}
        for name, drawn in pictures.items():
            ids = {page: f"{name}{number}@relmon" for number, page in enumerate(sorted(drawn))}
            context[name] = {page: {"src": f"cid:{id}", "alt": drawn[page].alt} for page, id in ids.items()}
            images |= {id: drawn[page].png for page, id in ids.items()}
        for cards, rows, lines in _LAYOUTS:
            message = self._message("report", kind, title, **context, cards=cards, rows=rows, lines=lines)
            # Each line grows by a carriage return on its way out.
            encoded = quopri.encodestring(message.html.encode())
            if len(encoded) + encoded.count(b"\n") <= MAX_HTML_BYTES:
                break
        used = {id: png for id, png in images.items() if f"cid:{id}" in message.html}
        return replace(message, subject=self._subject(subject), images=used)

    def _message(self, template: str, kind: str, title: str, **context: object) -> RenderedMessage:
        root = self.config.base_url and self.config.base_url.rstrip("/") + "/"
        context |= {"kind": kind, "title": title, "today": self.today, "root": root, "preface": self.preface}
        text, html = (self.templates.render(f"{template}.{form}", **context) for form in ("txt", "html"))
        return RenderedMessage(self._subject(title), f"{self.preface}\n\n{text}".lstrip("\n"), html, {})

    def _subject(self, title: str) -> str:
        return one_line(f"[relmon] {title} ({self.today.isoformat()})")


def _charts(summaries: Sequence[Summary]) -> Iterator[tuple[str, Chart]]:
    """Draw each series that has a rise or a fitted curve, as its page does."""
    for summary in summaries:
        assessment = summary.finding.assessment
        if assessment and (summary.finding.regression or assessment.prediction.leads):
            from monitor.report.pages.stills import recent_chart  # late, since it loads matplotlib

            yield summary.page, recent_chart(summary.finding)


def _after_mute(summary: Summary, lifted: Mapping[str, Mute]) -> Summary:
    """Its readers may have heard of this rise before the mute, and would take the alert for a repeat."""
    mute = mute_of(lifted, summary.finding.name, summary.finding.family)
    if not mute:
        return summary
    note = f" (“{mute.note}”)" if mute.note else ""
    why = f"This is sent now because the mute has ended{note}."
    sentences = (replace(s, text=f"{why} {s.text}") if s.name == "rise" else s for s in summary.sentences)
    return replace(summary, sentences=tuple(sentences))
