"""Real Redis and Mosquitto, started from the shipped files."""

import json
import shutil
import subprocess

import pytest
import redis
from conftest import require
from paho.mqtt import MQTTException, publish
from support.events import rating
from support.servers import cli, eventually, stored

from .stack import DEPLOY, PATH, Container, environment, make_secrets


@pytest.fixture
def secrets(tmp_path):
    return make_secrets(tmp_path)


@pytest.fixture
def container(tmp_path, secrets):
    made = []

    def make(name, **changed):
        for tool in {"redis": ["redis-server", "redis-cli"]}.get(name, ["mosquitto_passwd"]):
            require(shutil.which(tool, path=PATH), f"{tool} is not installed")
        made.append(Container(name, tmp_path, secrets | changed))
        return made[-1]

    yield make
    for server in made:
        server.stop()


def publish_as(broker, user, password, topic, payload):
    auth = user and {"username": user, "password": password}
    publish.single(topic, json.dumps(payload), 1, hostname="127.0.0.1", port=broker.port, auth=auth)


def read_as(broker, user, password, topic, seconds=30):
    """One message, or None."""
    command = ["mosquitto_sub", "-h", "127.0.0.1", "-p", str(broker.port), "-t", topic]
    command += ["-u", user, "-P", password, "-C", "1", "-W", str(seconds)]
    return json.loads(subprocess.run(command, capture_output=True).stdout or "null")


def test_the_stack_carries_events_across_restarts(container, secrets, start_service, tmp_path):
    require(shutil.which("mosquitto_sub"), "mosquitto_sub is not installed")
    database, broker = container("redis"), container("mosquitto")
    assert not database.is_healthy()
    database.start()
    broker.start()
    eventually(database.is_healthy)
    given = environment("creditstream", secrets)
    url = database.reached(given["CREDITSTREAM_REDIS"])
    flags = ["--redis", url, "--mqtt", broker.reached(given["CREDITSTREAM_MQTT"])]
    feeder = "feeder", secrets["MQTT_FEEDER_PASSWORD"]
    reader = "reader", secrets["MQTT_READER_PASSWORD"]
    acme = "creditstream/main/out/issuer/ACME"

    service = start_service(*flags)
    file = tmp_path / "first.json"
    file.write_text(json.dumps(rating("2024-01-05", "A")))
    sent = cli("send", file, "--mqtt", f"mqtt://{':'.join(feeder)}@127.0.0.1:{broker.port}")
    assert "WARNING" not in sent.stderr
    assert read_as(broker, *reader, acme)["ratings"] == {"S&P": "A"}
    assert read_as(broker, *feeder, acme, seconds=1) is None
    service.terminate()
    assert "WARNING" not in service.log

    # With the service away, the broker must hold an event through its own restart.
    publish_as(broker, *reader, "creditstream/main/in/desk", rating("2024-01-08", "B", "INTRUDER"))
    publish_as(broker, *feeder, "creditstream/main/in/desk", rating("2024-01-09", "A", "LATER"))
    database.stop(kill=True)
    broker.stop()
    database.start()
    broker.start()
    eventually(database.is_healthy)
    assert set(stored(url, ["issuer"])) == {("issuer", "ACME")}
    assert read_as(broker, *reader, acme)["key"] == "ACME"

    service = start_service(*flags)
    assert read_as(broker, *reader, "creditstream/main/out/issuer/LATER")
    assert {key for _, key in stored(url, ["issuer"])} == {"ACME", "LATER"}
    service.terminate()


def test_redis_is_durable_and_wants_its_password(container, secrets):
    database = container("redis")
    database.start()
    with redis.Redis("127.0.0.1", database.port, password=secrets["REDIS_PASSWORD"]) as client:
        settings = client.config_get("*")
    wanted = {"appendonly": "yes", "appendfsync": "always", "maxmemory-policy": "noeviction"}
    assert wanted.items() <= settings.items()
    assert settings["dir"].endswith("/redis/data")
    with (
        redis.Redis.from_url(f"redis://127.0.0.1:{database.port}", protocol=2) as client,
        pytest.raises(redis.AuthenticationError),
    ):
        client.get("anything")


def test_mosquitto_wants_a_password(container, secrets):
    broker = container("mosquitto")
    broker.start()
    for user in (None, "engine"):
        with pytest.raises(MQTTException, match="authori"):
            publish_as(broker, user, secrets["MQTT_READER_PASSWORD"], "creditstream/main/in/x", [])


@pytest.mark.parametrize("password", ["", "p@ss word"])
@pytest.mark.parametrize(
    "name, secret", [("redis", "REDIS_PASSWORD"), ("mosquitto", "MQTT_FEEDER_PASSWORD")]
)
def test_a_server_refuses_a_password_that_would_not_work(container, name, secret, password):
    with pytest.raises(AssertionError, match="must be letters, digits"):
        container(name, **{secret: password}).start()


def test_both_brokers_keep_messages_alike():
    def options(path):
        lines = [line.split(maxsplit=1) for line in path.read_text().splitlines()]
        return dict(line for line in lines if line and not line[0].startswith("#"))

    plain, composed = options(DEPLOY / "mosquitto.conf"), options(DEPLOY / "compose/mosquitto.conf")
    differing = {name for name in plain if composed.get(name) != plain[name]}
    assert differing == {"listener", "allow_anonymous", "persistence_location"}


def test_secrets_are_random_private_and_never_replaced(secrets, tmp_path):
    assert len({*secrets.values()}) == len(secrets)
    assert {len(secret) for secret in secrets.values()} == {48}
    file = tmp_path / ".env"
    before = file.read_text()
    assert file.stat().st_mode & 0o077 == 0
    assert subprocess.run(["sh", tmp_path / "make-secrets.sh"], capture_output=True).returncode
    assert file.read_text() == before
