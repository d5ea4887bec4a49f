"""One command for each release decision. The statistics are imported late, to keep `--help` quick."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from connectors.errors import InputError
from monitor.cli.options import GroupedCommand, file_options, filter_options, json_option

if TYPE_CHECKING:
    from monitor.findings import Finding
    from monitor.report.terminal.decisions import Answer
    from monitor.series.series import Series

Command = Callable[..., Any]

_READING_FLAGS: tuple[str, ...] = ("tracker", "filter", "bin", "as_of", "range", "kind", "timezone")
_READING_FLAGS += ("column", "date_order", "encoding", "sheet", "form", "skip_bad_rows")

_unreported = click.option(
    "--unreported", type=float, default=0.0, metavar="SHARE", help="Share never reported, as in 0.2."
)
_mission = click.option("--mission", type=float, help="Length of a run that should meet no failure.")
_output = click.option(
    "--output", type=click.Path(file_okay=False, path_type=Path), metavar="DIR", help="Draw the chart here."
)


@dataclass(frozen=True)
class Input:
    """A file or a URL, and how to read it."""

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
        """Return the failures as `fit_model` takes them, and their unit of time."""
        from monitor.findings.questions.planning import as_counted
        from monitor.report.terminal.decisions import unit_of

        _, series = self.read()
        return as_counted(series), unit_of(series)


def _reads_data(required: bool) -> Callable[[Command], Command]:
    """Adds FILE_OR_URL and the options for reading it, which reach the command as one `given`."""

    def decorate(command: Command) -> Command:
        @click.argument("source", metavar="FILE_OR_URL" if required else "[FILE_OR_URL]", required=required)
        @click.option(
            "--last", type=click.IntRange(min=1), metavar="N", help="Only the last N periods or failures."
        )
        @filter_options
        @file_options
        @wraps(command)
        def with_reader(source: str | None, last: int | None, **options: Any) -> Any:
            flags = {name: options.pop(name) for name in _READING_FLAGS}
            if source is None and (last or any(flags.values())):
                raise click.UsageError("--last, and the options for filtering and reading, go with a file.")
            return command(given=None if source is None else Input(source, last, flags), **options)

        return with_reader

    return decorate


def _prints_answer(command: Command) -> Command:
    """Adds --json, prints what the command returns, and turns its ValueError into a usage error."""

    @json_option
    @wraps(command)
    def printing(as_json: bool, **options: Any) -> None:
        from monitor.report.data.encoding import to_json

        try:
            figures, lines = command(**options)
        except InputError:
            raise
        except ValueError as error:
            raise click.UsageError(f"{str(error).rstrip('.')}.") from None
        click.echo(to_json(**figures) if as_json else "\n".join(lines))

    return printing


def _required(name: str, meaning: str) -> Callable[[Command], Command]:
    return click.option(name, type=float, required=True, help=meaning)


def _model_options(command: Command) -> Command:
    for option in (
        _reads_data(required=True),
        click.option("--method", type=click.Choice(["mle", "lse"]), default="mle", show_default=True),
        click.option(
            "--all-stages", is_flag=True, help="Fit a model to all the data, not the current stage."
        ),
        click.option("--equation", metavar="M(T)", help="A growth model of your own to go by."),
        click.option("--model", help="A growth model to go by, in place of the report's forecast."),
    ):
        command = option(command)
    return command


@click.group()
def certify() -> None:
    """Decide whether to release, or how much longer to test.

    Times and rates are in the data's own unit. For a tracker's bugs, that is weeks.

    \b
    Example:
      relmon certify chart --target 4 --at 0.1875,0.3125,1.25
    """


@certify.command(cls=GroupedCommand)
@_required("--target", "Highest acceptable failures per unit of time.")
@click.option(
    "--at", metavar="T1,T2,...", help="Times of the failures from the test's start, instead of a file."
)
@click.option("--until", type=float, help="Total test time, if the test ran on after the last failure.")
@click.option("--alpha", default=0.1, show_default=True, help="Risk of rejecting a good product.")
@click.option("--beta", default=0.1, show_default=True, help="Risk of accepting a bad product.")
@click.option("--gamma", default=2.0, show_default=True, help="How many times the target counts as bad.")
@_output
@_prints_answer
@_reads_data(required=False)
def chart(
    given: Input | None,
    target: float,
    at: str | None,
    until: float | None,
    output: Path | None,
    **risks: float,
) -> "Answer":
    """Accept, reject or keep testing, by the demonstration chart.

    \b
    Example:
      relmon certify chart --target 4 --at 0.1875,0.3125,1.25 --output charts
    """
    from monitor.report.terminal import decisions

    if (given is None) == (at is None and until is None):
        raise click.UsageError("Give either a file, or the test's times with --at and --until.")
    data, unit = (_typed_times(at, until), "") if given is None else given.counted()
    return decisions.chart(target, data, unit, output, **risks)


@certify.command("zero-failure")
@_required("--failures", "Failures met in testing.")
@_required("--time", "Total test time.")
@_required("--failure-free", "Test time since the last failure.")
@_required("--target", "Failures that customers may still meet.")
@_prints_answer
def zero_failure(**test: float) -> "Answer":
    """How long the test must run with no failure.

    \b
    Example:
      relmon certify zero-failure --failures 15 --time 500 --failure-free 50 --target 1
    """
    from monitor.report.terminal import decisions

    return decisions.zero_failure(**test)


@certify.command(cls=GroupedCommand)
@click.option("--target", "--intensity", "intensity", type=float, help="Target failures per unit of time.")
@click.option("--reliability", type=float, help="Target chance of no failure in a mission, as in 0.95.")
@_mission
@_unreported
@click.option("--unreported-final", type=float, metavar="SHARE", help="The share to which that moves.")
@click.option("--unreported-over", type=float, metavar="N", help="The failures over which. All by default.")
@_output
@_prints_answer
@_model_options
def target(given: Input, output: Path | None, **options: Any) -> "Answer":
    """The time to a target intensity or reliability.

    \b
    Example:
      relmon certify target failures.csv --reliability 0.9 --mission 8
    """
    from monitor.findings.questions.planning import ModelChoice, plan_for, with_constant_reporting_rate
    from monitor.report.terminal import decisions
    from monitor.stats.release import target_rate
    from monitor.stats.study.transforms import Unreported

    goal = {name: options.pop(name) for name in ("intensity", "reliability", "mission")}
    shares = [options.pop(name) for name in ("unreported", "unreported_final", "unreported_over")]
    if (goal["intensity"] is None) == (goal["reliability"] is None):
        raise click.UsageError("Give either --target, or --reliability with --mission.")
    finding, series = given.read()
    series, goal["unreported"] = with_constant_reporting_rate(series, Unreported(*shares))
    plan = plan_for(finding, series, target_rate(**goal), ModelChoice(**options), given.is_cut)
    return decisions.target(plan, output, **goal)


@certify.command(cls=GroupedCommand)
@_required("--fix-cost", "Cost of a failure found in test.")
@_required("--field-cost", "Cost of a failure found after release.")
@_required("--time-cost", "Cost of one unit of test time.")
@click.option("--life", type=float, help="Time from now until the product is retired.")
@_prints_answer
@_model_options
def cost(given: Input, **options: Any) -> "Answer":
    """The release time that costs least.

    \b
    Example:
      relmon certify cost failures.csv --fix-cost 100 --field-cost 1500 --time-cost 2000
    """
    from monitor.findings.questions.planning import ModelChoice, plan_for
    from monitor.report.terminal import decisions
    from monitor.stats.release import Costs

    finding, series = given.read()
    costs = Costs(*(options.pop(name) for name in ("fix_cost", "field_cost", "time_cost", "life")))
    plan = plan_for(finding, series, costs.break_even, ModelChoice(**options), given.is_cut)
    return decisions.cost(plan, costs)


@certify.command(cls=GroupedCommand)
@click.option("--failures", type=float, help="Number of failures, instead of a file.")
@click.option("--uptime", type=float, help="Time in operation, instead of a file.")
@click.option("--downtime", type=float, help="Total time lost to restarts and repairs.")
@_mission
@_unreported
@_prints_answer
@_reads_data(required=False)
def availability(
    given: Input | None, failures: float | None, uptime: float | None, **conditions: Any
) -> "Answer":
    """MTBF and availability at a constant failure rate.

    \b
    Example:
      relmon certify availability --failures 30 --uptime 1043.85 --downtime 1.5 --mission 10
    """
    from monitor.report.terminal import decisions

    if (failures is None, uptime is None) != (given is not None,) * 2:
        raise click.UsageError("Give either a file, or both --failures and --uptime.")
    data, unit = given.counted() if given else (None, "")
    return decisions.availability(data, unit, failures, uptime, **conditions)


@certify.command()
@click.argument("components", metavar="INTENSITY[:WEIGHT]...", nargs=-1, required=True)
@_unreported
@_prints_answer
def system(components: tuple[str, ...], unreported: float) -> "Answer":
    """A system's failure intensity, from its components'.

    A weight is the share of the system's time in which that component runs. It is 1 if left out.

    \b
    Example:
      relmon certify system 0.02 0.5:0.1 --unreported 0.2
    """
    from monitor.report.terminal import decisions

    parts = [(text if ":" in text else f"{text}:1").split(":", 1) for text in components]
    intensities, weights = (_numbers(column, "INTENSITY[:WEIGHT]") for column in zip(*parts, strict=True))
    return decisions.system(intensities, weights, unreported)


def _numbers(texts: list[str] | tuple[str, ...], option: str) -> list[float]:
    try:
        return [float(text) for text in texts]
    except ValueError:
        raise click.BadParameter(f"expected numbers, not {', '.join(texts)!r}.", param_hint=option) from None


def _typed_times(at: str | None, until: float | None) -> dict[str, Any]:
    times = [0.0, *(_numbers(at.split(","), "--at") if at else ())]
    if times != sorted(times):
        raise click.BadParameter(
            "times count from the test's start, so they cannot go back.", param_hint="--at"
        )
    if until is not None and not until >= times[-1]:
        raise click.BadParameter("the test cannot end before its last failure.", param_hint="--until")
    intervals = [later - earlier for earlier, later in pairwise(times)]
    return {"intervals": intervals, "tail": 0.0 if until is None else until - times[-1]}
