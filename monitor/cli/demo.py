"""relmon demo"""

from pathlib import Path

import click

from monitor.cli.options import example


@click.command(short_help="Run the whole pipeline offline.", epilog=example("relmon demo --output demo"))
@click.option(
    "--output",
    type=click.Path(file_okay=False, path_type=Path),
    default="relmon-demo",
    show_default=True,
    metavar="DIR",
    help="Where to write the report and the mail.",
)
def demo(output: Path) -> None:
    """Run the whole pipeline offline, on published and simulated data."""
    from monitor.demo import run_demo
    from monitor.report.terminal.console import say
    from monitor.report.terminal.findings import show_results

    config, findings, index, mail = run_demo(output)
    show_results(findings, config, index)
    say(f"Mail: {mail.absolute()}")
    say()
    say(
        "The tropico-r series are a telephone exchange's published failures. Their paper (Kanoun et al., "
        "1991) expects 4 more in 9 periods, and gives one site a residual rate of 0.003 a day."
    )
