"""The content of each kind of message: subject, text, HTML and pictures."""

import quopri
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime

from monitor.config.sections import Config
from monitor.findings import Finding
from monitor.findings.status import Verdict
from monitor.findings.waves import SeriesWave
from monitor.report.charts.sparkline import sparkline
from monitor.report.rendering import Templates
from monitor.report.words.aftermath import endings
from monitor.report.words.summary import Summary, headline, name_list, summarize
from monitor.report.words.waves import distinct_waves, wave_summary
from monitor.store.alerts import Alert
from monitor.store.mutes import Mute, mute_of
from monitor.store.runs import Verdicts
from monitor.store.sources import SourceState
from monitor.wording import day, one_line

# Gmail hides what comes after about 100 kB.
MAX_HTML_BYTES = 78_000
# How many explanations, full rows and one-line rows to try, until the HTML fits.
_LAYOUTS = ((6, 40, 1000), (4, 20, 1000), (3, 10, 1000), (2, 5, 250), (2, 5, 100), (0, 5, 20))


@dataclass(frozen=True)
class RenderedMessage:
    subject: str
    text: str
    html: str
    images: dict[str, bytes]  # by Content-ID


class MessageWriter:
    def __init__(self, config: Config, now: datetime) -> None:
        self.config, self.today = config, now.astimezone(config.timezone).date()
        self.templates = Templates(config.templates)

    def report(self, findings: Sequence[Finding], previous: Verdicts) -> RenderedMessage:
        summaries = summarize(findings, self.config.timezone, previous)
        return self._with_rows("Reliability report", headline(summaries), summaries)

    def alert(self, findings: Sequence[Finding], lifted: Mapping[str, Mute] | None = None) -> RenderedMessage:
        """`lifted` has the mutes that have just ended, by series."""
        confirmed = [finding for finding in findings if finding.verdict == Verdict.REGRESSION]
        title = (
            f"regression in {name_list(confirmed)}"
            if confirmed
            else f"possible rise in {name_list(findings)}"
        )
        summaries = [_after_mute(s, lifted or {}) for s in summarize(findings, self.config.timezone)]
        return self._with_rows("Alert", f"Alert: {title}", summaries)

    def waves(self, waves: Sequence[tuple[SeriesWave, Finding]]) -> RenderedMessage:
        distinct = distinct_waves(wave_summary(*one, self.config.timezone) for one in waves)
        others = f" and {len(distinct) - 1} more" if distinct[1:] else ""
        title = f"Wave in {distinct[0].place}: {distinct[0].title}{others}"
        context = self._context("Alert", title) | {"waves": distinct}
        text, html = (self.templates.render(f"wave.{form}", **context) for form in ("txt", "html"))
        return RenderedMessage(self._subject(title), text, html, {})

    def all_clear(self, alerts: Sequence[Alert], findings: Sequence[Finding]) -> RenderedMessage:
        named = {alert.series for alert in alerts}
        ending = endings(alerts, summarize([f for f in findings if f.name in named], self.config.timezone))
        return self._notice(ending.title, ending.paragraphs, ending.tone)

    def source_notice(self, state: SourceState) -> RenderedMessage:
        name = one_line(state.name, 40)
        if not state.problem:
            return self._notice(f"Source {name} has recovered", ["Its series are up to date again."], "good")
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
        return self._notice(f"Source {name} needs attention", paragraphs, "warn")

    def test(self) -> RenderedMessage:
        return self._notice(
            "Test message", ["Reports and alerts from relmon will arrive as this did."], "good"
        )

    def _with_rows(self, kind: str, title: str, summaries: Sequence[Summary]) -> RenderedMessage:
        sparks = {s.page: spark for s in summaries[: _LAYOUTS[0][1]] if (spark := sparkline(s.finding))}
        ids = {page: f"spark{number}@relmon" for number, page in enumerate(sparks)}
        context = self._context(kind, title) | {
            "summaries": summaries,
            "sparks": {page: {"src": f"cid:{ids[page]}", "alt": spark.alt} for page, spark in sparks.items()},
        }
        for cards, rows, lines in _LAYOUTS:
            html = self.templates.render("report.html", **context, cards=cards, rows=rows, lines=lines)
            # Each line grows by a carriage return on its way out.
            encoded = quopri.encodestring(html.encode())
            if len(encoded) + encoded.count(b"\n") <= MAX_HTML_BYTES:
                break
        images = {ids[page]: spark.png for page, spark in sparks.items() if f"cid:{ids[page]}" in html}
        return RenderedMessage(
            self._subject(title), self.templates.render("report.txt", **context), html, images
        )

    def _notice(self, title: str, paragraphs: Sequence[str], tone: str) -> RenderedMessage:
        context = self._context("Notice", title) | {"paragraphs": paragraphs, "tone": tone}
        text, html = (self.templates.render(f"notice.{form}", **context) for form in ("txt", "html"))
        return RenderedMessage(self._subject(title), text, html, {})

    def _context(self, kind: str, title: str) -> dict[str, object]:
        root = self.config.base_url and self.config.base_url.rstrip("/") + "/"
        return {"kind": kind, "title": title, "today": self.today, "root": root}

    def _subject(self, title: str) -> str:
        return one_line(f"[relmon] {title} ({self.today.isoformat()})")


def _after_mute(summary: Summary, lifted: Mapping[str, Mute]) -> Summary:
    """Its readers may have heard of this rise before the mute, and would take the alert for a repeat."""
    mute = mute_of(lifted, summary.finding.name, summary.finding.family)
    if not mute:
        return summary
    note = f" (“{mute.note}”)" if mute.note else ""
    why = f"This is sent now because the mute has ended{note}."
    sentences = (replace(s, text=f"{why} {s.text}") if s.name == "rise" else s for s in summary.sentences)
    return replace(summary, sentences=tuple(sentences))
