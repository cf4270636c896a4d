"""TLS and credentials, which are never logged."""

import json
import shutil
import subprocess

import pytest
import redis
from conftest import require
from creditstream.state.local import free_port
from support.certificates import self_signed
from support.events import rating
from support.servers import Mosquitto, cli, eventually, listening


@pytest.fixture
def certificate(tmp_path):
    return self_signed(tmp_path / "certified")


def round_trip(service, tmp_path, send_flags, show_flags):
    (tmp_path / "one.json").write_text(json.dumps(rating("2024-01-05", "A")))
    cli("send", tmp_path / "one.json", *send_flags)
    eventually(lambda: "ACME" in cli("show", "issuer", *show_flags).stdout)
    service.terminate()
    assert "p%40ss" not in service.log and "p@ss" not in service.log


def test_mqtt(certificate, mosquitto_binary, start_service, tmp_path, monkeypatch):
    certificate, key = certificate
    passwords = tmp_path / "passwords"
    subprocess.run(["mosquitto_passwd", "-c", "-b", passwords, "desk", "p@ss"], check=True)
    lines = [f"password_file {passwords}", f"certfile {certificate}", f"keyfile {key}"]
    lines += [f"cafile {certificate}", "require_certificate true"]
    server = Mosquitto(mosquitto_binary, tmp_path / "tls", *lines)
    server.start()
    try:
        url = f"mqtts://desk:p%40ss@127.0.0.1:{server.port}?ssl_certfile={certificate}&ssl_keyfile={key}"
        assert "CERTIFICATE_VERIFY_FAILED" in cli("run", "--mqtt", url, ok=False).stderr
        trusting = f"{url}&ssl_ca_certs={certificate}"
        assert "authorized" in cli("run", "--mqtt", trusting.replace("%40", ""), ok=False).stderr
        monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
        round_trip(start_service("--mqtt", url), tmp_path, ["--mqtt", url], [])
    finally:
        server.stop()


def test_redis(certificate, start_service, tmp_path):
    # The embedded server is built without TLS.
    binary = require(shutil.which("redis-server"), "Redis is not installed")
    certificate, key = certificate
    port = free_port()
    flags = f"--bind 127.0.0.1 --port 0 --tls-port {port} --requirepass p@ss --tls-auth-clients no"
    files = ["--tls-cert-file", certificate, "--tls-key-file", key, "--dir", tmp_path]
    server = subprocess.Popen([binary, *flags.split(), *files], stdout=subprocess.DEVNULL)
    try:
        eventually(lambda: listening(port), 10)
        url = f"rediss://:p%40ss@127.0.0.1:{port}"
        assert "CERTIFICATE_VERIFY_FAILED" in cli("show", "--redis", url, ok=False).stderr
        url += f"?ssl_ca_certs={certificate}"
        refused = cli("show", "--redis", url.replace("p%40ss", "wr0ng"), ok=False).stderr
        assert "refused the credentials" in refused and "wr0ng" not in refused
        round_trip(start_service("--redis", url), tmp_path, [], ["--redis", url])
        assert redis.Redis.from_url(url).exists("creditstream:{main}:journal")
    finally:
        server.kill()
        server.wait()


@pytest.mark.parametrize("scheme", ["redis", "mqtt"])
def test_an_unescaped_password_is_not_taken_for_an_address(scheme):
    command = "show" if scheme == "redis" else "watch"
    url = f"{scheme}://127.0.0.1:{free_port()}/secret@127.0.0.1"
    refused = cli(command, f"--{scheme}", url, ok=False).stderr
    assert "percent-encoded" in refused and "secret" not in refused
