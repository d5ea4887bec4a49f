"""Logs and progress, on standard error."""

import logging
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from monitor.wording import one_line

ShowProgress = Callable[[str, int, int | None], None]  # a source, its issues so far, and their total
_LOG_EVERY = 10_000  # issues


class _Handler(logging.Handler):
    """Takes secrets and control characters out of every line, tracebacks included."""

    def __init__(self, redact: Callable[[str], str], timestamps: bool) -> None:
        super().__init__()
        self.redact = redact
        self.setFormatter(
            logging.Formatter("%(asctime)s %(label)s%(message)s" if timestamps else "%(label)s%(message)s")
        )

    def emit(self, record: logging.LogRecord) -> None:
        record.label = f"{record.levelname.capitalize()}: " if record.levelno > logging.INFO else ""
        for line in self.redact(self.format(record)).split("\n"):
            # sys.stderr is looked up each time, because a progress bar stands in for it.
            print(" " * (len(line) - len(line.lstrip(" "))) + one_line(line), file=sys.stderr, flush=True)


def start(redact: Callable[[str], str] = str, timestamps: bool = False) -> None:
    root = logging.getLogger()
    root.handlers = [handler for handler in root.handlers if not isinstance(handler, _Handler)]
    root.addHandler(_Handler(redact, timestamps))
    root.setLevel(logging.ERROR)
    for name in ("monitor", "connectors"):
        logging.getLogger(name).setLevel(logging.INFO)
    # A console that cannot show a mark or a title must not end the run.
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")


@contextmanager
def progress_bars() -> Iterator[ShowProgress]:
    """A bar for each source on a terminal; elsewhere, a log line now and then."""
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TaskID, TextColumn, TimeElapsedColumn

    console = Console(stderr=True)
    columns = (TextColumn("Pulling {task.description}", markup=False), BarColumn(), MofNCompleteColumn())
    tasks: dict[str, TaskID] = {}
    with Progress(
        *columns,
        TimeElapsedColumn(),
        console=console,
        transient=True,
        redirect_stdout=False,
        disable=not console.is_terminal,
    ) as bars:

        def show(source: str, done: int, total: int | None) -> None:
            if source not in tasks:
                tasks[source] = bars.add_task(one_line(source), total=total)
            bars.update(tasks[source], completed=done, total=total)

        yield show if console.is_terminal else _log_progress()


def _log_progress() -> ShowProgress:
    told: dict[str, int] = {}

    def show(source: str, done: int, total: int | None) -> None:
        if done // _LOG_EVERY > told.get(source, 0):
            logging.getLogger(__name__).info("Pulling %s: %s issues so far", source, f"{done:,}")
        told[source] = done // _LOG_EVERY

    return show
