"""Slack, Teams and a mail server, as mocks on loopback. No other host can be reached."""

import email.policy
import json
import socket
import ssl
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from aiosmtpd.controller import Controller
from apprise.plugins.slack import NotifySlack
from creditstream.state.local import free_port
from support.certificates import self_signed


@pytest.fixture(autouse=True)
def only_loopback(monkeypatch):
    resolve = socket.getaddrinfo

    def guarded(host, *arguments, **options):
        if host != "127.0.0.1":
            pytest.fail(f"a test tried to reach {host}")
        return resolve(host, *arguments, **options)

    monkeypatch.setattr(socket, "getaddrinfo", guarded)
    monkeypatch.setenv("no_proxy", "*")


class Chat(BaseHTTPRequestHandler):
    def do_POST(self):
        body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        status, answer = self.server.answer
        if status < 300:
            self.server.posts.append(body)
            self.server.paths.append(self.path)
        self.send_response(status)
        self.send_header("Content-Length", str(len(answer)))
        self.send_header("Location", "/elsewhere")
        self.end_headers()
        self.wfile.write(answer)

    def log_message(self, *_):
        pass


def serving(server, answer):
    server.answer, server.posts, server.paths = answer, [], []
    with server:
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture
def slack(monkeypatch):
    """Only for this process: a Slack URL cannot name another host."""
    server = HTTPServer(("127.0.0.1", 0), Chat)
    server.url = "slack://T0KEN/B0KEN/s3cret"
    monkeypatch.setattr(NotifySlack, "webhook_url", f"http://127.0.0.1:{server.server_port}")
    monkeypatch.setattr(NotifySlack, "request_rate_per_sec", 0)
    yield from serving(server, (200, b"ok"))


@pytest.fixture
def teams(tmp_path, monkeypatch):
    server = HTTPServer(("127.0.0.1", 0), Chat)
    certificate, key = self_signed(tmp_path / "teams")
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(certificate, key)
    server.socket = tls.wrap_socket(server.socket, server_side=True)
    server.url = f"workflows://127.0.0.1:{server.server_port}/flow/s3cret"
    monkeypatch.setenv("REQUESTS_CA_BUNDLE", str(certificate))
    yield from serving(server, (202, b""))


class Mailbox:
    def __init__(self):
        self.port = free_port()
        self.url = f"mailto://127.0.0.1:{self.port}?from=engine@desk.test&to=ann@desk.test"
        self.mails, self.recipients, self.refuses = [], [], set()

    async def handle_RCPT(self, _server, _session, envelope, address, _options):
        if address in self.refuses:
            return "550 no such mailbox"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, _server, _session, envelope):
        self.recipients.append(envelope.rcpt_tos)
        self.mails.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        return "250 OK"

    @property
    def subjects(self):
        return [mail["Subject"] for mail in self.mails]


@pytest.fixture
def mailbox():
    box = Mailbox()
    server = Controller(box, hostname="127.0.0.1", port=box.port, server_hostname="desk.test")
    server.start()
    yield box
    server.stop()
