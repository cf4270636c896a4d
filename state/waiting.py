"""The values that a broker has yet to be sent."""

from collections import Counter, OrderedDict
from collections.abc import Mapping

Key = tuple[str, str]  # the kind and the key
#: A payload of None is to be read from Redis.
Values = Mapping[Key, bytes | None]

_SWEEP = 50  # values of one kind in one commit
_MOST_PAYLOADS = 20_000


class Waiting:
    """A key waits once, with its newest value, and keeps its place so that it is not starved.

    A few values do not wait behind a sweep, such as a reprice: the two share each turn.
    """

    def __init__(self) -> None:
        self._few: OrderedDict[Key, bytes | None] = OrderedDict()
        self._swept: OrderedDict[Key, bytes | None] = OrderedDict()

    def __len__(self) -> int:
        return len(self._few) + len(self._swept)

    def add(self, values: Values) -> None:
        counts = Counter(kind for kind, _ in values)
        has_room = len(self) < _MOST_PAYLOADS
        for key, payload in values.items():
            if counts[key[0]] < _SWEEP or key in self._few:
                self._swept.pop(key, None)
                self._few[key] = payload
            else:
                self._swept[key] = payload if has_room else None

    def take(self, count: int) -> dict[Key, bytes | None]:
        few = min(len(self._few), max(count // 2, count - len(self._swept)))
        swept = min(len(self._swept), count - few)
        turns = [self._few] * few + [self._swept] * swept
        return dict(queue.popitem(last=False) for queue in turns)
