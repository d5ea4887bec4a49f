"""Options that several commands share. A flag has the name of its config key."""

from collections.abc import Callable
from functools import partial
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


class _GroupedOption(click.Option):
    def __init__(self, *names: Any, heading: str, **settings: Any) -> None:
        super().__init__(*names, **settings)
        self.heading = heading


class GroupedCommand(click.Command):
    """Its help lists the options under headings, the everyday ones first."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        groups: dict[str, list[tuple[str, str]]] = {"Options": []}
        for option in self.get_params(ctx):
            if isinstance(option, click.Option) and (record := option.get_help_record(ctx)):
                groups.setdefault(getattr(option, "heading", "Options"), []).append(record)
        for heading, records in groups.items():
            with formatter.section(heading):
                formatter.write_dl(records)


def _under(heading: str) -> Callable[..., Decorator]:
    return partial(click.option, cls=_GroupedOption, heading=heading)


def example(*lines: str) -> str:
    return "\b\nExample:\n" + "\n".join(f"  {line}" for line in lines)


config_option: Decorator = click.option(
    "--config", "config_path", type=click.Path(path_type=Path), default="relmon.yaml", show_default=True,
    metavar="FILE", help="The config.",
)  # fmt: skip
json_option: Decorator = click.option("--json", "as_json", is_flag=True, help="Print JSON instead of text.")
type_option: Decorator = click.option(
    "--type", "tracker", metavar="TRACKER",
    help="The kind of tracker, as a source's type, where its URL does not tell.",
)  # fmt: skip

filter_options = _together(
    click.option(
        "--filter", multiple=True, metavar="FIELD=A,B", help="Count only these, as in 'severity>=major'."
    ),
    click.option(
        "--bin", metavar="LENGTH", help="day, week (the default), month, quarter, or a length such as 10d."
    ),
    click.option(
        "--as-of", type=click.DateTime(["%Y-%m-%d"]), metavar="DATE", help="Look as on that day's start."
    ),
    click.option("--range", metavar="FIRST-LAST", help="Use only these periods or failures, counted from 1."),
    click.option("--kind", metavar="KIND", help="project, release or test. Guessed if it is not given."),
    click.option("--timezone", metavar="ZONE", help="For periods, and for times that name no zone."),
)

series_options = _together(
    filter_options,
    click.option("--horizon", metavar="N", help="Periods to forecast. A quarter by default."),
    click.option("--exposure", metavar="FILE", help="A CSV of sites, users or test hours."),
)

_file = _under("Reading a file")
file_options = _together(
    type_option,
    _file("--column", multiple=True, metavar="FIELD=HEADER", help="Which column of a file holds a field."),
    _file("--date-order", metavar="dmy|mdy|ymd", help="For a file whose dates are ambiguous."),
    _file("--encoding", metavar="NAME", help="A file's encoding, such as cp1252."),
    _file("--sheet", metavar="NAME", help="The sheet of a workbook."),
    _file("--form", metavar="FORM", help="Failure data as times, intervals, counts or cumulative."),
    _file("--skip-bad-rows", is_flag=True, help="Name the rows that cannot be read, and go on."),
)

_models = _under("Comparing growth models")
_validation = _under("Validating them")
_outlook = _under("What they report")
_transform = _under("Changing their data first")
comparison_options = _together(
    _models("--models", metavar="all|A,B", help="Fit, validate and rank these growth models."),
    _models("--equation", metavar="M(T)", help="Add a model of your own, such as 'a*(1-exp(-b*t))'."),
    _models("--method", metavar="mle|lse", help="Maximum likelihood (the default) or least squares."),
    _models("--weights", metavar="A=2,B=1", help="Add a combination of models with these weights."),
    _models("--no-combinations", "combinations", flag_value="no", help="Rank single models only."),
    _models("--schneidewind-start", metavar="S", help="Its first period in full. Chosen by default."),
    _models("--schneidewind-pool", is_flag=True, help="Pool the periods before it, not drop them."),
    _validation("--fit-range", metavar="FIRST-LAST", help="The periods or failures to fit."),
    _validation("--validation-range", metavar="FIRST-LAST", help="Those on which predictions are judged."),
    _validation("--window", metavar="N", help="Fit only the latest N at each step."),
    _validation("--refit-every", metavar="N", help="Steps between refits."),
    _validation("--final-faults", metavar="N", help="Found in the end, to judge each model's total."),
    _outlook("--mission", metavar="TIME", help="The time over which reliability is given."),
    _outlook("--confidence", metavar="LEVEL", help="Of the parameters' intervals. 0.95 by default."),
    _outlook("--smoothing", metavar="N", help="Points in the moving average that is drawn."),
    _outlook("--unreported", metavar="SHARE", help="The share of failures that nobody reports."),
    _outlook("--unreported-final", metavar="SHARE", help="The share to which it moves."),
    _outlook("--unreported-over", metavar="N", help="The failures over which it moves. All by default."),
    _transform("--time-scale", metavar="FACTOR", help="Multiply every time by this."),
    _transform("--to-counts", metavar="LENGTH", help="Count failure times in periods of this length."),
    _transform("--regroup", metavar="N", help="Join every N periods into one."),
    _transform("--smooth-data", metavar="N", help="Fit a moving average over N points."),
)
