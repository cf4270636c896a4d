"""The commands' log, on standard error: lines for people, or JSON Lines."""

import datetime as dt
import json
import logging


class JsonFormatter(logging.Formatter):
    def __init__(self, book: str) -> None:
        super().__init__()
        self._book = book

    def format(self, record: logging.LogRecord) -> str:
        time = dt.datetime.fromtimestamp(record.created, dt.UTC)
        line = {
            "time": time.isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "book": self._book,
            "message": record.getMessage(),
        }
        if record.exc_info:
            line["exception"] = self.formatException(record.exc_info)
        elif record.exc_text:  # from the book's process
            line["exception"] = record.exc_text
        return json.dumps(line)


def start() -> None:
    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s")
    logging.getLogger("creditstream").setLevel(logging.INFO)
    # aiomqtt logs, with tracebacks, the same failures that it raises to us.
    logging.getLogger("mqtt").setLevel(logging.CRITICAL)
    # So does aiokafka, several times a second.
    logging.getLogger("aiokafka").setLevel(logging.CRITICAL)


def use_format(name: str, book: str) -> None:
    if name == "json":
        logging.captureWarnings(True)
        for handler in logging.root.handlers:
            handler.setFormatter(JsonFormatter(book))


def are_json() -> bool:
    return any(isinstance(handler.formatter, JsonFormatter) for handler in logging.root.handlers)
