"""Tries everything that a config depends on. It stores no issues."""

from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import closing
from datetime import timedelta
from itertools import chain
from pathlib import Path
from tempfile import TemporaryDirectory, TemporaryFile

import numpy as np

from connectors.bug import Bug
from connectors.clock import Clock
from connectors.errors import InputError, TrackerError
from connectors.exports import FileSettings
from connectors.exports.failures.exposure import read_amounts
from connectors.tracker import Tracker
from monitor.config.scope import is_whole
from monitor.config.sections import Config
from monitor.delivery.chat import open_chat, send_chat
from monitor.delivery.outcomes import DeliveryError
from monitor.delivery.smtp import mail_server, send_mail
from monitor.errors import Failure, StoreError
from monitor.findings import Finding
from monitor.findings.issues import FileIssues
from monitor.pipeline.files import read_source
from monitor.report.mail.messages import MessageWriter, RenderedMessage
from monitor.report.mail.mime import to_mime
from monitor.report.pages.site import Site
from monitor.series.filters import unmatched_warnings
from monitor.series.table import BugTable
from monitor.store.bugs import save_bugs
from monitor.store.columns import StoredColumns, load_columns
from monitor.store.database import display_name, open_store, scratch_store
from monitor.store.sources import SourceState, load_state
from monitor.wording import one_line

Result = tuple[str, str]  # ok, info, warning or failed; and what to tell the user
SAMPLE_ISSUES = 2000
SAMPLE_PAGES = 15
_MOST_VALUES = 30


def run_checks(config: Config, send: bool) -> Iterator[Result]:
    stored: dict[str, StoredColumns] = {}
    try:
        stored = _whole_histories(config)
        yield "ok", f"Database: {display_name(config.database)}"
    except StoreError as error:
        yield "failed", f"{str(error).rstrip('.')}. Check `database`."
    except InputError as error:
        yield "failed", str(error)
    yield from _check_files(config)
    for name in config.sources:
        try:
            yield from _check_source(config, name, stored.get(name))
        except (TrackerError, InputError) as error:
            yield "failed", f"Source {name}: {error}"
    # With the built-in templates, so that a broken override does not hide the state of the mail server.
    message = (
        MessageWriter(config.model_copy(update={"templates": None}), Clock().now()).test() if send else None
    )
    yield from _check_mail(config, message)
    yield from _check_chats(config, message)


def _whole_histories(config: Config) -> dict[str, StoredColumns]:
    with open_store(config.database) as store, store.transaction() as connection:
        # Files are read afresh, since reading them is the test.
        trackers = {name: s for name, s in config.sources.items() if not isinstance(s, FileSettings)}
        whole = [name for name, s in trackers.items() if is_whole(load_state(connection, name), s)]
        return {name: load_columns(connection, name) for name in whole}


def _check_files(config: Config) -> Iterator[Result]:
    try:
        config.output.mkdir(parents=True, exist_ok=True)
        TemporaryFile(dir=config.output).close()
        yield "ok", f"Output: {config.output}"
    except OSError as error:
        yield "failed", f"Cannot write to {config.output}: {error.strerror}. Check `output`."
    yield from _check_templates(config)
    for name, series in config.series.items():
        try:
            if isinstance(series.exposure, Path):
                read_amounts(series.exposure)
        except InputError as error:
            yield "failed", f"Exposure of {name}: {error}"


def _check_templates(config: Config) -> Iterator[Result]:
    if not config.templates:
        return
    if not config.templates.is_dir():
        yield "failed", f"{config.templates} is not a folder. Check `templates`."
        return
    name, series = next(iter(config.series.items()))
    sample = [Finding(family=name, settings=series, source=SourceState(series.source), failure="A test.")]
    try:
        messages = MessageWriter(config, Clock().now())
        messages.report(sample, {})
        messages.test()
        with TemporaryDirectory() as folder:
            Site(config.model_copy(update={"output": Path(folder)}), Clock().now()).write(
                sample, {}, archive=False
            )
        yield "ok", f"Templates: {config.templates}"
    except Failure as error:
        yield "failed", str(error)


def _check_source(config: Config, name: str, stored: StoredColumns | None) -> Iterator[Result]:
    settings, caveat = config.sources[name], ""
    if isinstance(settings, FileSettings):
        state, read = read_source(name, settings, config, Clock().now())
        yield "ok", f"Source {name}: {state.description}"
        yield from (("warning", note) for note in state.notes)
        if state.failure_data:
            return
        stored = FileIssues(read, name).columns(reporters=())
    else:
        with closing(settings.connect(Clock())) as tracker:
            yield "ok", f"Source {name}: {tracker.description}"
            # A token may be shown a project and yet be refused its issues.
            deque(tracker.pages(tracker.connected_at), maxlen=0)
            if stored is None:
                bugs, is_all = _sample(tracker)
                stored = as_columns(bugs)
                caveat = "" if is_all else f" (in a sample of {len(bugs):,} issues)"
            yield from (("warning", note) for note in dict.fromkeys(tracker.notes))
    table = BugTable.from_store(stored, config.severities)
    for field in ("type", "severity", "resolution", "version", "component"):
        yield "info", f"{field}{caveat}: {_values(table, field)}"
    if (projects := _values(table, "project")) != "none":
        yield "info", f"project{caveat}: {projects}"
    for series_name, series in config.series.items():
        if series.source == name:
            yield from (
                ("warning", f"{series_name}{caveat}: {w}") for w in unmatched_warnings(table, series.filter)
            )


def _sample(tracker: Tracker) -> tuple[list[Bug], bool]:
    """Recently changed issues first, since today's versions are in them. Says whether it got every issue."""
    found: dict[str, Bug] = {}
    pages = chain(tracker.pages(tracker.connected_at - timedelta(days=90)), tracker.pages())
    for number, page in enumerate(pages, 1):
        found |= {bug.id: bug for bug in page.bugs}
        if len(found) >= SAMPLE_ISSUES or number >= SAMPLE_PAGES:
            return list(found.values()), False
    return list(found.values()), True


def as_columns(bugs: Sequence[Bug]) -> StoredColumns:
    with scratch_store() as store, store.transaction() as connection:
        save_bugs(connection, "", bugs, 0)
        return load_columns(connection, "")


def _values(table: BugTable, field: str) -> str:
    """The most common first, each with its count, and with its place on relmon's scale if that differs."""
    totals: dict[str, int] = {}
    for value, count in table.columns[field].count(np.arange(len(table.created))):
        meaning = value.meaning or ("not on the scale" if field == "severity" else None)
        for word in value.words or filter(None, [value.meaning]):
            label = one_line(word, 60) + (f" = {meaning}" if meaning and meaning != word.casefold() else "")
            totals[label] = totals.get(label, 0) + count
    common = sorted(totals, key=lambda label: -totals[label])
    rest = f", and {len(common) - _MOST_VALUES:,} more" if len(common) > _MOST_VALUES else ""
    return ", ".join(f"{label} ({totals[label]:,})" for label in common[:_MOST_VALUES]) + rest or "none"


def _check_mail(config: Config, message: RenderedMessage | None) -> Iterator[Result]:
    if not config.email:
        if not config.chat:
            yield "failed" if message else "warning", "There is no `email` or `chat`, so nobody will be told."
        return
    try:
        with mail_server(config.email):
            yield "ok", f"Mail server: {config.email.host}"
        if message:
            addresses = config.addresses
            mail = to_mime(message, config.email.sender, addresses, Clock().now())
            refused = send_mail(config.email, mail, addresses)
            for address in addresses:
                refusal = refused.get(address)
                yield (
                    ("failed", f"{address} was refused: {refusal.reason}")
                    if refusal
                    else ("ok", f"Sent to {address}")
                )
    except DeliveryError as error:
        yield "failed", f"Mail server {error}"


def _check_chats(config: Config, message: RenderedMessage | None) -> Iterator[Result]:
    for name, url in config.chat.items():
        try:
            open_chat(url)
            if message and (refusal := send_chat(url, message.subject, message.text)):
                raise DeliveryError(refusal.reason)
            yield "ok", f"Chat {name}: {'sent' if message else 'its URL is understood'}"
        except DeliveryError as error:
            yield "failed", f"Chat {name}: {error}"
