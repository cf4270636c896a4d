"""Named series of values by day, kept in the store. Days are date ordinals.

A series is cut into pages of consecutive entries, so that a read or a late write costs only the
pages that it touches. A short series is one row.
"""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from itertools import chain
from typing import Any, NamedTuple

from pydantic_core import from_json, to_json

from .store import FOREVER as FOREVER
from .store import Store, last_day_of

_INDEX_PAGE_SIZE = 32


class Entries(NamedTuple):
    """Days in order, and the value of each."""

    days: list[int]
    values: list[Any]

    def items(self) -> Iterator[tuple[int, Any]]:
        return zip(self.days, self.values, strict=True)


class _Page(NamedTuple):
    """A series' entries from ``start`` until the next page's. The first page starts at 0."""

    start: int
    days: list[int]
    values: list[Any]


class DatedSeries:
    """Values are stored as JSON, so a tuple is read back as a list.

    ``table`` holds each series' newest page, which is all that most calls need. Older pages are
    at least half full, and their starts are listed in an index that is itself a dated series.
    """

    def __init__(self, store: Store, table: str, page_size: int) -> None:
        self._store, self._page_size = store, page_size
        self._newest, self._older = table, f"{table}:older"
        self._last_day = last_day_of(store)

    def latest(self) -> Iterator[tuple[str, int, Any]]:
        """The name, last day and last value of every series."""
        for name, row in self._store.read(self._newest).items():
            _, days, values = from_json(row)
            if days[-1] > self._last_day:
                days, values = self.before(name, FOREVER)
            if days:
                yield name, days[-1], values[-1]

    def between(self, name: str, first: int = 0, last: int = FOREVER, earlier: int = 0) -> Entries:
        """The entries from ``first`` to ``last``, after up to ``earlier`` that precede them."""
        return self.read({name: first}, last, earlier)[name]

    def before(self, name: str, day: int, count: int = 1) -> Entries:
        """The last ``count`` entries before ``day``."""
        return self.between(name, day, day - 1, count)

    def read(
        self, firsts: Mapping[str, int], last: int = FOREVER, earlier: int = 0
    ) -> dict[str, Entries]:
        """``between`` for many series at once, each from its own first day."""
        if self._last_day < FOREVER:
            firsts = {name: min(first, self._last_day + 1) for name, first in firsts.items()}
            last = min(last, self._last_day)
        newest = self._newest_pages(firsts)
        reaching_back = {
            name: firsts[name]
            for name, page in newest.items()
            if page.start and bisect_right(page.days, firsts[name]) <= earlier
        }
        older = {}
        if reaching_back:
            pages_back = 1 + -(-earlier // ((self._page_size + 1) // 2))
            starts = self._index.read(reaching_back, last, pages_back)
            older = self._older_pages({name: starts[name].days for name in starts})
        found = {}
        for name, (_, days, values) in newest.items():
            if pages := older.get(name):
                days = [*chain(*(page.days for page in pages), days)]
                values = [*chain(*(page.values for page in pages), values)]
            cut = slice(max(bisect_left(days, firsts[name]) - earlier, 0), bisect_right(days, last))
            found[name] = Entries(days[cut], values[cut])
        return found

    def write(self, changes: Mapping[str, Mapping[int, Any]]) -> None:
        """Set values by series and day, whether new or replacing others."""
        newest = self._newest_pages(name for name in changes if changes[name])
        if not newest:
            return
        late = self._pages_for_late_days(changes, newest)
        newest_rows, older_rows, new_starts = {}, {}, defaultdict(dict)
        for name, page in newest.items():
            known = [*late.get(name, ()), page]
            pages = self._merge(known, changes[name])
            newest_rows[name] = to_json(pages.pop())
            for page in pages:
                older_rows[f"{page.start} {name}"] = to_json(page)
            if len(pages) >= len(known):
                new_starts[name] = dict.fromkeys(page.start for page in pages)
        self._store.write(self._newest, newest_rows)
        self._store.write(self._older, older_rows)
        if new_starts:
            self._index.write(new_starts)

    @cached_property
    def _index(self) -> "DatedSeries":
        return DatedSeries(self._store, f"{self._newest}:index", _INDEX_PAGE_SIZE)

    def _pages_for_late_days(
        self, changes: Mapping[str, Mapping[int, Any]], newest: dict[str, _Page]
    ) -> dict[str, list[_Page]]:
        """The older pages that these changes fall in, in order."""
        firsts = {name: min(changes[name]) for name in newest}
        late = {name: day for name, day in firsts.items() if day < newest[name].start}
        if not late:
            return {}
        wanted = {}
        for name, (starts, _) in self._index.read(late, earlier=1).items():
            days = (day for day in changes[name] if day < newest[name].start)
            wanted[name] = sorted({starts[bisect_right(starts, day) - 1] for day in days})
        return self._older_pages(wanted)

    def _merge(self, pages: list[_Page], new: Mapping[int, Any]) -> list[_Page]:
        """These pages with the new entries in them, each split evenly if it has grown too long."""
        contents = [dict(zip(page.days, page.values, strict=True)) for page in pages]
        starts, merged = [page.start for page in pages], []
        for day, value in new.items():
            contents[bisect_right(starts, day) - 1][day] = value
        for start, by_day in zip(starts, contents, strict=True):
            days, count = sorted(by_day), -(-len(by_day) // self._page_size)
            for k in range(count):
                part = days[len(days) * k // count : len(days) * (k + 1) // count]
                merged.append(_Page(part[0] if k else start, part, [by_day[day] for day in part]))
        return merged

    def _newest_pages(self, names: Iterable[str]) -> dict[str, _Page]:
        names = [*names]
        rows = self._store.get(self._newest, names) if names else []
        return {
            name: _Page(*from_json(row)) if row else _Page(0, [], [])
            for name, row in zip(names, rows, strict=True)
        }

    def _older_pages(self, starts: Mapping[str, Iterable[int]]) -> dict[str, list[_Page]]:
        names = {f"{start} {name}": name for name in starts for start in starts[name]}
        pages: defaultdict[str, list[_Page]] = defaultdict(list)
        for name, row in zip(names.values(), self._store.get(self._older, [*names]), strict=True):
            assert row
            pages[name].append(_Page(*from_json(row)))
        return pages
