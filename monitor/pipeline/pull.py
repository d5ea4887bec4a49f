"""Brings the store into line with one source. It can be killed at any point and resume."""

import logging
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

from connectors.bug import Bug
from connectors.clock import Clock, Stopping
from connectors.errors import Blocked, CredentialsRejected, InputError, TrackerError
from connectors.exports import FileSettings
from connectors.rest.values import storable
from connectors.secrets import is_untried, mark_tried
from connectors.tracker import Tracker, TrackerSettings
from monitor.config.scope import scope_of
from monitor.config.sections import Config, SourceSettings
from monitor.errors import StoreError
from monitor.pipeline.file_pull import pull_files
from monitor.pipeline.reconcile import (
    moved_away,
    notes_on,
    notice_changes,
    notice_old_issues,
    remove_replaced,
    remove_unlisted,
)
from monitor.store.bugs import count_bugs, remove_all_bugs, remove_bugs, save_bugs
from monitor.store.database import Store
from monitor.store.releases import load_releases, replace_releases
from monitor.store.sources import SourceState, load_state, save_state
from monitor.wording import one_line

log = logging.getLogger(__name__)

RELIST_AFTER_REFUSAL = timedelta(days=1)
PAUSE_WHEN_BLOCKED = timedelta(minutes=70)
HOURS_WHEN_REJECTED = (1, 4, 24)  # after the first rejection, the second, and any more
_MOST_TOKENS = 10  # that one pull goes through


@dataclass(frozen=True)
class PullOptions:
    full: bool = False
    accept_removals: bool = False
    insist: bool = True  # also try a tracker that rejected the login or blocked this machine
    progress: Callable[[str, int, int | None], None] | None = None  # source, issues so far, total


class Puller:
    def __init__(self, store: Store, config: Config, clock: Clock, options: PullOptions) -> None:
        self.store, self.config, self.clock, self.options = store, config, clock, options

    def pull(self, name: str) -> SourceState:
        """Pull one source. A failure is recorded in the result, not raised, so that the others go on."""
        settings, state = self.config.sources[name], self._load(name)
        if not self.options.insist and self._is_left_alone(settings, state):
            return state
        try:
            if isinstance(settings, FileSettings):
                state = pull_files(
                    self.store,
                    self.config,
                    settings,
                    state,
                    self.clock.now(),
                    full=self.options.full,
                    accept_removals=self.options.accept_removals,
                )
            else:
                state = self._pull_tracker(settings, name)
        except (Stopping, StoreError):
            raise
        except Exception as error:
            return self._record_failure(name, error)
        return self._save(
            replace(
                state,
                error=None,
                failing_since=None,
                failures=0,
                rejected=False,
                wants_token=False,
                paused_until=None,
            )
        )

    def _is_left_alone(self, settings: SourceSettings, state: SourceState) -> bool:
        if state.rejected and isinstance(settings, TrackerSettings) and is_untried(settings.token):
            return False
        return self.clock.now() < state.paused_until if state.paused_until else state.rejected

    def _pull_tracker(self, settings: TrackerSettings, name: str) -> SourceState:
        """Goes on with the new token, if the one in use expires and its file has been rewritten."""
        tokens_left = _MOST_TOKENS
        while True:
            mark_tried(settings.token)
            try:
                with closing(settings.connect(self.clock)) as tracker:
                    return self._sync(tracker, scope_of(settings), self._load(name))
            except CredentialsRejected:
                tokens_left -= 1
                if not (tokens_left and is_untried(settings.token)):
                    raise

    def _sync(self, tracker: Tracker, scope: str, state: SourceState) -> SourceState:
        # Only now that the new settings are known to work, so that a typing mistake loses nothing.
        if state.scope != scope:
            state = SourceState(
                state.name,
                scope,
                failing_since=state.failing_since,
                failures=state.failures,
            )
            with self.store.transaction() as connection:
                remove_all_bugs(connection, state.name)
                replace_releases(connection, state.name, ())
                save_state(connection, state)
        tracker.load_project_state(state.projects or {}, self.options.full and self.options.accept_removals)
        state = self._save(notice_changes(tracker, replace(state, description=storable(tracker.description))))
        if state.cursor and (state.pull_is_full or not self.options.full):
            # A resumed pull is complete only up to when it began, so another follows it.
            state = self._fetch(tracker, state)
        state = self._fetch(tracker, self._begin(tracker, state))
        if state.pull_began:  # it was given up for a full listing
            state = self._fetch(tracker, self._begin(tracker, state))
        return state

    def _begin(self, tracker: Tracker, state: SourceState) -> SourceState:
        now = self.clock.now()
        every = min(
            self.config.schedule.full, RELIST_AFTER_REFUSAL if state.refused_removals else timedelta.max
        )
        full = self.options.full or not state.listed_at or abs(now - state.listed_at) >= every
        return replace(
            state,
            pull_began=now,
            pull_watermark=tracker.connected_at,
            pull_is_full=full,
            listing=state.listing + full,
            cursor=None,
            issue_warnings=None if full else state.issue_warnings,
        )

    def _fetch(self, tracker: Tracker, state: SourceState) -> SourceState:
        """Save each page with its cursor. A list of changes is given up if it brings old issues into view."""
        received, changed = 0, False
        for page in tracker.pages(None if state.pull_is_full else state.watermark, state.cursor):
            listed = {bug.id for bug in page.bugs}
            moved = [*page.gone, *moved_away(self.store, tracker, state, page)]
            state = notice_old_issues(self.store, state, page, moved)
            if not (state.listed_at or state.pull_is_full):
                return self._save(replace(state, cursor=None))
            unmended = {id: text for id, text in (state.issue_warnings or {}).items() if id not in listed}
            state = replace(
                state,
                cursor=page.cursor,
                issue_warnings={**unmended, **page.warnings},
                projects=page.projects,
            )
            with self.store.transaction() as connection:
                remove_bugs(connection, state.name, {*moved, *(page.warnings.keys() - listed)})
                save_bugs(connection, state.name, page.bugs, state.listing)
                save_state(connection, state)
            received += len(page.bugs)
            changed = changed or any(_is_since(bug, state.watermark) for bug in page.bugs)
            if self.options.progress:
                self.options.progress(state.name, received, page.total)
            if self.clock.stop.is_set():
                raise Stopping
        return self._finish(tracker, state, received, changed)

    def _finish(self, tracker: Tracker, state: SourceState, received: int, changed: bool) -> SourceState:
        notes = []
        if state.pull_is_full:
            notes += remove_replaced(self.store, state)
            state = remove_unlisted(self.store, tracker, state, self.options.accept_removals, self.clock)
            # An empty project may be waiting for its import, and costs little to list again.
            with self.store.transaction() as connection:
                is_empty = not received and not count_bugs(connection, state.name)
            state = replace(state, listed_at=None if is_empty else state.pull_began, newly_seen=0)
        # An idle source is asked for its releases only once a day.
        is_new_day = not state.pulled_at or state.pulled_at.date() != self.clock.now().date()
        if changed or state.pull_is_full or is_new_day:
            self._read_releases(tracker, state)
        # An account that cannot see old issues cannot see new ones either, so that is no good pull.
        if not state.refused_removals:
            state = replace(
                state,
                pulled_at=self.clock.now(),
                complete_to=state.pull_began,
                watermark=state.pull_watermark,
            )
        state = replace(
            state,
            due_dates=_due_dates(tracker, state),
            is_archived=tracker.is_archived,
            notes=[storable(note) for note in dict.fromkeys([*notes, *notes_on(tracker, state)])],
        )
        return self._save(replace(state, pull_began=None, pull_watermark=None, cursor=None))

    def _read_releases(self, tracker: Tracker, state: SourceState) -> None:
        """They are only context, so a failure keeps the stored ones and fails nothing."""
        with self.store.transaction() as connection:
            known = [] if state.pull_is_full else load_releases(connection, state.name)
        try:
            found = tracker.releases(known)
        except (TrackerError, ValueError) as error:
            _log_unread("releases", state, error)
            return
        with self.store.transaction() as connection:
            replace_releases(connection, state.name, found)

    def _record_failure(self, name: str, error: Exception) -> SourceState:
        message = str(error)
        if not isinstance(error, TrackerError | InputError):
            log.error("Unexpected failure while pulling %s", name, exc_info=error)
            message = f"Unexpected {type(error).__name__}: {error}"
        state, rejected = self._load(name), isinstance(error, CredentialsRejected)
        pause = _pause_after(error, state.failures if state.rejected else 0)
        return self._save(
            replace(
                state,
                error=one_line(self.config.redact(message)),
                failing_since=state.failing_since or self.clock.now(),
                failures=state.failures + 1,
                rejected=rejected,
                wants_token=isinstance(error, TrackerError) and error.wants_token,
                # A server that turned anonymous may have left private issues out of the pages read so far.
                cursor=None if rejected else state.cursor,
                paused_until=self.clock.now() + pause if pause else None,
            )
        )

    def _load(self, name: str) -> SourceState:
        with self.store.transaction() as connection:
            return load_state(connection, name)

    def _save(self, state: SourceState) -> SourceState:
        with self.store.transaction() as connection:
            save_state(connection, state)
        return state


def _due_dates(tracker: Tracker, state: SourceState) -> dict[str, str] | None:
    """A failure keeps the stored dates."""
    try:
        found = {storable(name): day and day.isoformat() for name, day in tracker.due_dates().items()}
    except (TrackerError, ValueError) as error:
        _log_unread("due dates", state, error)
        return state.due_dates
    kept = {} if state.pull_is_full else state.due_dates or {}
    return {name: day for name, day in {**kept, **found}.items() if day}


def _log_unread(what: str, state: SourceState, error: Exception) -> None:
    level = logging.INFO if state.pull_is_full else logging.DEBUG
    log.log(level, "The %s of %s could not be read, which affects no count. %s", what, state.name, error)


def _pause_after(error: Exception, earlier_failures: int) -> timedelta | None:
    """A rejected login that has no pause is left alone until a restart, a refresh or a new token."""
    if isinstance(error, CredentialsRejected):
        hours = HOURS_WHEN_REJECTED[min(earlier_failures, len(HOURS_WHEN_REJECTED) - 1)]
        return None if error.may_lock else timedelta(hours=hours)
    return PAUSE_WHEN_BLOCKED if isinstance(error, Blocked) else None


def _is_since(bug: Bug, watermark: datetime | None) -> bool:
    """Pulls overlap, so an idle one may still bring issues."""
    return not watermark or (bug.updated or bug.created) >= watermark
