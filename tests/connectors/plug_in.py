"""A tracker for another package to install, as in docs/architecture.md."""

from datetime import timedelta

from relmon.trackers import Bug, RestSettings, RestTracker, moment


class Tickets(RestTracker):
    overlap = timedelta(minutes=5)

    def open_project(self):
        if self.token:
            self.send_token("Authorization", "Bearer ")
        reply = self.client.request(f"projects/{self.settings.project}")
        self.set_clock(reply)
        self.description = f"Tickets, project {self.require(reply)['name']}"

    def inspect_reply(self, reply):
        if reply.status == 401:
            raise self.login_rejected("HTTP 401", "Set the source's token.")

    def list_issues(self, changed_since, position):
        (last_id,) = position or (0,)
        path = f"projects/{self.settings.project}/tickets"
        changed = [("changed_since", changed_since.isoformat())] if changed_since else []
        while rows := self.require(self.client.request(path, [("after", str(last_id)), *changed])):
            last_id = rows[-1]["id"]
            yield [to_bug(row) for row in rows], (last_id,), None


def to_bug(row):
    return Bug(id=str(row["id"]), key=f"T-{row['id']}", created=moment(row["created"]), title=row["title"])


class TicketsSettings(RestSettings):
    def connect(self, clock):
        return Tickets(self, clock)
