"""What chats answer, and what becomes of the message."""

import json
import socket
import ssl
import threading

import pytest
import requests
import trustme
from pydantic import SecretStr

from monitor.delivery import outcomes
from monitor.delivery.chat import send_chat
from tests.delivery.rounds import SOURCES, health, queue, states_after_a_round
from tests.servers import WebServer, free_port
from tests.support import pipeline_for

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


@pytest.mark.parametrize(
    ("url", "field", "limit"),
    [("discord://1234567890/abcdefghijk", "content", 2000), ("tgram://123456789:abcdefg/123", "text", 4096)],
)
def test_each_services_own_limit_is_kept(monkeypatch, url, field, limit):
    """Their hosts cannot be set, so the post is led to a local server."""
    post = requests.post
    with WebServer(b'{"ok": true}') as hook:
        monkeypatch.setattr(requests, "post", lambda _, **rest: post(f"http://{hook.host}/", **rest))
        assert send_chat(SecretStr(url), "Régression 崩溃", LONG) is None
    (posted,) = (json.loads(body)[field] for _, body in hook.requests)
    assert limit * 0.6 < len(posted.encode("utf-16-le")) // 2 <= limit
    assert "Régression 崩溃" in posted[:30]
    assert all(f"series{n}: Regression" in posted for n in range(4))


def with_chat(folder, host):
    return pipeline_for(folder, sources=SOURCES, chat={"team": f"json://{host}/"})


def test_a_post_that_is_refused_while_others_are_taken_is_given_up_and_holds_none_up(tmp_path):
    class Picky(list):
        def append(self, request):
            hook.status = 400 if b"Alert" in request[1] else 200

    with WebServer() as hook, with_chat(tmp_path, hook.host) as pipeline:
        hook.requests = Picky()
        queue(pipeline, "Alert")
        queue(pipeline, "Report")
        assert states_after_a_round(pipeline) == ["pending", "sent"]
        assert states_after_a_round(pipeline) == ["refused", "sent"]
        assert "later messages were taken" in health(pipeline).problems[-1]


@pytest.mark.parametrize("status", [400, 404, 429, 503])
def test_posts_outlast_a_chat_that_refuses_them_all(tmp_path, status):
    with WebServer() as hook, with_chat(tmp_path, hook.host) as pipeline:
        queue(pipeline, "Before")
        states_after_a_round(pipeline)
        queue(pipeline, "Alert")
        queue(pipeline, "All-clear")
        hook.status = status
        for _ in range(4):
            assert states_after_a_round(pipeline) == ["sent", "pending", "pending"]
        assert f"HTTP {status}" in health(pipeline).problems[-1]
        hook.status, hook.requests = 200, []
        assert states_after_a_round(pipeline) == ["sent"] * 3
    assert [json.loads(body)["title"] for _, body in hook.requests] == ["Alert", "All-clear"]


def test_posts_outlast_a_gateway_that_hangs_up(tmp_path):
    def hang_up():
        for _ in range(4):
            with gateway.accept()[0] as connection:
                connection.recv(65536)

    with (
        socket.create_server(("127.0.0.1", 0)) as gateway,
        with_chat(tmp_path, f"127.0.0.1:{gateway.getsockname()[1]}") as pipeline,
    ):
        threading.Thread(target=hang_up, daemon=True).start()
        queue(pipeline)
        assert [states_after_a_round(pipeline) for _ in range(4)] == [["pending"]] * 4
        assert "ended the connection" in health(pipeline).problems[-1]


def test_a_chat_that_never_answers_gets_each_post_thrice_and_the_last_an_hour_later(tmp_path, monkeypatch):
    monkeypatch.setattr("monitor.delivery.chat.ANSWER_SECONDS", 0.05)
    with (
        socket.create_server(("127.0.0.1", 0)) as silent,
        with_chat(tmp_path, f"127.0.0.1:{silent.getsockname()[1]}") as pipeline,
    ):
        queue(pipeline, "First")
        queue(pipeline, "Second")
        rounds = [states_after_a_round(pipeline, at_once=False) for _ in range(62)]
        assert rounds == [["pending"] * 2] * 61 + [["refused"] * 2]
        assert "may have arrived" in health(pipeline).problems[-1]
        silent.settimeout(5)
        for title in [b"First", b"Second"] * 3:
            with silent.accept()[0] as connection, connection.makefile("rb") as post:
                assert title in post.read()


def test_an_untrusted_certificate_is_named():
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    trustme.CA().issue_cert("127.0.0.1").configure_cert(context)
    hook = WebServer()
    hook.server.socket = context.wrap_socket(hook.server.socket, server_side=True)
    with hook, pytest.raises(outcomes.DeliveryError, match="certificate is not trusted"):
        send_chat(SecretStr(f"jsons://{hook.host}/"), "Title", "Text")


def test_a_post_is_not_passed_on_to_where_a_redirect_points():
    with WebServer() as hook, WebServer() as other, pytest.raises(outcomes.DeliveryError, match="HTTP 307"):
        hook.status, hook.headers = 307, {"Location": f"http://{other.host}/"}
        send_chat(SecretStr(f"json://{hook.host}/"), "Title", "Text")
    assert other.requests == []
