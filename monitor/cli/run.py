"""relmon refresh and relmon daemon"""

import logging
import signal
import sys
import threading
from pathlib import Path

import click

from connectors.clock import Clock, Stopping
from connectors.errors import InputError
from monitor.cli import logs
from monitor.cli.gate import fail_on_option, finish, require_target
from monitor.cli.options import config_option, example, json_option
from monitor.errors import Failure, StoreError

log = logging.getLogger(__name__)


@click.command(epilog=example("relmon refresh --send", "relmon refresh --fail-on regression,wave"))
@config_option
@click.option("--send", is_flag=True, help="Also send the report, and any alerts that are new.")
@click.option("--full", is_flag=True, help="List every issue again, which notices deleted ones.")
@click.option("--accept-removals", is_flag=True, help="Like --full, even if many issues have gone.")
@json_option
@fail_on_option
def refresh(
    config_path: Path, send: bool, full: bool, accept_removals: bool, as_json: bool, fail_on: set[str]
) -> None:
    """Pull, assess and write the report now."""
    from monitor.cli.inputs import configured_pipeline, log_warnings
    from monitor.pipeline.pull import PullOptions
    from monitor.report.data.findings import findings_json
    from monitor.report.terminal.findings import show_results

    with configured_pipeline(config_path) as pipeline:
        if send and not pipeline.config.tells_anyone:
            raise InputError(f"--send needs an `email` or `chat` section in {config_path}.")
        require_target(pipeline.config, fail_on)
        _stop_on(pipeline.clock, signal.SIGTERM)
        try:
            with pipeline.exclusive(), logs.progress_bars() as progress:
                options = PullOptions(
                    full=full or accept_removals, accept_removals=accept_removals, progress=progress
                )
                outcome = pipeline.cycle("refresh", options, send_news=send, send_report=send)
        except Stopping:
            raise Failure("Stopped. The next refresh goes on from here.") from None
    log_warnings(outcome.findings)
    if as_json:
        print(findings_json(outcome.findings))
    else:
        show_results(outcome.findings, pipeline.config, outcome.index)
    finish(outcome.findings, fail_on, outcome.ok)


@click.command(
    short_help="Refresh, alert and mail on a schedule.",
    epilog=example("relmon daemon --listen 127.0.0.1:8080", "relmon daemon --once --config relmon.yaml"),
)
@config_option
@click.option("--listen", metavar="HOST:PORT", help="Also serve the pages, /metrics and /healthz there.")
@click.option("--once", is_flag=True, help="Pull, send whatever is due, and exit. For cron and CI jobs.")
def daemon(config_path: Path, listen: str | None, once: bool) -> None:
    """Refresh on a schedule, alert at once, and mail weekly."""
    if once and listen:
        raise InputError("--once serves no pages, so it cannot be used with --listen.")
    clock = Clock()
    _stop_on(clock, signal.SIGTERM, signal.SIGINT)

    from monitor.config.load import load_config
    from monitor.daemon import Daemon
    from monitor.daemon.failures import PATIENCE, Failures
    from monitor.pipeline import Pipeline
    from monitor.store.database import open_store

    config = load_config(config_path)
    logs.start(config.redact, timestamps=True)
    endpoint = None if once else config.web.endpoint(listen)
    if endpoint:  # served pages can share their script
        config = config.model_copy(update={"web": config.web.model_copy(update={"listen": endpoint})})
    if not config.tells_anyone:
        log.warning("The config has no `email` or `chat`, so nobody will be told.")
    try:
        with open_store(config.database) as store:
            pipeline = Pipeline(config, store, clock)
            if once:
                sys.exit(0 if Daemon(pipeline).run_once() else 1)
            elif endpoint:
                from monitor.daemon.server import run_and_serve

                run_and_serve(pipeline, endpoint)
            else:
                Daemon(pipeline).run()
    except StoreError as error:
        # A service manager starts it again and again, and nobody may be reading its log.
        Failures(config).add(config.redact(str(error)), clock.now(), patience=1 if once else PATIENCE)
        raise


def _stop_on(clock: Clock, *signals: signal.Signals) -> None:
    """Only a flag is set, so the page or message in hand is finished."""

    def stop() -> None:
        clock.stop.set()
        log.info("Stopping, once the work in hand is finished.")

    def on_signal(*_: object) -> None:
        # On a thread of its own, since the signal may interrupt one that holds the flag's lock or the log's.
        if not clock.stop.is_set():
            threading.Thread(target=stop).start()

    for number in signals:
        signal.signal(number, on_signal)
