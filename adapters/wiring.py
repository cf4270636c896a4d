"""Joins the stages of the service to Redis, the broker and the webhook."""

import datetime as dt
from functools import partial

from ..engine.service import Service
from ..engine.service.delivery import Delivery
from ..engine.service.intake import Intake
from ..engine.service.processing import Processor
from ..state.connection import Database
from ..state.journal import RedisJournal
from ..state.latest import LatestResults
from ..state.outbox import BrokerOutbox, WebhookOutbox
from ..state.session import Recipient, RedisSession
from .config import Config
from .mqtt.broker import Broker
from .mqtt.intake import mqtt_source
from .mqtt.publisher import mqtt_sink
from .redis_streams import stream_source
from .webhook import Webhook


def wire_service(config: Config, database: Database, broker: Broker, volatile: bool) -> Service:
    """``volatile``: the broker stops with the service."""
    outbox = BrokerOutbox(database, config.outbox_limit)
    deliveries = [Delivery(outbox, partial(mqtt_sink, broker, config.book))]
    paged = _webhook_outboxes(config, database)
    if config.webhook.url:
        webhook = Webhook(config.webhook.url, config.webhook.secret)
        deliveries.append(Delivery(paged[0], webhook.connect))
    return Service(
        sources=[
            partial(mqtt_source, broker, config.book, volatile),
            partial(stream_source, database),
        ],
        intake=Intake(RedisJournal(database), dt.date.today, config.max_days_ahead),
        processor=_processor(config, database, outbox, *paged),
        deliveries=deliveries,
    )


def wire_processor(config: Config, database: Database) -> Processor:
    """For work with no service running. What it owes goes out at the next start."""
    outboxes = BrokerOutbox(database, limit=None), *_webhook_outboxes(config, database)
    return _processor(config, database, *outboxes)


def _webhook_outboxes(config: Config, database: Database) -> list[WebhookOutbox]:
    if config.webhook.url is None:
        return []
    return [WebhookOutbox(database, config.outbox_limit, config.webhook.pages)]


def _processor(config: Config, database: Database, *outboxes: Recipient) -> Processor:
    latest = LatestResults(database, config.stream_length)
    resume = partial(RedisSession.resume, database, latest, *outboxes)
    return Processor(config.book, config.settings, resume, dt.date.today, config.history_days)
