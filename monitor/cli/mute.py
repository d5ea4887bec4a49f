"""relmon mute and relmon unmute"""

from datetime import datetime
from pathlib import Path

import click

from monitor.cli.options import config_option, example


@click.command(
    short_help="Hold back a series' alerts.",
    epilog=example("relmon mute app --until 2027-03-14 --note 'Bug hunt'", "relmon mute app/Networking"),
)
@click.argument("series")
@click.option("--until", type=click.DateTime(["%Y-%m-%d"]), metavar="DATE", help="The mute's last day.")
@click.option("--note", default="", metavar="TEXT", help="Why. The report and `status` show it.")
@config_option
def mute(series: str, until: datetime | None, note: str, config_path: Path) -> None:
    """Hold back the alerts of a series and its parts, or of one part.

    A failing source is still reported. A regression that outlasts the mute is sent when the mute ends.
    """
    from monitor.cli.inputs import configured_pipeline
    from monitor.pipeline.muting import mute_series
    from monitor.report.terminal.health import show_mute

    with configured_pipeline(config_path, logins=False) as pipeline:
        show_mute(mute_series(pipeline, series, until and until.date(), note))


@click.command(epilog=example("relmon unmute app"))
@click.argument("series")
@config_option
def unmute(series: str, config_path: Path) -> None:
    """Let a muted series alert again."""
    from monitor.cli.inputs import configured_pipeline
    from monitor.pipeline.muting import unmute_series
    from monitor.report.terminal.health import show_unmuted

    with configured_pipeline(config_path, logins=False) as pipeline:
        show_unmuted(series, *unmute_series(pipeline, series))
