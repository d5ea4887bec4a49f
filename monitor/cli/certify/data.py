"""The file or address that a decision rests on, and the options for reading it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from typing import TYPE_CHECKING, Any

import click

from monitor.cli.options import file_options, filter_options

if TYPE_CHECKING:
    from monitor.findings import Finding
    from monitor.series.series import Series

Command = Callable[..., None]

_READING_FLAGS: tuple[str, ...] = ("tracker", "filter", "bin", "as_of", "range", "kind", "timezone")
_READING_FLAGS += ("column", "date_order", "encoding", "sheet", "form", "skip_bad_rows")


@dataclass(frozen=True)
class Input:
    """A file or an address, and how to read it."""

    source: str
    last: int | None
    flags: dict[str, Any]

    @property
    def is_cut(self) -> bool:
        return bool(self.last or self.flags["range"])

    def read(self) -> tuple["Finding", "Series"]:
        from monitor.cli.inputs import only_finding
        from monitor.findings.questions.planning import latest

        finding = only_finding(self.source, self.flags)
        assert finding.assessment
        return finding, latest(finding.assessment.series, self.last)

    def counted(self) -> tuple[dict[str, Any], str]:
        """As `fit_model` takes them, with their unit of time."""
        from monitor.findings.questions.planning import as_counted
        from monitor.report.terminal.decisions import unit_of

        _, series = self.read()
        return as_counted(series), unit_of(series)


def reads_data(required: bool) -> Callable[[Command], Command]:
    """Adds FILE_OR_URL and the options for reading it, which reach the command as one `given`."""

    def decorate(command: Command) -> Command:
        @click.argument("source", metavar="FILE_OR_URL" if required else "[FILE_OR_URL]", required=required)
        @click.option(
            "--last", type=click.IntRange(min=1), metavar="N", help="Only the last N periods or failures."
        )
        @filter_options
        @file_options
        @wraps(command)
        def with_reader(source: str | None, last: int | None, **options: Any) -> None:
            flags = {name: options.pop(name) for name in _READING_FLAGS}
            if source is None and (last or any(flags.values())):
                raise click.UsageError("--last, and the options for filtering and reading, go with a file.")
            command(given=None if source is None else Input(source, last, flags), **options)

        return with_reader

    return decorate
