"""Sets the pipeline up, from a config file or from a pasted URL or file name with flags."""

import logging
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

from connectors.clock import Clock
from connectors.errors import InputError
from connectors.exports import FileSettings
from monitor.cli import logs
from monitor.cli.flags import one_off_document
from monitor.config.load import build_config, load_config
from monitor.config.scope import scope_of
from monitor.config.sections import Config
from monitor.errors import Failure
from monitor.findings import Finding, series_problems
from monitor.pipeline.files import FilePipeline
from monitor.pipeline.pull import PullOptions
from monitor.series.bins import midnight
from monitor.store.database import open_store, sqlite_url

if TYPE_CHECKING:  # imported late, since files need none of the database, mail or chat
    from monitor.pipeline import Pipeline

log = logging.getLogger(__name__)


@contextmanager
def configured_pipeline(path: Path, logins: bool = True) -> Iterator["Pipeline"]:
    from monitor.pipeline import Pipeline

    config = load_config(path, logins)
    logs.start(config.redact)
    with open_store(config.database) as store:
        yield Pipeline(config, store, Clock())


@contextmanager
def one_off_pipeline(targets: Sequence[str], flags: Mapping[str, Any]) -> Iterator["Pipeline | FilePipeline"]:
    """A tracker's issues are kept in the user's cache, so that the next run pulls only what changed."""
    config = build_config(
        one_off_document(targets, flags), Path(), "These options cannot be used:", from_flags=True
    )
    logs.start(config.redact)
    ((name, source),) = config.sources.items()
    if isinstance(source, FileSettings):
        yield FilePipeline(config, name, source, Clock())
        return
    from monitor.pipeline import Pipeline

    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "relmon")
    cache.mkdir(mode=0o700, parents=True, exist_ok=True)
    with open_store(sqlite_url(cache / f"{scope_of(source)[:16]}.db")) as store:
        yield Pipeline(config, store, Clock())


def pull_and_assess(
    pipeline: "Pipeline | FilePipeline", as_of: datetime | None, one_off: bool = True, full: bool = False
) -> list[Finding]:
    """For commands that answer a question now. Nothing is queued, and no cycle is recorded."""
    as_of = as_of and midnight(as_of.date(), pipeline.config.timezone)
    if isinstance(pipeline, FilePipeline):
        findings = pipeline.read_and_assess(as_of)
        states = [findings[0].source]
    else:
        with pipeline.exclusive(), logs.progress_bars() as progress:
            # A one-off run's database is only a cache, which should match the tracker whatever has gone.
            states = pipeline.pull(PullOptions(full=full, accept_removals=one_off, progress=progress))
        findings = pipeline.assess(states, as_of)
    if not any(finding.assessment for finding in findings):
        raise _nothing_assessed(findings[0], pipeline.config, one_off)
    for state in states:
        log.info("%s", state.description)
        if state.problem:
            log.error("Source %s: %s", state.name, state.problem)
    for problem in series_problems(findings):
        log.error("%s", problem)
    log_warnings(findings)
    return findings


def _nothing_assessed(first: Finding, config: Config, one_off: bool) -> Exception:
    """A tracker that failed is failed work. Anything else is bad input."""
    if not first.source.error or isinstance(config.sources[first.source.name], FileSettings):
        return InputError(first.failure)
    advice = ""
    if one_off and first.source.wants_token:
        advice += " To give it a token, write a config with `relmon init URL`."
    if one_off and not first.source.description:  # it has never answered as that tracker does
        kind = config.sources[first.source.name].type
        advice += f" The URL was read as type {kind}; name any other tracker with --type."
    return Failure(f"{first.failure}{advice}")


def log_warnings(findings: Sequence[Finding]) -> None:
    """Logs a source's own notes only for the first of its series."""
    logged = set()
    for finding in findings:
        for warning in finding.warnings:
            key = finding.source.name if warning in finding.source.notes else finding.name, warning
            if key not in logged:
                logged.add(key)
                log.warning("%s: %s", finding.name, warning)


def only_finding(path_or_url: str, flags: Mapping[str, Any]) -> Finding:
    """Of a file or a tracker that could be read to its end."""
    with one_off_pipeline([path_or_url], flags) as pipeline:
        (finding,) = pull_and_assess(pipeline, flags.get("as_of"))
    if finding.source.error:
        raise Failure(finding.source.error)
    return finding
