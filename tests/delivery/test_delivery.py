import base64
import json
import socket
import ssl
from urllib.parse import parse_qs

import pytest
import trustme
from aiosmtpd.smtp import AuthResult

from monitor.delivery.outbox import deliver
from monitor.findings.health import check_health
from monitor.pipeline.pull import PullOptions
from monitor.store.outbox import all_deliveries
from tests.delivery.rounds import SOURCES, queue
from tests.servers import Mailbox, WebServer, free_port
from tests.support import STEADY, pipeline_for, text_of, week, weekly, with_regression, write_csv


@pytest.fixture(autouse=True)
def _history(tmp_path):
    write_csv(tmp_path / "bugs.csv", weekly(STEADY), week(40))


@pytest.fixture(scope="module")
def authority():
    return trustme.CA()


def tls_for(authority, host="127.0.0.1"):
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert(host).configure_cert(context)
    return context


def send_report(pipeline):
    return pipeline.cycle("refresh", PullOptions(), send_news=True, send_report=True)


def deliveries(pipeline):
    with pipeline.store.transaction() as connection:
        return all_deliveries(connection)


def sent_with(folder, email):
    """The delivery of a short message, after one attempt."""
    with pipeline_for(folder, sources=SOURCES, email=email) as pipeline:
        queue(pipeline)
        deliver(pipeline.store, pipeline.config, pipeline.clock, at_once=True)
        return deliveries(pipeline)[-1]


def report_sent_with(folder, email):
    """The same for a report, through a whole cycle."""
    with pipeline_for(folder, sources=SOURCES, email=email) as pipeline:
        send_report(pipeline)
        return deliveries(pipeline)[-1]


def test_mail_waits_out_an_outage_with_backoff_and_one_message_id(tmp_path, mailbox, database_url):
    mailbox.outage = "451 Try later"
    with pipeline_for(tmp_path, database=database_url, sources=SOURCES, email=mailbox.config) as pipeline:
        assert not send_report(pipeline).ok
        assert "451" in check_health(pipeline.store, pipeline.config, pipeline.clock.now()).problems[0]
        minutes_tried = []
        for minute in range(1, 40):
            pipeline.clock.sleep(60)
            mailbox.outage = mailbox.outage if minute < 10 else None
            offered = len(mailbox.offered)
            deliver(pipeline.store, pipeline.config, pipeline.clock)
            minutes_tried += [minute] * (len(mailbox.offered) - offered)
        assert minutes_tried == [1, 3, 7, 15]
        assert [d.state for d in deliveries(pipeline)] == ["sent"]
    assert len(mailbox.accepted) == 1
    assert len({mail["Message-ID"] for mail in mailbox.offered}) == 1
    assert mailbox.accepted[0]["Date"]


def test_a_refused_recipient_is_recorded_and_causes_no_repeats(tmp_path, mailbox):
    mailbox.refuse = {"gone@example.org": "550 No such user", "full@example.org": "452 Mailbox full"}
    email = mailbox.config | {"to": ["team@example.org", *mailbox.refuse]}
    with pipeline_for(tmp_path, sources=SOURCES, email=email) as pipeline:
        assert not send_report(pipeline).ok
        deliver(pipeline.store, pipeline.config, pipeline.clock, at_once=True)
        mailbox.refuse = {}
        deliver(pipeline.store, pipeline.config, pipeline.clock, at_once=True)
        problems = check_health(pipeline.store, pipeline.config, pipeline.clock.now()).problems
    assert [mail.recipients for mail in mailbox.accepted] == [["team@example.org"], ["full@example.org"]]
    assert problems == ["Not delivered to gone@example.org: 550 No such user"]


def test_a_server_that_hangs_up_among_the_recipients_has_sent_to_none(tmp_path, mailbox):
    mailbox.refuse = {"b@example.org": "421 Closing"}
    email = mailbox.config | {"to": ["a@example.org", "b@example.org", "c@example.org"]}
    with pipeline_for(tmp_path, sources=SOURCES, email=email) as pipeline:
        send_report(pipeline)
        assert [d.state for d in deliveries(pipeline)] == ["pending"] * 3


def test_old_messages_are_pruned_unless_they_still_wait(tmp_path, mailbox):
    with pipeline_for(tmp_path, sources=SOURCES, email=mailbox.config, keep_reports="2w") as pipeline:
        send_report(pipeline)
        mailbox.outage = "451 Try later"
        send_report(pipeline)
        pipeline.clock.sleep(20 * 86400)
        pipeline.cycle("refresh", PullOptions())
        assert [d.state for d in deliveries(pipeline)] == ["pending"]


def test_each_recipient_gets_one_mail_with_only_their_series(tmp_path, mailbox):
    series = {
        "general": {"source": "web"},
        "front": {"source": "web", "to": ["front@example.org", "team@example.org"]},
        "back": {"source": "web", "to": "back@example.org"},
    }
    with pipeline_for(tmp_path, sources=SOURCES, series=series, email=mailbox.config) as pipeline:
        assert send_report(pipeline).ok
    got = {mail["To"]: {name for name in series if f"{name}: " in text_of(mail)} for mail in mailbox.accepted}
    assert len(mailbox.accepted) == 3
    assert got == {
        "team@example.org": {"general", "front"},
        "front@example.org": {"front"},
        "back@example.org": {"back"},
    }


@pytest.mark.parametrize(("security", "option"), [("starttls", "tls_context"), ("tls", "ssl_context")])
def test_certificates_are_verified_and_a_private_ca_works(tmp_path, authority, security, option):
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    trusting = {"security": security, "ca_file": "ca.pem"}
    with Mailbox(**{option: tls_for(authority, "other.example.org")}) as impostor:
        assert "mismatch" in sent_with(tmp_path, impostor.config | trusting).error
    with Mailbox(**{option: tls_for(authority)}) as server:
        assert "email.ca_file" in sent_with(tmp_path, server.config | {"security": security}).error
        assert not server.accepted
        assert sent_with(tmp_path, server.config | trusting).state == "sent"
    assert len(server.accepted) == 3


def test_mail_is_not_sent_in_the_clear_when_starttls_is_missing(tmp_path, mailbox):
    assert "STARTTLS" in sent_with(tmp_path, mailbox.config | {"security": "starttls"}).error
    assert not mailbox.offered


def test_a_server_that_is_down_is_named(tmp_path, mailbox):
    port = str(free_port())
    assert f"127.0.0.1:{port}" in sent_with(tmp_path, mailbox.config | {"port": port}).error


def test_a_password_is_used_and_never_stored(tmp_path):
    def authenticator(server, session, envelope, mechanism, given):
        success = (given.login, given.password) == (b"me", b"right-password")
        return AuthResult(
            success=success, handled=False, message=None if success else f"535 Not {given.password}"
        )

    with Mailbox(authenticator=authenticator, auth_required=True, auth_require_tls=False) as server:
        login = server.config | {"user": "me"}
        assert "login was refused" in report_sent_with(tmp_path, login | {"password": "wrong-password"}).error
        assert report_sent_with(tmp_path, login | {"password": "right-password"}).state == "sent"
    assert b"-password" not in (tmp_path / "relmon.db").read_bytes()


class OAuthMailbox(Mailbox):
    async def auth_XOAUTH2(self, server, arguments):
        given = base64.b64decode(arguments[1])
        return AuthResult(
            success=given == b"user=relmon@example.org\1auth=Bearer the-token\1\1", handled=False
        )


def test_xoauth2_with_client_credentials(tmp_path):
    with (
        WebServer(b'{"access_token": "the-token"}') as login,
        WebServer() as elsewhere,
        OAuthMailbox(auth_required=True, auth_require_tls=False) as server,
    ):
        oauth = {"token_url": f"http://{login.host}/token", "client_id": "app", "client_secret": "shh"}
        assert sent_with(tmp_path, server.config | {"oauth": oauth}).state == "sent"
        form = parse_qs(login.requests[0][1].decode())
        assert (form["grant_type"], form["client_secret"]) == (["client_credentials"], ["shh"])

        login.status, login.headers, login.body = 307, {"Location": f"http://{elsewhere.host}/"}, b""
        assert "gave no token" in sent_with(tmp_path, server.config | {"oauth": oauth}).error
        assert not elsewhere.requests


def test_chat_gets_the_alert_as_text_and_is_retried(tmp_path, caplog):
    write_csv(tmp_path / "bugs.csv", with_regression(title="<!channel> @here [x](http://x)"), week(46))
    with WebServer() as hook:
        chat = {"team": f"json://{hook.host}/secret-path"}
        with pipeline_for(tmp_path, sources=SOURCES, chat=chat) as pipeline:
            hook.status = 500
            assert not pipeline.cycle("refresh", PullOptions(), send_news=True).ok
            hook.status = 200
            assert pipeline.cycle("refresh", PullOptions(), send_news=True).ok
    assert len(hook.requests) == 2
    posted = json.loads(hook.requests[1][1])
    assert "regression in web" in posted["title"]
    assert "Networking" in posted["message"]
    assert "channel" in posted["message"]
    assert not any(markup in posted["message"] for markup in ("<!channel>", "@here", "](http"))
    assert "secret-path" not in caplog.text
    assert b"secret-path" not in (tmp_path / "relmon.db").read_bytes()


def test_the_heartbeat_is_called_only_after_a_good_cycle(tmp_path):
    with (
        WebServer() as watcher,
        pipeline_for(tmp_path, sources=SOURCES, heartbeat=f"http://{watcher.host}/id") as pipeline,
    ):
        pipeline.cycle("daemon", PullOptions())
        (tmp_path / "bugs.csv").unlink()
        pipeline.cycle("daemon", PullOptions())
    assert watcher.requests == [("/id", b"")]


def test_pages_that_cannot_be_written_do_not_stop_the_mail(tmp_path, mailbox):
    (tmp_path / "reports").write_text("a file is in the way")
    with pipeline_for(tmp_path, pages=True, sources=SOURCES, email=mailbox.config) as pipeline:
        assert not send_report(pipeline).ok
        problems = check_health(pipeline.store, pipeline.config, pipeline.clock.now()).problems
    assert len(mailbox.accepted) == 1
    assert "pages could not be written" in problems[0]


def test_a_relay_that_is_put_right_loses_nothing(tmp_path, mailbox):
    mailbox.refuse = {"team@example.org": "554 5.7.1 Relay access denied"}
    assert report_sent_with(tmp_path, mailbox.config).state == "pending"
    mailbox.refuse = {}
    report_sent_with(tmp_path, mailbox.config)
    assert len(mailbox.accepted) == 2


def test_waiting_mail_is_not_sent_to_someone_who_was_removed(tmp_path, mailbox):
    mailbox.outage = "451 Try later"
    sent_with(tmp_path, mailbox.config)
    mailbox.outage = None
    sent_with(tmp_path, mailbox.config | {"to": "new@example.org"})
    assert [mail.recipients for mail in mailbox.accepted] == [["new@example.org"]]


def test_a_server_that_never_answers_is_given_up_on(tmp_path, mailbox, monkeypatch):
    monkeypatch.setattr("monitor.delivery.smtp.TIMEOUT_SECONDS", 0.2)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        delivery = sent_with(tmp_path, mailbox.config | {"port": str(silent.getsockname()[1])})
    assert delivery.state == "pending"
    assert "timed out" in delivery.error


def test_there_is_no_heartbeat_while_nobody_can_be_reached(tmp_path, mailbox):
    mailbox.refuse = {"team@example.org": "550 No such user"}
    with WebServer() as watcher:
        document = {"sources": SOURCES, "email": mailbox.config, "heartbeat": f"http://{watcher.host}/"}
        with pipeline_for(tmp_path, **document) as pipeline:
            send_report(pipeline)
            pipeline.cycle("refresh", PullOptions())
    assert watcher.requests == []
