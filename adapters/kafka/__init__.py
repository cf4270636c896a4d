"""Events in from Kafka and results out to it. Only ``settings`` imports without aiokafka."""

from importlib.util import find_spec
from typing import TYPE_CHECKING

from ...engine.errors import CreditstreamError

if TYPE_CHECKING:
    from ..config import Config
    from .client import Kafka


def kafka_of(config: "Config") -> "Kafka":
    """Call this before importing any other module of the package."""
    if find_spec("aiokafka") is None:
        raise CreditstreamError(
            "Kafka needs the aiokafka package: pip install 'creditstream[kafka]'"
        )
    if not config.kafka:
        raise CreditstreamError("give the Kafka servers with --kafka HOST:PORT")
    from .client import Kafka

    return Kafka(config.kafka, config.kafka_options)
