"""Joins the stages of the service to Redis, the broker and the webhook."""

import datetime as dt
from functools import partial

from ..engine.service import Service
from ..engine.service.delivery import Delivery
from ..engine.service.intake import Intake
from ..engine.service.ports import Connect, ConnectSink
from ..engine.service.processing import Processor
from ..state.connection import Database
from ..state.incidents import Incidents
from ..state.journal import RedisJournal
from ..state.latest import LatestResults
from ..state.outbox import KAFKA_OUTBOX, MQTT_OUTBOX, BrokerOutbox
from ..state.recipients import Recipient
from ..state.session import RedisSession
from ..state.webhook_outbox import WebhookOutbox
from .book_host import LocalBooks
from .book_process import BookProcess
from .config import Config
from .mqtt.broker import Broker
from .mqtt.intake import mqtt_source
from .mqtt.probes import LARGEST_PACKET
from .mqtt.publisher import MqttSink
from .mqtt.session_watch import SessionWatch
from .notify.outbox import NotificationOutbox
from .notify.routes import notification_routes
from .redis_streams import stream_source
from .webhook import Webhook


def wire_service(
    config: Config,
    database: Database,
    books: BookProcess,
    broker: Broker | None,
    volatile: bool,
    kafka: ConnectSink | None = None,
) -> Service:
    """``volatile``: the broker stops with the service."""
    sources: list[Connect] = [partial(stream_source, database)]
    routes: list[tuple[BrokerOutbox | WebhookOutbox | NotificationOutbox, ConnectSink]] = []
    if broker:
        # The embedded broker needs no trials.
        book, incidents = database.book, Incidents(database)
        check = config.mqtt_check and not volatile
        cap = config.mqtt_max_bytes or (LARGEST_PACKET if volatile else None)
        watch = SessionWatch(broker, book, incidents, check)
        sources.insert(0, partial(mqtt_source, broker, book, volatile, watch=watch))
        channel = MQTT_OUTBOX._replace(singly=config.single_values)
        outbox = BrokerOutbox(database, config.outbox_limit, channel)
        routes.append((outbox, MqttSink(broker, book, incidents, cap, check).connect))
    if kafka:
        routes.append((BrokerOutbox(database, config.outbox_limit, KAFKA_OUTBOX), kafka))
    if config.webhook.url:
        pages = _webhook_outbox(config, database)
        webhook = Webhook(config.webhook.url, config.webhook.secret, pages.refuse)
        routes.append((pages, webhook.connect))
    routes += notification_routes(config, database)
    journal = RedisJournal(database)
    return Service(
        sources=sources,
        intake=Intake(journal, dt.date.today, config.max_days_ahead),
        processor=_processor(config, database, books, journal, *(outbox for outbox, _ in routes)),
        deliveries=[Delivery(outbox, sink) for outbox, sink in routes],
    )


def wire_processor(config: Config, database: Database) -> Processor:
    """A processor for use with no service running. Results are published at the next start."""
    outboxes: list[Recipient] = []
    if config.mqtt or not config.kafka:
        outboxes.append(BrokerOutbox(database, limit=None))
    if config.kafka:
        outboxes.append(BrokerOutbox(database, None, KAFKA_OUTBOX))
    if config.webhook.url:
        outboxes.append(_webhook_outbox(config, database))
    outboxes += (outbox for outbox, _ in notification_routes(config, database))
    return _processor(config, database, LocalBooks(), RedisJournal(database), *outboxes)


def _webhook_outbox(config: Config, database: Database) -> WebhookOutbox:
    return WebhookOutbox(database, config.outbox_limit, config.webhook.severity)


def _processor(
    config: Config,
    database: Database,
    books: BookProcess | LocalBooks,
    journal: RedisJournal,
    *outboxes: Recipient,
) -> Processor:
    latest = LatestResults(database, config.stream_length)
    resume = partial(RedisSession.resume, database, latest, *outboxes, journal=journal)
    link = partial(books.link, database.url, database.book)
    return Processor(config.settings, resume, link, dt.date.today, config.history_days)
