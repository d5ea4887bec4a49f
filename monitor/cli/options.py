"""Options that several commands share. A flag has the name of its config key."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]


def _together(*options: Decorator) -> Decorator:
    def decorate(command: Callable[..., Any]) -> Callable[..., Any]:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


def example(*lines: str) -> str:
    return "\b\nExample:\n" + "\n".join(f"  {line}" for line in lines)


config_option: Decorator = click.option(
    "--config", "config_path", type=click.Path(path_type=Path), default="relmon.yaml", show_default=True,
    metavar="FILE", help="The config.",
)  # fmt: skip
json_option: Decorator = click.option("--json", "as_json", is_flag=True, help="Print JSON instead of text.")
type_option: Decorator = click.option(
    "--type", "tracker", metavar="TRACKER",
    help="The kind of tracker, as a source's type, where its address does not tell.",
)  # fmt: skip

filter_options = _together(
    click.option(
        "--filter", multiple=True, metavar="FIELD=A,B", help="Count only these, as in 'severity>=major'."
    ),
    click.option("--bin", metavar="LENGTH", help="day, week (the default), month, or a length such as 10d."),
    click.option(
        "--as-of", type=click.DateTime(["%Y-%m-%d"]), metavar="DATE", help="Look as on that day's start."
    ),
    click.option("--timezone", metavar="ZONE", help="For periods, and for times that name no zone."),
)

series_options = _together(
    filter_options,
    click.option("--horizon", metavar="N", help="Periods to forecast. A quarter by default."),
    click.option("--exposure", metavar="FILE", help="A CSV of sites, users or test hours."),
)

file_options = _together(
    type_option,
    click.option(
        "--column", multiple=True, metavar="FIELD=HEADER", help="Which column of a file holds a field."
    ),
    click.option("--date-order", metavar="dmy|mdy|ymd", help="For a file whose dates are ambiguous."),
    click.option("--encoding", metavar="NAME", help="A file's encoding, such as cp1252."),
    click.option("--sheet", metavar="NAME", help="The sheet of a workbook."),
    click.option("--form", metavar="FORM", help="Failure data as times, intervals, counts or cumulative."),
    click.option("--skip-bad-rows", is_flag=True, help="Name the rows that cannot be read, and go on."),
)

comparison_options = _together(
    click.option("--models", metavar="all|A,B", help="Fit, validate and rank these growth models."),
    click.option("--method", metavar="mle|lse", help="Maximum likelihood (the default) or least squares."),
    click.option("--fit-range", metavar="FIRST-LAST", help="The periods or failures to fit."),
    click.option("--validation-range", metavar="FIRST-LAST", help="Those on which predictions are judged."),
    click.option("--window", metavar="N", help="Fit only the latest N at each step."),
    click.option("--refit-every", metavar="N", help="Steps between refits."),
    click.option("--mission", metavar="TIME", help="The time over which reliability is given."),
    click.option("--smoothing", metavar="N", help="Points in the moving average that is drawn."),
    click.option("--unreported", metavar="SHARE", help="The share of failures that nobody reports."),
    click.option("--confidence", metavar="LEVEL", help="Of the parameters' intervals. 0.95 by default."),
)
