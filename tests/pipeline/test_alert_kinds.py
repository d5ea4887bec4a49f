"""The manual's recipe for a kind of alert."""

from monitor.pipeline.alerts import KINDS
from monitor.pipeline.alerts.base import AlertKind, Event
from monitor.pipeline.muting import mute_series, unmute_series
from monitor.pipeline.pull import PullOptions
from tests.support import pipeline_for, week, weekly, write_csv


class ManyBugs(AlertKind):
    name = "many-bugs"

    def events(self):
        return [Event(finding, key="over 10") for finding in self.findings if (finding.total or 0) > 10]

    def message(self, writer, events):
        return writer.notice("Many bugs", [event.about.name for event in events], "warn")


def test_a_new_kind_is_addressed_muted_and_sent_once(tmp_path, mailbox, monkeypatch):
    monkeypatch.setattr("monitor.pipeline.dispatch.KINDS", [*KINDS, ManyBugs])
    path, series = tmp_path / "bugs.csv", {"web": {"source": "web", "to": "web@example.org"}}
    sources = {"web": {"type": "file", "path": "bugs.csv"}}
    with pipeline_for(tmp_path, sources=sources, series=series, email=mailbox.config) as pipeline:

        def sent_after(count):
            write_csv(path, weekly([count]), week(1)) if count else path.unlink()
            pipeline.cycle("daemon", PullOptions(accept_removals=True), send_news=True)
            return len(mailbox.subjects("Many bugs"))

        # A source that cannot be read ends no event.
        assert [sent_after(count) for count in (5, 11, 12, None, 12, 5, 11, 5)] == [0, 1, 1, 1, 1, 1, 2, 2]
        mute_series(pipeline, "web", None, "")
        assert sent_after(11) == 2
        unmute_series(pipeline, "web")
        assert sent_after(11) == 3
    assert {tuple(mail.recipients) for mail in mailbox.accepted} == {("web@example.org",)}
