"""A real SMTP server and a small web server, both on loopback."""

import email
import email.policy
import socket
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from aiosmtpd.controller import Controller


def free_port():
    """Left in TIME_WAIT, so that for a minute only a server that asks for it by number can get it."""
    with socket.create_server(("127.0.0.1", 0)) as probe, socket.create_connection(probe.getsockname()):
        probe.accept()[0].close()
        return probe.getsockname()[1]


class Mailbox:
    """`refuse` maps an address to the reply it gets. `outage` is the reply that every message gets."""

    def __init__(self, **server_options):
        self.accepted, self.offered = [], []
        self.refuse, self.outage = {}, None
        self.controller = Controller(
            self, hostname="127.0.0.1", port=free_port(), ready_timeout=90, **server_options
        )
        self.config = {
            "host": "127.0.0.1",
            "port": str(self.controller.port),
            "security": "none",
            "from": "relmon@example.org",
            "to": ["team@example.org"],
        }

    def __enter__(self):
        self.controller.start()
        return self

    def __exit__(self, *_):
        self.controller.stop()

    async def handle_RCPT(self, server, session, envelope, address, options):
        if address in self.refuse:
            return self.refuse[address]
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        mail = email.message_from_bytes(envelope.content, policy=email.policy.default)
        mail.recipients = envelope.rcpt_tos
        self.offered.append(mail)
        if self.outage:
            return self.outage
        self.accepted.append(mail)
        return "250 OK"

    def subjects(self, containing=""):
        return [mail["Subject"] for mail in self.accepted if containing in mail["Subject"]]


class WebServer:
    """Records each request as (path, body), and answers with `status`, `headers` and `body`."""

    def __init__(self, body=b"{}"):
        self.requests, self.status, self.headers, self.body = [], 200, {}, body
        outer = self

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                outer.requests.append(
                    (self.path, self.rfile.read(int(self.headers.get("Content-Length", 0))))
                )
                self.send_response(outer.status)
                for name, value in outer.headers.items():
                    self.send_header(name, value)
                self.end_headers()
                self.wfile.write(outer.body)

            do_POST = do_GET

            def log_message(self, *_):
                pass

        self.server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.host = f"127.0.0.1:{self.server.server_port}"

    def __enter__(self):
        threading.Thread(target=self.server.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.server.shutdown()
        self.server.server_close()
