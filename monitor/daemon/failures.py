"""Tells the recipients once that cycles keep failing, and once that they work again. It needs no database."""

import logging
from contextlib import suppress
from datetime import datetime

from monitor.config.sections import Config
from monitor.delivery.outbox import send_unrecorded
from monitor.pipeline.dispatch import everyone, packed
from monitor.report.mail.messages import MessageWriter

log = logging.getLogger(__name__)

PATIENCE = 3  # failures in a row, so that a database can restart without a notice
_ADVICE = "No alert can be trusted to arrive until this is fixed. You will be told when it is."


class Failures:
    """Remembers in a file too, for the next process. Where that cannot be written, memory must do."""

    def __init__(self, config: Config) -> None:
        # The built-in templates, since the user's own may be what fails.
        self.config, self.path = config.model_copy(update={"templates": None}), config.output / ".failures"
        self.count, self.is_told = 0, False
        with suppress(OSError, ValueError):
            self.count, told = map(int, self.path.read_text().split())
            self.is_told = bool(told)

    def add(self, problem: str, now: datetime, patience: int = PATIENCE) -> None:
        self.count += 1
        if self.count >= patience and not self.is_told:
            self.is_told = self._send("relmon needs attention", [problem, _ADVICE], "warn", now)
        with suppress(OSError):
            self.path.parent.mkdir(parents=True, exist_ok=True)
            self.path.write_text(f"{self.count} {self.is_told:d}")

    def clear(self, now: datetime) -> None:
        self.count = 0
        if not self.is_told or self._send("relmon has recovered", ["Its cycles work again."], "good", now):
            self.is_told = False
            with suppress(OSError):
                self.path.unlink()

    def _send(self, title: str, paragraphs: list[str], tone: str, now: datetime) -> bool:
        message, audience = (
            MessageWriter(self.config, now).notice(title, paragraphs, tone),
            everyone(self.config),
        )
        if is_sent := send_unrecorded(self.config, packed(message, self.config, audience, now), audience):
            log.info("Sent: %s", message.subject)
        return is_sent
