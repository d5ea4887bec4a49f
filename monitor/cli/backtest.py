"""relmon backtest"""

import sys
from pathlib import Path
from typing import Any

import click

from connectors.errors import InputError
from monitor.cli.options import config_option, example, file_options, json_option, series_options


@click.command(
    short_help="Replay alerts and forecasts on your own history.",
    epilog=example("relmon backtest", "relmon backtest export.csv --filter component=Networking"),
)
@click.argument("targets", metavar="[FILE_OR_URL]...", nargs=-1)
@config_option
@json_option
@series_options
@file_options
def backtest(targets: tuple[str, ...], config_path: Path, as_json: bool, **flags: Any) -> None:
    """Show how the alerts, waves and forecasts would have done on your own history.

    Replays every series of the config, or the one file or address that is given.
    """
    from monitor.cli.inputs import configured_pipeline, one_off_pipeline, pull_and_assess
    from monitor.findings.questions.backtest import backtest_of
    from monitor.findings.source import with_all_waves
    from monitor.report.terminal.backtest import backtests_json, show_backtests

    if not targets and any(value for name, value in flags.items() if name != "as_of"):
        raise InputError(
            "Those options need a file or an address. For a config's series, set them in the config."
        )
    with one_off_pipeline(targets, flags) if targets else configured_pipeline(config_path) as pipeline:
        findings = pull_and_assess(pipeline, flags["as_of"], one_off=bool(targets))
        findings, zone = with_all_waves(findings), pipeline.config.timezone
    results = {
        finding.name: backtest_of(finding, finding.assessment) for finding in findings if finding.assessment
    }
    if as_json:
        print(backtests_json(results, findings))
    else:
        show_backtests(results, findings, zone)
    sys.exit(1 if any(finding.failure or finding.source.problem for finding in findings) else 0)
