"""What another package needs to add a tracker. docs/architecture.md has the recipe."""

from connectors.bug import Bug
from connectors.errors import TrackerError, TransientError
from connectors.release import Release
from connectors.rest import RestSettings, RestTracker
from connectors.rest.values import moment
from connectors.tracker import MissingStatus, Page, Tracker, TrackerSettings
from connectors.urls import Draft

__all__ = [
    "Bug",
    "Draft",
    "MissingStatus",
    "Page",
    "Release",
    "RestSettings",
    "RestTracker",
    "Tracker",
    "TrackerError",
    "TrackerSettings",
    "TransientError",
    "moment",
]
