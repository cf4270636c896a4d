"""What must hold for every tracker: results depend on the facts alone, to the last bit."""

import datetime as dt
import random
from operator import itemgetter

import pytest
from creditstream.engine import Book, InvalidEvent, Settings, parse_event, simulate
from creditstream.engine.core.periodic import checkpoint_periods
from creditstream.engine.core.store import MemoryStore
from creditstream.engine.feeds.part import FeedsPart
from creditstream.engine.ratings.part import RatingsPart
from creditstream.engine.ratings.tracker import RatingTracker
from hypothesis import given, settings
from hypothesis import strategies as st
from support.contract import check_contract
from support.events import bond, book_of, clock, curve, default, published, quote, rating, replayed

dates = st.integers(0, 40).map(lambda n: dt.date(2023, 1, 1) + dt.timedelta(days=13 * n))
issuers = st.sampled_from(["X", "Y"])
symbols = st.sampled_from(["AAA", "Baa3", "BB+", "CCC", "Ca", "D", "NR"])
events = st.one_of(
    st.builds(rating, dates, symbols, issuers, st.sampled_from(["S&P", "Fitch"])),
    st.builds(rating, dates, symbols, issuers, sector=st.sampled_from(["Oil", "Gas"])),
    st.builds(default, dates, issuers),
    st.builds(quote, dates, st.sampled_from(["3M", "2Y", "30Y"]), st.floats(-0.02, 0.1)),
    st.builds(bond, dates, st.sampled_from("PQ"), issuers | st.none(), coupon=st.floats(0, 0.1)),
    st.builds(bond, dates, st.just("R"), issuers, maturity=dates),
    st.builds(clock, dates),
)


def fact(event):
    names = ("bond",) if event["type"] == "bond" else ("issuer", "agency", "tenor")
    return event["type"], event["date"], *(event.get(name) for name in names)


@settings(max_examples=40)
@given(st.lists(st.tuples(st.lists(events, max_size=5), st.booleans()), min_size=4, max_size=10))
def test_any_order_batching_and_restarts_give_the_results_of_the_sorted_facts(batches):
    store = MemoryStore()
    book, results, seen, facts = Book(_store=store), [], [], {}
    for batch, restart in batches:
        if restart:
            book = Book(_store=store)
        results += book.apply(batch)
        assert book.apply(batch) == []
        for event in batch:
            if event not in seen:
                seen.append(event)
                facts[fact(event)] = event
    expected = replayed(sorted(facts.values(), key=lambda event: event["date"]))
    assert published(results) == expected
    assert published(book.results()) == published(book_of(*facts.values()).results())


def test_one_at_a_time_equals_in_a_batch_equals_shuffled():
    events = simulate(seed=2, issuers=25, months=30).events
    events = [e for e in events if e.type != "rate" or e.date.day == 15]
    expected = replayed(events)
    book = Book()
    steps = [(event, book.apply([event])) for event in events]
    assert published(result for _, batch in steps for result in batch) == expected
    # Only a later event of its own day may revise an alert, and nothing is sent twice.
    last = {}
    for event, alert in ((e, r) for e, batch in steps for r in batch if r.kind == "alert"):
        assert alert.key not in last or (alert != last[alert.key] and alert.as_of == event.date)
        last[alert.key] = alert
    assert len(last) > 10

    random.Random(0).shuffle(events)
    book = Book()
    batches = (events[start : start + 40] for start in range(0, len(events), 40))
    assert published(result for batch in batches for result in book.apply(batch)) == expected


def test_a_simulated_market_keeps_the_contract():
    events = [e.model_dump(mode="json") for e in simulate(seed=4, issuers=12, months=14).events]
    check_contract([e for e in events if e["type"] != "rate" or e["date"][-1] == "5"], ["bond"])


def test_duplicates_and_corrections():
    first, second = rating("2024-01-05", "A"), rating("2024-01-05", "BB")
    book = book_of(first, second, first)
    assert book.get("issuer", "ACME").ratings == {"S&P": "BB"}
    book.apply([first | {"id": "fix-1"}])
    assert book.get("issuer", "ACME").ratings == {"S&P": "A"}
    assert book.apply([rating("2024-02-05", "CCC", id="fix-1")]) == []


def test_a_correction_retracts_the_alerts_that_it_undoes():
    events = rating("2023-01-05", "A"), rating("2023-03-05", "BB"), clock("2024-06-01")
    book = book_of(*events, settings=Settings(surveillance={"rules": []}))
    raised = {alert.rule: alert.key for alert in book.results("alert")}
    news = [r for r in book.apply([rating("2023-03-05", "BBB")]) if r.kind == "alert"]
    assert [(a.key, a.retracted) for a in news] == [
        (raised["downgrade"], False),
        (raised["fallen_angel"], True),
    ]
    assert [alert.notches for alert in book.results("alert")] == [3]


def test_late_events_share_one_short_rewind_and_only_ratings_need_it(monkeypatch):
    book = book_of(rating("2010-01-05", "A"), rating("2018-01-05", "A"), clock("2024-06-01"))
    closes = []
    close = RatingTracker.close
    monkeypatch.setattr(RatingTracker, "close", lambda self: closes.append(close(self)))
    book.apply([*curve("2012-01-02"), bond("2012-01-02")])
    assert not closes
    # A value alert needs the model as of the last value, so a recent curve spares a second walk.
    book.apply(curve("2024-03-01"))
    assert not closes
    book.apply([rating(f"2024-03-{day}", "BBB") for day in range(10, 20)])
    assert 3 <= len(closes) < 12


def test_a_retraction_rewinds_no_further_than_a_late_event(monkeypatch):
    mistake = rating("2024-03-10", "BBB")
    book = book_of(rating("2020-01-05", "A"), mistake, clock("2024-06-01"))
    closes = []
    close = RatingTracker.close
    monkeypatch.setattr(RatingTracker, "close", lambda self: closes.append(close(self)))
    book.apply([mistake | {"retracted": True}])
    assert 3 <= len(closes) < 12
    assert book.get("issuer", "ACME").ratings == {"S&P": "A"}


def test_a_century_with_no_facts_costs_ten_years_however_it_passes(monkeypatch):
    share = {"type": "share", "issuer": "ACME", "value": 10.0}
    events = [rating("1903-06-01", "AA"), share | {"date": "1940-02-01"}]
    events += [rating("2023-01-05", "A"), rating("2023-04-05", "BB"), rating("2023-05-05", "B")]
    closes = []
    close = RatingTracker.close
    with monkeypatch.context() as patch:
        patch.setattr(RatingTracker, "close", lambda self: closes.append(close(self)))
        book = book_of(*events)
    assert 240 <= len(closes) < 260
    assert "AA" in {alert.previous for alert in book.results("alert")}
    stepped = Book()
    for event in sorted(
        [*events, clock("1920-01-01"), clock("1990-01-01")], key=itemgetter("date")
    ):
        stepped.apply([event])
    assert published(stepped.results()) == published(book.results())


def test_checkpoints_stay_few_and_near():
    kept = set(range(24000))
    for now in range(24000, 24600):
        wanted = set(checkpoint_periods(now))
        assert wanted <= kept | {now}
        kept = wanted
        assert len(kept) <= 16
        for age in (1, 2, 5, 40, 333):
            assert now - max(period for period in kept if period <= now - age) < 4 * age


def test_stored_checkpoints_do_not_grow_with_age():
    store = MemoryStore()
    book = Book(_store=store)
    book.apply([rating("2000-01-05", "A")])
    for month in range(1, 130):
        book.apply([clock(dt.date(2000 + month // 12, month % 12 + 1, 1))])
    kept = [len(rows) for name, rows in store.tables.items() if ":checkpoints:" in name]
    assert 0 < max(kept) <= 10


def test_changed_settings_are_never_mixed_with_old_state():
    events = simulate(seed=3, issuers=10, months=14).events
    store = MemoryStore()
    sent = Book(_store=store).apply(events)
    changed = Settings(ratings={"noise": 0.1, "lag": 3}, valuation={"recovery": 0.2})
    sent += Book(changed, _store=store).apply([])
    assert published(sent) == replayed(events, changed) != replayed(events)
    assert Book(changed, _store=store).apply([]) == []


def test_an_upgrade_that_rewords_or_moves_alerts_sends_none_again(monkeypatch):
    store = MemoryStore()
    events = [rating("2024-01-05", "A"), rating("2024-02-05", "BB")]
    stood = {r.key for r in Book(_store=store).apply(events) if r.kind == "alert"}
    for name in [name for name in store.tables if name.startswith("alerts:ratings")]:
        moved = {k: row.replace(b"ACME was", b"Was") for k, row in store.tables.pop(name).items()}
        store.tables[name.replace(":ratings", ":feeds")] = moved
    for part in (RatingsPart, FeedsPart):
        monkeypatch.setattr(part, "version", part.version + 1)
    book = Book(_store=store)
    assert {result.kind for result in book.apply([])} == {"migration", "issuer"}
    assert len(stood) > 1 and [*sorted(stood)] == sorted(a.key for a in book.results("alert"))


def test_an_invalid_event_leaves_the_book_untouched():
    book = Book()
    with pytest.raises(InvalidEvent, match="'A-1' is not a long-term rating"):
        book.apply([rating("2024-01-05", "A"), rating("2024-01-06", "A-1")])
    assert (book.date, book.results()) == (None, [])
    assert book.apply([parse_event(rating("2024-01-05", "A"))])


any_date = st.dates(dt.date(1903, 1, 1), dt.date(2198, 12, 31))
tenors = st.sampled_from(["1D", "30D", "1M", "53W", "9M", "1Y", "30Y", "100Y"])


@settings(max_examples=100)
@given(
    date=any_date,
    maturity=any_date,
    issue=any_date | st.none(),
    quotes=st.dictionaries(tenors, st.floats(-1, 1), min_size=1, max_size=3),
    coupon=st.floats(0, 1),
    frequency=st.sampled_from([1, 2, 12]),
    day_count=st.sampled_from(["30/360", "30E/360", "ACT/ACT", "ACT/360"]),
    symbol=st.sampled_from(["AAA", "C"]),
    recovery=st.sampled_from([0, 0.4, 1]),
)
def test_no_valid_event_can_stop_the_book(date, maturity, issue, quotes, symbol, recovery, **terms):
    issue = issue if issue and issue < maturity else None
    book = book_of(
        rating(date, symbol),
        bond(date, maturity=maturity, issue=issue, **terms),
        *(quote(date, tenor, value) for tenor, value in quotes.items()),
        settings=Settings(valuation={"recovery": recovery}),
    )
    result = book.get("bond", "ACME-30")
    assert result.note if result.status != "ok" else result.dirty > 0


def test_the_first_rating_brings_the_matrices_even_if_a_share_began_the_month():
    book = book_of({"type": "share", "date": "2024-01-02", "issuer": "ACME", "value": 10.0})
    assert "migration" in {result.kind for result in book.apply([rating("2024-01-05", "A")])}
