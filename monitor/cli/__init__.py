"""The relmon command. Command modules import the heavy libraries only when they run."""

import atexit
import gc
import logging
import sys

import click

from connectors.errors import InputError, TrackerError
from monitor.cli import logs
from monitor.cli.analyze import analyze
from monitor.cli.backtest import backtest
from monitor.cli.certify import certify
from monitor.cli.check import check
from monitor.cli.demo import demo
from monitor.cli.init import init
from monitor.cli.mute import mute, unmute
from monitor.cli.run import daemon, refresh
from monitor.cli.status import status
from monitor.errors import Failure


class _Commands(click.Group):
    def invoke(self, context: click.Context) -> None:
        # By default the collector sifts the libraries over and over as they load, and again at the exit.
        gc.set_threshold(50_000)
        atexit.register(gc.freeze)
        logs.start()
        try:
            super().invoke(context)
        except InputError as error:
            logging.getLogger(__name__).error("%s", error)
            sys.exit(2)
        except BrokenPipeError:
            raise  # click ends quietly, as a reader such as `head` expects
        except (Failure, TrackerError, OSError) as error:
            cause = (
                f"Cannot use {error.filename}: {error.strerror}."
                if isinstance(error, OSError) and error.filename
                else error
            )
            logging.getLogger(__name__).error("%s", cause)
            sys.exit(1)


@click.group(
    cls=_Commands,
    commands=[demo, analyze, init, check, refresh, daemon, status, mute, unmute, backtest, certify],
    context_settings={"help_option_names": ["-h", "--help"]},
    epilog="\b\nExample:\n  relmon analyze https://github.com/OWNER/REPO",
)
@click.version_option(package_name="relmon")
def main() -> None:
    """Watch an issue tracker for reliability regressions, and forecast the bugs to come."""
