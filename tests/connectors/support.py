"""What the connector tests share."""

from contextlib import closing
from datetime import UTC, datetime, timedelta

from connectors.bug import Bug
from connectors.clock import Clock
from connectors.registry import TRACKERS

START = datetime(2025, 1, 6, tzinfo=UTC)
NOW = datetime(2026, 6, 1, 12, tzinfo=UTC)
TOKEN = "s3cr3t+t0ken/="


class FakeClock(Clock):
    def __init__(self, time=NOW):
        super().__init__()
        self.time = time
        self.waits = []

    def now(self):
        return self.time

    def sleep(self, seconds):
        super().sleep(0)
        self.waits.append(seconds)
        self.time += timedelta(seconds=seconds)


def make_bug(number, **changes):
    """One is filed each hour, and every second one is fixed a day later."""
    created = changes.get("created") or START + timedelta(hours=number)
    fields = {"title": f"Report {number}", "type": "Bug", "severity": "major", "status": "open"}
    if number % 2 == 0:
        fields |= {"is_open": False, "resolved": created + timedelta(days=1)}
        fields |= {"status": "closed", "resolution": "Fixed"}
    return Bug(id=str(number), key=str(number), **{"created": created} | fields | changes)


def make_bugs(count, **changes):
    return [make_bug(number, **changes) for number in range(1, count + 1)]


def settings_for(server, **changes):
    config = {name: value for name, value in (server.config | changes).items() if value is not None}
    return TRACKERS[config["type"]](**config)


def connect(server, clock=None, **changes):
    return closing(settings_for(server, **changes).connect(clock or FakeClock()))


def pull(server, clock=None, changed_since=None, cursor=None, **changes):
    with connect(server, clock, **changes) as tracker:
        return [bug for page in tracker.pages(changed_since, cursor) for bug in page.bugs]


def numbers(bugs):
    return [int(bug.id) for bug in bugs]


def is_listing(request):
    return request.path.endswith(("/bug", "/search", "/search/jql", "/issues", "/issues.json", "/wiql"))


def on_listing(nth, action):
    """A fault that calls `action` on the nth request for a page of issues, and answers with its result."""
    listings = []

    def fault(request):
        if not is_listing(request):
            return None
        listings.append(request)
        return action() if len(listings) == nth else None

    return fault
