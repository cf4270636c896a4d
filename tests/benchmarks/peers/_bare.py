"""The least that a durable service does: journal, acknowledge, republish. It parses nothing.

One thread takes all that is waiting, and pays for one synced write a batch.
Run as ``python _bare.py REDIS_URL [MQTT_PORT]``.
"""

import select
import sys

import redis
from creditstream.adapters.mqtt.buffered import BufferedClient
from paho.mqtt.enums import CallbackAPIVersion

KEYS = "creditstream:{bare}:"
_BATCH = 2000
# As in the service, one script in place of a command for each entry.
_MOVE = """
local count = #ARGV / 2
for i = 1, count do redis.call('XADD', KEYS[1], '*', 'result', ARGV[i]) end
redis.call('XTRIM', KEYS[1], 'MAXLEN', '~', 250000)
redis.call('XADD', KEYS[2], '*', 'events', table.concat(ARGV, '\\n', 1, count))
redis.call('XDEL', KEYS[3], unpack(ARGV, count + 1))
redis.call('INCRBY', KEYS[4], count)
"""


def over_streams(server):
    keys = [KEYS + name for name in ("out", "journal", "in", "applied")]
    print("ready", flush=True)
    while True:
        for _, entries in server.xread({KEYS + "in": 0}, count=_BATCH, block=200):
            events = [fields[b"event"] for _, fields in entries]
            server.eval(_MOVE, len(keys), *keys, *events, *(position for position, _ in entries))


def over_mqtt(server, port):
    """A message is acknowledged once it is journalled, and republished at QoS 1."""
    inbox = []
    client = BufferedClient(CallbackAPIVersion.VERSION2, "bare", False, manual_ack=True)
    client.on_message = lambda _client, _data, message: inbox.append(message)
    client.on_subscribe = lambda *_: print("ready", flush=True)
    client.connect("127.0.0.1", port, keepalive=600)
    client.subscribe("creditstream/bare/in/#", qos=1)
    while connection := client.socket():
        select.select([connection], [] if client.flush() else [connection], [], 0.2)
        client.read()
        if inbox:
            journal = server.pipeline()
            journal.xadd(KEYS + "journal", {"events": b"\n".join(m.payload for m in inbox)})
            journal.incrby(KEYS + "applied", len(inbox)).execute()
            for message in inbox:
                client.ack(message.mid, message.qos)
                client.post(message.topic.replace("/in/", "/out/"), message.payload)
            inbox.clear()


if __name__ == "__main__":
    url, *port = sys.argv[1:]
    server = redis.Redis.from_url(url, protocol=2)
    over_mqtt(server, int(port[0])) if port else over_streams(server)
