"""relmon status"""

import sys
from pathlib import Path

import click

from monitor.cli.options import config_option, example, json_option


@click.command(epilog=example("relmon status || echo 'relmon needs attention'"))
@config_option
@json_option
def status(config_path: Path, as_json: bool) -> None:
    """Show the daemon's health. Exits 1 when it is unhealthy."""
    from monitor.cli.inputs import configured_pipeline
    from monitor.findings.health import check_health
    from monitor.report.terminal.health import health_json, show_health

    with configured_pipeline(config_path, logins=False) as pipeline:
        health = check_health(pipeline.store, pipeline.config, pipeline.clock.now())
    if as_json:
        print(health_json(health))
    else:
        show_health(health, pipeline.config.timezone)
    sys.exit(1 if health.problems else 0)
