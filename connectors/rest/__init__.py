"""What REST trackers share: the HTTP client, checked settings, cursors and JSON values."""

from connectors.rest.tracker import Listed, Position, RestSettings, RestTracker, names_in

__all__ = ["Listed", "Position", "RestSettings", "RestTracker", "names_in"]
