"""What a list of changed issues cannot tell: renamings, a wider view, and issues that have gone."""

import hashlib
import logging
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import replace
from datetime import timedelta

from connectors.bug import Bug
from connectors.clock import Clock, Stopping
from connectors.tracker import SOMEONE, MissingStatus, Page, Tracker
from monitor.store.bugs import (
    count_bugs,
    find_bugs,
    find_titles_and_reporters,
    remove_bugs,
    save_bugs,
    twin_ids,
    unlisted_ids,
)
from monitor.store.database import Store
from monitor.store.sources import SourceState, listed_titles
from monitor.wording import plural

log = logging.getLogger(__name__)

# A listing may lose this share of a project, or this many issues, without being asked.
SAFE_SHARE = 0.2
SAFE_COUNT = 10
_MOST_WARNINGS = 10
_TRIAGE = timedelta(days=1)  # within which a new issue often enters a source's query
# Old issues also turn up singly, moved or relabelled. Each justifies reading this many again.
_RELISTED_PER_OLD_ISSUE = 5000


def notice_changes(tracker: Tracker, state: SourceState) -> SourceState:
    """Make a full listing due, and give up any pull under way, if the account or a name has changed."""
    account, before = _digest(tracker.account()), state.account
    if account == SOMEONE and before:
        account = before
    is_other = before is not None and account != before and not (before == SOMEONE and account)
    names = {kind: sorted(found) for kind, found in tracker.names().items() if found is not None}
    known = state.names or {}
    renamed = [kind for kind in names if set(known.get(kind, ())) - set(names[kind])]
    if is_other or renamed:
        cause = "The account has changed" if is_other else f"A {renamed[0]} has been renamed or removed"
        log.info("%s, so %s is listed whole again.", cause, state.name)
        state = replace(state, listed_at=None, cursor=None)
    return replace(state, account=account, names={**known, **names})


def _digest(account: str) -> str:
    return account if account in ("", SOMEONE) else hashlib.sha256(ascii(account).encode()).hexdigest()[:16]


def notice_old_issues(store: Store, state: SourceState, page: Page, moved: Collection[str]) -> SourceState:
    """Make a full listing due if the page brings issues that the last one should have had.

    An import or a wider right changes no issue's time. A list of changes then brings only the recent end
    of that history, which looks like a rise. `moved` issues have left the source, perhaps for this page.
    """
    if not state.listed_at:
        return state
    projects = (page.projects or {}).values()
    # A project that joins is read whole anyway, but only a full listing clears out one that it replaces.
    joining = {project["name"] for project in projects if project["is_due_whole"]}
    joining -= {project["name"] for project in projects if project["standing"] == "replaced"}
    before = state.listed_at - _TRIAGE
    old = [bug.id for bug in page.bugs if bug.created < before and bug.project not in joining]
    if not old:
        return state
    with store.transaction() as connection:
        arrived = len(old) - len(find_titles_and_reporters(connection, state.name, [*old, *moved]))
        if arrived <= 0:
            return state
        state = replace(state, newly_seen=state.newly_seen + arrived)
        if state.newly_seen * _RELISTED_PER_OLD_ISSUE < count_bugs(connection, state.name):
            return state
    log.info("Old issues have come into view, so %s is listed whole.", state.name)
    return replace(state, listed_at=None)


def remove_replaced(store: Store, state: SourceState) -> list[str]:
    """Remove unlisted issues whose copies were listed, with the same project, time and title."""
    with store.transaction() as connection:
        missing = find_bugs(connection, state.name, unlisted_ids(connection, state.name, state.listing))
        if len(missing) < 2:
            return []
        copies = listed_titles(connection, state.name, state.listing, {bug.created for bug in missing})
        replaced = []
        for bug in missing:
            if copies[bug.project, bug.created, bug.title] > 0:
                copies[bug.project, bug.created, bug.title] -= 1
                replaced.append(bug.id)
        if len(replaced) < 2:  # one alone may be a report that was sent twice
            return []
        remove_bugs(connection, state.name, replaced)
    return [
        f"{len(replaced):,} issues came back under new ids, as when a project is replaced by an import. "
        "Each is counted once."
    ]


def remove_unlisted(
    store: Store, tracker: Tracker, state: SourceState, accepted: bool, clock: Clock
) -> SourceState:
    """Removes what the tracker says is gone. Once that is `accepted`, also what it hides, however much."""
    with store.transaction() as connection:
        stored = count_bugs(connection, state.name)
        missing = find_bugs(connection, state.name, unlisted_ids(connection, state.name, state.listing))
    safe = min(stored - 1, max(SAFE_COUNT, SAFE_SHARE * stored))
    statuses: dict[str, MissingStatus] = {}
    present: list[Bug] = []
    tally: Counter[MissingStatus] = Counter()
    for id, status in tracker.check_missing(missing) if missing else ():
        if isinstance(status, Bug):
            present.append(status)
        statuses[id] = MissingStatus.PRESENT if isinstance(status, Bug) else status
        tally[statuses[id]] += 1
        if clock.stop.is_set():
            raise Stopping
        if not accepted and len(statuses) - tally[MissingStatus.PRESENT] > safe:
            break  # the answer is plain, and each further question costs a request
    lost = len(missing) - tally[MissingStatus.PRESENT]
    if missing and lost > safe and not accepted:
        return replace(state, refused_removals=lost, untraced=0, hidden_ids=None)
    gone = [
        id
        for id, status in statuses.items()
        if status is MissingStatus.GONE or (accepted and status is MissingStatus.HIDDEN)
    ]
    with store.transaction() as connection:
        save_bugs(connection, state.name, present, state.listing)
        remove_bugs(connection, state.name, gone)
    hidden = [id for id, status in statuses.items() if status is MissingStatus.HIDDEN and not accepted]
    return replace(state, refused_removals=0, untraced=lost - len(gone), hidden_ids=hidden)


def moved_away(store: Store, tracker: Tracker, state: SourceState, page: Page) -> list[str]:
    """Find the originals of issues that have moved between a source's projects, which vanish unannounced."""
    if not (page.projects and state.watermark):
        return []
    projects = page.projects.values()
    new = {project["name"] for project in projects if not project["read_to"]}
    lost = {project["name"] for project in projects if project["standing"] == "hidden"}
    old = [bug for bug in page.bugs if bug.created < state.watermark]
    # A project that vanishes as another appears with its issues has been imported under a new name.
    imported = {(bug.created, bug.title) for bug in old if lost and bug.project in new}
    if not old or (state.pull_is_full and not imported):
        return []
    with store.transaction() as connection:
        twins = find_bugs(connection, state.name, twin_ids(connection, state.name, old))
    if copied := [bug.id for bug in twins if bug.project in lost and (bug.created, bug.title) in imported]:
        return copied
    filed = {(bug.created, bug.title) for bug in old}
    # Many issues share a second after an import, and each question costs a request.
    if len(twins) > len(old):
        twins = [bug for bug in twins if (bug.created, bug.title) in filed]
    return [id for id, status in tracker.check_missing(twins) if status is MissingStatus.GONE]


def notes_on(tracker: Tracker, state: SourceState) -> Iterator[str]:
    yield from tracker.notes
    warnings = list((state.issue_warnings or {}).values())
    yield from warnings[:_MOST_WARNINGS]
    if len(warnings) > _MOST_WARNINGS:
        yield f"Impossible dates were set aside in {len(warnings) - _MOST_WARNINGS:,} more."
    if state.untraced:
        yield (
            f"The tracker no longer lists {plural(state.untraced, 'stored issue')}, but does not say that "
            "any is gone, so they are counted as last seen. `relmon refresh --accept-removals` removes "
            "those that are hidden from this account."
        )
