"""The command that checks a set-up."""

import asyncio
import json
from typing import Annotated

from typer import Option

from ...engine.errors import CreditstreamError
from ..config import load_config
from ..doctor import examine
from . import options as o
from .output import printable
from .scale_out import Kafka


def doctor(
    redis: o.Redis = None,
    mqtt: o.Mqtt = None,
    kafka: Kafka = None,
    data_dir: o.DataDir = None,
    book: o.BookName = None,
    config: o.ConfigFile = None,
    as_json: Annotated[bool, Option("--json", help="Print JSON Lines, a finding a line.")] = False,
    notify: Annotated[
        bool, Option("--notify", help="Send a trial message to each channel and mailbox.")
    ] = False,
) -> None:
    """Check Redis, the broker, the disk and permissions, and name the cure for each fault.

    Give it the service's flags and run it as the service's user. It is safe beside a service.
    """
    settings = load_config(
        config, redis=redis, mqtt=mqtt, kafka=kafka, data_dir=data_dir, book=book
    )
    findings = asyncio.run(examine(settings, notify))
    for finding in findings:
        if as_json:
            print(json.dumps(finding._asdict()))
            continue
        print(f"{finding.level:<8} {printable(finding.found)}")
        if finding.cure:
            print(f"{'':<8} cure: {printable(finding.cure)}")
    if problems := sum(finding.level == "problem" for finding in findings):
        raise CreditstreamError(f"{problems} of {len(findings)} checks failed")
