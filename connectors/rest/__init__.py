"""What REST trackers share: the HTTP client, checked settings, cursors and JSON values."""

from connectors.rest.settings import RestSettings
from connectors.rest.tracker import Batch, Position, RestTracker, names_in

__all__ = ["Batch", "Position", "RestSettings", "RestTracker", "names_in"]
