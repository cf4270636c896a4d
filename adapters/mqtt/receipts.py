"""What the service tells senders, on the one topic that they may read.

Its retained message says whether receipts are to be had just now. That mark can outlive a crash,
so a listening service also repeats it, unretained, as a heartbeat. The others are receipts.
"""

import hashlib
from collections import defaultdict
from dataclasses import dataclass, field

from pydantic import BaseModel

from ...engine.messages import Refusals
from ...engine.results import Rejected

#: Something has subscribed, but it is away or stalled, or gives no receipts.
SUBSCRIBED = b"true"
LISTENING = b'{"listening":true}'
HEARTBEAT_SECONDS = 2.0
_UNSAID = "rejected; `creditstream show rejected` has the reason"


@dataclass
class Receipt:
    """What became of the events that were sent.

    ``confirmed``: the book's journal has each one, or its rejection. Otherwise only the broker
    has acknowledged them, and ``rejected`` may be incomplete.
    """

    confirmed: bool = False
    rejected: list[Rejected] = field(default_factory=list)


class Journalled(BaseModel):
    """One message's receipt. It holds no event, since other senders can read it."""

    journalled: str
    #: The items that were refused, counted from 0, by reason.
    rejected: dict[str, list[int]] = {}


def name_of(message: bytes) -> str:
    return hashlib.sha256(message).hexdigest()


def receipt_for(message: bytes, refusals: Refusals, most_bytes: int) -> bytes:
    by_reason: defaultdict[str, list[int]] = defaultdict(list)
    for item, reason in refusals:
        by_reason[reason.encode(errors="backslashreplace").decode()].append(item)
    receipt = Journalled(journalled=name_of(message), rejected=by_reason)
    if len(receipt.model_dump_json().encode()) > most_bytes:
        receipt.rejected = {_UNSAID: [item for item, _ in refusals][: most_bytes // 8]}
    return receipt.model_dump_json().encode()
