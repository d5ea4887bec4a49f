"""Real processes, with real signals."""

import json
import re
import signal
import subprocess
import sys
import threading
from datetime import UTC, datetime, timedelta

import pytest
import requests

from tests.connectors.standins.flavours import FLAVOURS
from tests.connectors.support import is_listing, on_listing
from tests.support import bug, pipeline_for, stored_ids, wait_until, write_config


@pytest.fixture
def start(tmp_path):
    processes = []

    def start(*arguments):
        log = tmp_path / f"log-{len(processes)}"
        with log.open("w") as errors:
            command = [sys.executable, "-m", "monitor", *arguments]
            process = subprocess.Popen(
                command, cwd=tmp_path, stdout=subprocess.PIPE, stderr=errors, text=True
            )
        process.log = log.read_text
        processes.append(process)
        return process

    yield start
    for process in processes:
        process.kill()
        process.communicate()


@pytest.fixture
def tracker():
    first = datetime.now(UTC) - timedelta(days=300)
    with FLAVOURS["jira-dc"](
        [bug(first + timedelta(hours=14 * n)) for n in range(500)], page_cap=50
    ) as server:
        yield server


def hold_page(tracker, number):
    reached, release = threading.Event(), threading.Event()

    def hold():
        reached.set()
        release.wait(90)

    tracker.fault = on_listing(number, hold)
    return reached, release


def test_a_pull_killed_in_the_middle_resumes_with_nothing_lost_or_doubled(tmp_path, start, tracker, relmon):
    write_config(tmp_path, sources={"web": tracker.config})
    reached, release = hold_page(tracker, 7)
    process = start("refresh")
    assert reached.wait(90)
    process.send_signal(signal.SIGKILL)
    assert process.wait() == -signal.SIGKILL
    release.set()

    with pipeline_for(tmp_path, sources={"web": tracker.config}) as pipeline:
        assert 250 <= len(stored_ids(pipeline)) <= 300
        tracker.fault = None
        tracker.requests.clear()
        (series,) = json.loads(relmon("refresh", "--json").stdout)["series"]
        assert stored_ids(pipeline) == sorted(tracker.ids())
    assert sum(series["counts"]) + series["so_far"] == 500
    assert sum(map(is_listing, tracker.requests)) < 10


def test_sigterm_finishes_the_page_in_hand(tmp_path, start, tracker):
    write_config(tmp_path, sources={"web": tracker.config})
    reached, release = hold_page(tracker, 1)
    process = start("daemon")
    assert reached.wait(90)
    assert "Serving" not in process.log()
    process.terminate()
    wait_until(lambda: "Stopping" in process.log())
    assert process.poll() is None
    release.set()
    assert process.wait(90) == 0
    with pipeline_for(tmp_path, sources={"web": tracker.config}) as pipeline:
        assert len(stored_ids(pipeline)) == 50


def test_a_standby_takes_over_and_refresh_is_safe_beside_it(
    tmp_path, start, tracker, mailbox, database_url, relmon
):
    yesterday = f"{datetime.now(UTC) - timedelta(days=1):%a %H:%M}"
    schedule = {"refresh": "3s", "report": yesterday}
    write_config(
        tmp_path,
        database=database_url,
        sources={"web": tracker.config},
        email=mailbox.config,
        schedule=schedule,
    )
    first = start("daemon")
    wait_until(lambda: mailbox.accepted)
    second = start("daemon")
    wait_until(lambda: "Standing by" in second.log())
    assert relmon("refresh").exit_code == 0
    assert relmon("status").exit_code == 0

    first.kill()
    wait_until(lambda: "Running." in second.log())
    tracker.put(bug(datetime.now(UTC)))
    wait_until(lambda: json.loads(relmon("status", "--json").stdout)["sources"][0]["issues"] == 501)
    second.terminate()
    assert second.wait(90) == 0
    assert len(mailbox.accepted) == 1
    assert "Error" not in first.log() + second.log()


def test_the_daemon_serves_and_takes_a_mute_in_the_middle_of_a_pull(tmp_path, start, tracker, relmon):
    write_config(tmp_path, sources={"web": tracker.config}, web={"password": "s3cret"})
    reached, release = hold_page(tracker, 2)
    process = start("daemon", "--listen", "127.0.0.1:0")
    assert reached.wait(90)
    root = re.search(r"Serving the pages at (\S+)", process.log())[1]

    def get(path):
        return requests.get(root + path, auth=("anyone", "s3cret"), timeout=60)

    assert (get("healthz").status_code, get("").status_code) == (503, 503)
    assert relmon("mute", "web", "--note", "Bug hunt").exit_code == 0
    release.set()
    wait_until(lambda: get("healthz").ok)
    assert (get("").status_code, relmon("status").exit_code) == (200, 0)
    assert get("series/web.json").json()["series"][0]["mute"]["note"] == "Bug hunt"
    assert 'relmon_muted{series="web",source="web"} 1.0' in get("metrics").text
    process.terminate()
    assert process.wait(90) == 0
    assert "Error" not in process.log()


def test_help_imports_no_heavy_library():
    script = "import sys, monitor.cli; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", script], text=True).split())
    assert "click" in loaded
    assert not loaded & {"numpy", "scipy", "matplotlib", "sqlalchemy", "pydantic", "requests", "rich"}
