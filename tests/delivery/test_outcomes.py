"""What real mail servers and chats answer, and what becomes of the message."""

import asyncio
import email.policy
import json
import socket

import pytest
from aiosmtpd.smtp import AuthResult
from hypothesis import given
from hypothesis import strategies as st
from pydantic import SecretStr

from monitor.delivery import outcomes
from monitor.delivery.chat import send_chat
from monitor.delivery.outbox import deliver
from monitor.findings.health import check_health
from monitor.report.mail.letters import Letter
from monitor.report.mail.mime import to_mime
from monitor.report.terminal.health import health_json
from monitor.store.outbox import Message, all_deliveries, enqueue
from tests.servers import Mailbox, WebServer, free_port
from tests.support import MONDAY, pipeline_for, text_of

SOURCES = {"web": {"type": "file", "path": "bugs.csv"}}


def queue(pipeline, subject="News", text="All is well.\n"):
    mail = to_mime(
        Letter(subject, text, "<p>", {}), pipeline.config.email.sender, ["team@example.org"], MONDAY
    )
    with pipeline.store.transaction() as connection:
        enqueue(connection, Message(subject, text, mail, MONDAY), [("email", "team@example.org")])


def states_after_a_round(pipeline, at_once=True):
    pipeline.clock.sleep(60)
    deliver(pipeline.store, pipeline.config, pipeline.clock, at_once)
    with pipeline.store.transaction() as connection:
        return [delivery.state for delivery in all_deliveries(connection)]


def health(pipeline):
    return check_health(pipeline.store, pipeline.config, pipeline.clock.now())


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
    assert outcomes.of_recipient(int(reply[:3]), reply[4:], others_taken=False).permanent is is_dead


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
    ],
)
def test_a_message_is_given_up_unless_the_reply_blames_the_setup(reply, is_final):
    assert outcomes.of_message(int(reply[:3]), reply[4:]).permanent is is_final


def test_a_mail_kept_for_its_sender_arrives_under_the_mended_one(tmp_path, pipeline, mailbox):
    mailbox.refuse = {"team@example.org": "550-Callout failed\r\n550 Sender verify failed"}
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


class SlowMailbox(Mailbox):
    hangs_up = False

    async def handle_DATA(self, server, session, envelope):
        reply = await super().handle_DATA(server, session, envelope)
        if self.hangs_up:
            server.transport.close()
        else:
            await asyncio.sleep(1.5)
        return reply


def test_slow_acceptance_is_waited_for(tmp_path, monkeypatch):
    monkeypatch.setattr("monitor.delivery.smtp.TIMEOUT_SECONDS", 1)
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
            for minute in range(70):
                if minute < 3:
                    queue(pipeline)
                    queue(pipeline)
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
    raw = to_mime(Letter(subject, "", "", {}), sender, ["b@example.org"] * 99, MONDAY)
    mail = email.message_from_bytes(raw, policy=email.policy.default)
    assert (mail["Subject"], mail["From"].addresses[0].display_name) == (subject, name)
    assert len(mail["To"].addresses) == 99
    assert raw.isascii() and max(map(len, raw.splitlines())) <= 998


LONG = "Alert\n\n" + "\n\n".join(
    f"series{n}: Regression\n  Bugs rose.\n  Most severe new bugs:\n"
    + "\n".join(["  - 😀 " + "crash. " * 30] * 9)
    for n in range(4)
)


def test_a_long_chat_message_is_shortened_with_the_news_first():
    with WebServer() as hook:
        send_chat(SecretStr(f"mmost://{hook.host}/token"), "Regression", LONG)
    (posted,) = (json.loads(body)["text"] for _, body in hook.requests)
    assert 3000 < len(posted.encode("utf-16-le")) // 2 <= 4000
    assert all(f"series{n}: Regression" in posted for n in range(4))
    assert "Shortened" in posted


def test_a_chat_with_a_lower_limit_than_is_known_gets_a_brief_message():
    class Strict(list):
        def append(self, request):
            hook.status = 413 if len(request[1]) > 1000 else 200
            super().append(request)

    with WebServer() as hook:
        hook.requests = Strict()
        send_chat(SecretStr(f"json://{hook.host}/"), "Regression", LONG)
    assert "series3: Regression" in json.loads(hook.requests[1][1])["message"]


@pytest.mark.parametrize(("status", "cause"), [(404, "its URL"), (429, "rate limit"), (502, "is failing")])
def test_a_chats_failure_is_put_down_to_its_true_cause(status, cause):
    with WebServer() as hook, pytest.raises(outcomes.DeliveryError, match=cause):
        hook.status = status
        send_chat(SecretStr(f"json://{hook.host}/"), "Title", "Text")


def test_a_chat_that_is_down_is_called_unreachable():
    with pytest.raises(outcomes.DeliveryError, match="cannot be reached"):
        send_chat(SecretStr(f"json://127.0.0.1:{free_port()}/"), "Title", "Text")


def test_a_chat_that_never_answers_may_have_the_message(monkeypatch):
    monkeypatch.setattr("monitor.delivery.chat.ANSWER_SECONDS", 0.1)
    with socket.create_server(("127.0.0.1", 0)) as silent, pytest.raises(outcomes.DeliveryError) as raised:
        send_chat(SecretStr(f"json://127.0.0.1:{silent.getsockname()[1]}/"), "Title", "Text")
    assert str(raised.value).startswith(outcomes.UNCONFIRMED)
