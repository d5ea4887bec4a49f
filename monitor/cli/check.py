"""relmon check"""

import sys
from pathlib import Path

import click

from monitor.cli import logs
from monitor.cli.options import config_option, example

_MARKS = {
    "ok": ("✓", "green"),
    "warning": ("Warning:", "yellow"),
    "failed": ("✕ Failed:", "bold red"),
    "info": ("·", ""),
}


@click.command(short_help="Test the config, logins and mail server.", epilog=example("relmon check --send"))
@config_option
@click.option("--send", is_flag=True, help="Also send a test message to every recipient.")
def check(config_path: Path, send: bool) -> None:
    """Test the config, logins, database and mail server, with no long pull."""
    from monitor.config.load import load_config
    from monitor.pipeline.preflight import run_checks
    from monitor.report.terminal.console import say

    config = load_config(config_path)
    logs.start(config.redact)
    say(f"✓ Config: {config_path}", "green")
    failed = False
    for result, text in run_checks(config, send):
        mark, style = _MARKS[result]
        say(f"{mark} {config.redact(text)}", style)
        failed |= result == "failed"
    sys.exit(1 if failed else 0)
