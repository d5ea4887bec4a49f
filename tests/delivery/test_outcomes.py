"""What real mail servers answer, and what becomes of the message."""

import asyncio
import email.policy
import json
import smtplib
import socket
import ssl
import threading
from contextlib import suppress

import pytest
from aiosmtpd.smtp import MISSING, AuthResult
from hypothesis import given
from hypothesis import strategies as st

from monitor.config.sections import EmailSettings
from monitor.delivery import outcomes
from monitor.delivery.smtp import send_mail
from monitor.report.mail.messages import RenderedMessage
from monitor.report.mail.mime import to_mime
from monitor.report.terminal.health import health_json
from tests.delivery.rounds import SOURCES, health, queue, states_after_a_round
from tests.servers import Mailbox, free_port
from tests.support import MONDAY, pipeline_for, text_of


@pytest.fixture
def pipeline(tmp_path, mailbox):
    with pipeline_for(tmp_path, sources=SOURCES, email=mailbox.config) as pipeline:
        yield pipeline


@pytest.mark.parametrize(
    ("reply", "is_dead"),
    [
        ("504 5.5.2 <box>: Helo command rejected: need fully-qualified hostname", False),
        ("550 Verification failed for <a@b.example>\nUnrouteable address\nSender verify failed", False),
        ("550 5.1.0 <a@b.example>: Sender address rejected: User unknown in virtual mailbox table", False),
        ("554 5.7.1 <a@b.example>: Recipient address rejected: Access denied", False),
        ("550 5.7.25 Client host rejected: cannot find your hostname", False),
        ("550 Administrative prohibition", False),
        ("503 Bad sequence of commands", False),
        ("450 4.1.1 User unknown", False),
        ("554 5.7.1 <a@b.example>: Recipient address rejected: Service unavailable", False),
        (
            "550 5.1.1 <relay@b.example>: Recipient address rejected: User unknown in relay recipient table",
            True,
        ),
        ("550 5.4.1 Recipient address rejected: Access denied", True),
        ("550 Requested action not taken: mailbox unavailable", True),
        ("550 Unrouteable address", True),
    ],
)
def test_a_recipient_is_given_up_only_when_the_reply_is_about_it(reply, is_dead):
    assert outcomes.recipient_refusal(int(reply[:3]), reply[4:], others_taken=False).permanent is is_dead


@pytest.mark.parametrize(
    ("reply", "is_final"),
    [
        ("554 5.6.0 Content refused", True),
        ("552 5.3.4 Message size exceeds fixed limit", True),
        ("554 5.7.1 Message rejected as spam", True),
        ("550 5.7.60 SMTP; Client does not have permissions to send as this sender", False),
        ("554 Message rejected: Email address is not verified.", False),
        ("550 5.7.26 Unauthenticated email is not accepted due to the domain's DMARC policy", False),
        ("451 4.3.0 Queue file write error", False),
        ("554 5.6.0 Attachment catalog in a banned format", True),
        ("550 5.7.708 Access denied, traffic not accepted from this IP", False),
        ("554 Message rejected: Sending paused for this account", False),
        ("550 Domain example.org has exceeded the max emails per hour", False),
        ("554 5.3.0 Temporary failure in the content filter, try again later", False),
    ],
)
def test_a_message_is_given_up_unless_the_reply_blames_the_setup(reply, is_final):
    assert outcomes.message_refusal(int(reply[:3]), reply[4:]).permanent is is_final


@pytest.mark.parametrize(
    ("reply", "is_dead"),
    [
        ("550 Administrative prohibition", True),
        ("550 5.7.1 Access denied", False),
        ("550 5.5.3 Too many recipients", False),
        ("553 sorry, that domain isn't in my list of allowed rcpthosts", False),
    ],
)
def test_being_the_only_one_refused_tells_against_a_recipient_unless_the_reply_says_more(reply, is_dead):
    assert outcomes.recipient_refusal(int(reply[:3]), reply[4:], others_taken=True).permanent is is_dead


def test_a_refusal_that_seems_to_blame_the_sender_is_final_once_later_mail_is_taken(pipeline, mailbox):
    class Picky(list):
        def append(self, mail):
            mailbox.outage = "554 Contains a blacklisted link" if mail["Subject"] == "Alert" else None

    mailbox.offered = Picky()
    queue(pipeline, "Alert")
    assert [states_after_a_round(pipeline) for _ in range(3)] == [["pending"]] * 3
    queue(pipeline, "Report")
    assert states_after_a_round(pipeline) == ["pending", "sent"]
    assert states_after_a_round(pipeline) == ["refused", "sent"]


def test_a_verdict_that_comes_within_the_message_is_heard():
    def serve():
        with listener.accept()[0] as connection, connection.makefile("rb") as lines:
            for reply in (b"220", b"250", b"250", b"250", b"354"):
                connection.sendall(reply + b" Go on\r\n")
                lines.readline()
            connection.sendall(b"552 5.3.4 Message too big\r\n")

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=serve, daemon=True).start()
        settings = {"host": "127.0.0.1", "port": listener.getsockname()[1], "security": "none"}
        email = EmailSettings.model_validate(settings | {"from": "relmon@example.org"})
        (refusal,) = send_mail(email, (b"x" * 998 + b"\r\n") * 20_000, ["team@example.org"]).values()
    assert refusal.permanent and "too big" in refusal.reason


def test_a_garbled_verdict_does_not_bring_copies_for_ever(pipeline, mailbox):
    mailbox.outage = "Queued"
    queue(pipeline)
    assert [states_after_a_round(pipeline) for _ in range(4)] == [["pending"]] * 2 + [["refused"]] * 2
    assert "may have arrived" in health(pipeline).problems[-1]


@pytest.mark.parametrize(
    ("security", "cause"), [("none", "not answer as an SMTP server"), ("tls", "Try email.security: starttls")]
)
def test_a_port_that_speaks_something_else_is_named_as_that(security, cause):
    def serve():
        with listener.accept()[0] as connection, suppress(ConnectionError):
            connection.sendall(b"* OK IMAP4 ready\r\n")
            while connection.recv(65536):
                pass

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=serve, daemon=True).start()
        settings = {"host": "127.0.0.1", "port": listener.getsockname()[1], "security": security}
        with pytest.raises(outcomes.DeliveryError, match=cause):
            send_mail(EmailSettings.model_validate(settings | {"from": "relmon@example.org"}), b"", [])


def test_the_port_for_tls_without_tls_is_pointed_out(monkeypatch):
    port = free_port()
    monkeypatch.setattr("monitor.delivery.smtp._PORTS", {"tls": port})
    settings = EmailSettings.model_validate({"host": "127.0.0.1", "port": port, "from": "relmon@example.org"})
    with pytest.raises(outcomes.DeliveryError, match=r"usually needs email\.security: tls"):
        send_mail(settings, b"", [])


def test_a_server_that_wants_tls_is_not_said_to_refuse_the_sender(tmp_path):
    tls = {"tls_context": ssl.create_default_context(ssl.Purpose.CLIENT_AUTH), "require_starttls": True}
    with Mailbox(**tls) as server, pipeline_for(tmp_path, sources=SOURCES, email=server.config) as pipeline:
        queue(pipeline)
        assert states_after_a_round(pipeline) == ["pending"]
        assert health(pipeline).problems[-1].endswith("Check email.security.")


@pytest.mark.parametrize(
    "reply",
    [
        "504 5.5.2 <box>: Helo command rejected: need fully-qualified hostname",
        "550-Callout failed\r\n550-Unrouteable address\r\n550 Sender verify failed",
    ],
)
def test_a_mail_kept_for_its_sender_arrives_under_the_mended_one(tmp_path, pipeline, mailbox, reply):
    mailbox.refuse = {"team@example.org": reply}
    queue(pipeline, text=".\n..two dots\nFrom: the body\n")
    assert states_after_a_round(pipeline) == ["pending"]
    mailbox.refuse = {}
    mended = mailbox.config | {"from": "Équipe, QA <qa@example.net>"}
    with pipeline_for(tmp_path, sources=SOURCES, email=mended) as pipeline:
        assert states_after_a_round(pipeline) == ["sent"]
    (sender,) = mailbox.accepted[0]["From"].addresses
    assert (sender.display_name, sender.addr_spec) == ("Équipe, QA", "qa@example.net")
    assert text_of(mailbox.accepted[0]).splitlines() == [".", "..two dots", "From: the body"]


def test_a_rejected_message_is_reported_and_holds_nothing_up(pipeline, mailbox):
    class Picky(list):
        def append(self, mail):
            mailbox.outage = "554 5.6.0 Content refused" if mail["Subject"] == "Alert" else None

    mailbox.offered = Picky()
    queue(pipeline, "Alert")
    queue(pipeline, "Report")
    assert states_after_a_round(pipeline) == ["refused", "sent"]
    assert "Content refused" in health(pipeline).problems[-1]
    queue(pipeline, "Report")
    assert states_after_a_round(pipeline) == ["refused", "sent", "sent"]
    assert not health(pipeline).undelivered
    assert [lost["subject"] for lost in json.loads(health_json(health(pipeline)))["given_up"]] == ["Alert"]


@pytest.mark.parametrize("dead", ["a@example.org", "z@example.org"])
def test_a_server_that_hangs_up_on_a_dead_recipient_still_reaches_the_others(tmp_path, dead):
    class Curt(Mailbox):
        async def handle_RCPT(self, server, session, envelope, address, options):
            if address == dead:
                server.loop.call_soon(server.transport.close)
                return "550 5.1.1 No such user"
            return await super().handle_RCPT(server, session, envelope, address, options)

    with Curt() as server:
        email = server.config | {"to": ["team@example.org", dead]}
        with pipeline_for(tmp_path, sources=SOURCES, email=email) as pipeline:
            queue(pipeline)
            states_after_a_round(pipeline)
            assert sorted(states_after_a_round(pipeline)) == ["refused", "sent"]
    assert [mail.recipients for mail in server.accepted] == [["team@example.org"]]


def test_a_long_outage_is_tried_every_hour(pipeline, mailbox):
    mailbox.outage = "451 Try later"
    queue(pipeline)
    for _ in range(12):
        pipeline.clock.sleep(3540)
        states_after_a_round(pipeline, at_once=False)
    assert len(mailbox.offered) == 12


def test_a_new_message_does_not_overtake_one_that_waits(pipeline, mailbox):
    mailbox.outage = "451 Try later"
    queue(pipeline, "Alert")
    for _ in range(4):
        states_after_a_round(pipeline)
    mailbox.outage = None
    queue(pipeline, "All-clear")
    states_after_a_round(pipeline, at_once=False)
    assert mailbox.subjects() == ["Alert", "All-clear"]


def test_a_mechanism_that_is_offered_and_then_refused_gives_way_to_the_next(tmp_path):
    class NoPlain(Mailbox):
        async def handle_AUTH(self, server, session, envelope, arguments):
            return "504 5.7.4 Unrecognized authentication type" if arguments[0] == "PLAIN" else MISSING

    options = {"auth_required": True, "auth_require_tls": False}
    with NoPlain(authenticator=lambda *_: AuthResult(success=True), **options) as server:
        login = server.config | {"password": "right"}
        with pipeline_for(tmp_path, sources=SOURCES, email=login) as pipeline:
            queue(pipeline)
            assert states_after_a_round(pipeline) == ["sent"]


class SlowMailbox(Mailbox):
    hangs_up = False

    async def handle_DATA(self, server, session, envelope):
        reply = await super().handle_DATA(server, session, envelope)
        if self.hangs_up:
            server.transport.close()
        else:
            await asyncio.sleep(0.3)
        return reply


def test_slow_acceptance_is_waited_for(tmp_path, monkeypatch):
    ask = smtplib.SMTP.docmd

    def impatient_after_data(client, command, *arguments):
        """Any earlier, a short timeout could run out on a busy machine."""
        reply = ask(client, command, *arguments)
        if command == "DATA":
            monkeypatch.setattr("monitor.delivery.smtp.TIMEOUT_SECONDS", 0.05)
            client.sock.settimeout(0.05)
        return reply

    monkeypatch.setattr(smtplib.SMTP, "docmd", impatient_after_data)
    with SlowMailbox() as server, pipeline_for(tmp_path, sources=SOURCES, email=server.config) as pipeline:
        queue(pipeline)
        assert states_after_a_round(pipeline) == ["sent"]


def test_a_server_that_takes_mail_and_hangs_up_is_not_sent_copies_for_ever(tmp_path):
    with SlowMailbox() as server, pipeline_for(tmp_path, sources=SOURCES, email=server.config) as pipeline:
        server.hangs_up = True
        queue(pipeline)
        assert [states_after_a_round(pipeline) for _ in range(4)] == [["pending"]] * 2 + [["refused"]] * 2
        assert "may have arrived" in health(pipeline).problems[-1]
    assert len(server.accepted) == 3


@pytest.mark.parametrize("excluded", [["LOGIN"], ["PLAIN"], []])
def test_a_refused_login_is_tried_once_an_hour_until_the_password_is_right(tmp_path, excluded):
    logins = []

    def authenticator(server, session, envelope, mechanism, given):
        logins.append(given.login)
        return AuthResult(success=given.password == "pässwörd".encode(), handled=False)

    (tmp_path / "password").write_text("wrong")
    options = {"auth_required": True, "auth_require_tls": False, "auth_exclude_mechanism": excluded}
    with Mailbox(authenticator=authenticator, **options) as server:
        login = server.config | {"from": "Release Watch <relmon@example.org>", "password": "${file:password}"}
        with pipeline_for(tmp_path, sources=SOURCES, email=login) as pipeline:
            for number in range(14):  # 70 minutes
                if number < 3:
                    queue(pipeline)
                    queue(pipeline)
                pipeline.clock.sleep(240)
                states_after_a_round(pipeline, at_once=False)
            assert logins == [b"relmon@example.org"] * 2
            (tmp_path / "password").write_text("pässwörd", "utf-8")
            assert states_after_a_round(pipeline, at_once=False) == ["sent"] * 6
    assert server.accepted[0]["Message-ID"].endswith("@example.org>")


TEXT = st.lists(st.sampled_from([*' ,;"\\()é崩😀', "=?utf-8?q?a?=", "word", "x" * 30]), max_size=5).map(
    "".join
)


@given(TEXT, st.integers(1, 12))
def test_any_text_survives_a_header(text, times):
    subject, name = f"[{text * times}]", f"a{' '.join(text[:100].replace('=?', '=').split())}z"
    sender = '"' + name.replace("\\", "\\\\").replace('"', '\\"') + '" <a@example.org>'
    raw = to_mime(RenderedMessage(subject, "", "", {}), sender, ["b@example.org"] * 99, MONDAY)
    mail = email.message_from_bytes(raw, policy=email.policy.default)
    assert (mail["Subject"], mail["From"].addresses[0].display_name) == (subject, name)
    assert len(mail["To"].addresses) == 99
    assert raw.isascii() and max(map(len, raw.splitlines())) <= 998
