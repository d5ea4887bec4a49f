"""The time and waiting, behind one seam so that a year can be simulated."""

import threading
from datetime import UTC, datetime


class Stopping(Exception):
    """A wait was cut short because the process was asked to stop."""


class Clock:
    def __init__(self) -> None:
        self.stop = threading.Event()

    def now(self) -> datetime:
        return datetime.now(UTC)

    def sleep(self, seconds: float) -> None:
        if self.stop.wait(seconds):
            raise Stopping
