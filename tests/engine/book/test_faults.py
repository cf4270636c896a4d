"""Retractions, limits and a model that fails."""

import pytest
from creditstream.engine import Book, Settings
from creditstream.engine.core.store import MemoryStore
from creditstream.engine.early_warning.part import EarlyWarningPart
from creditstream.engine.early_warning.tracker import WarningTracker
from creditstream.engine.ratings.part import RatingsPart
from creditstream.engine.valuation.part import ValuationPart
from support.events import bond, book_of, clock, curve, default, published, rating

BASE = [*curve("2024-01-02"), bond("2024-01-02"), rating("2024-01-02", "A"), clock("2024-03-01")]


@pytest.mark.parametrize(
    "mistake",
    [
        default("2024-02-05"),
        rating("2024-02-05", "BB", id="7"),
        rating("2026-02-05", "BB", "ACNE"),
        bond("2024-01-03", "OTHER"),
        *curve("2024-01-03", 0.09)[:1],
    ],
)
def test_a_retraction_undoes_everything_in_either_order(mistake):
    expected, retraction = book_of(*BASE), mistake | {"retracted": True}
    for order in ([mistake, retraction, mistake], [retraction, mistake]):
        book = Book()
        sent = [result for batch in (BASE, *([e] for e in order)) for result in book.apply(batch)]
        assert published(sent) == published(Book().apply(BASE))
        assert (book.date, book.results()) == (expected.date, expected.results())
    assert book_of(mistake, *BASE, retraction).results() == expected.results()


def test_retracting_a_whole_first_month_and_then_everything_else():
    first, later = rating("2023-11-05", "A", "EARLY"), [*BASE, rating("2024-02-05", "BB")]
    book = Book()
    sent = book.apply([first, *later]) + book.apply([first | {"retracted": True}])
    assert published(sent) == published(Book().apply(later))
    ratings = [event | {"retracted": True} for event in later if event["type"] == "rating"]
    sent += book.apply(ratings)
    assert published(sent) == published(Book().apply([e for e in later if e["type"] != "rating"]))


def test_retracting_the_only_event_empties_the_book():
    book = Book()
    event = rating("2024-01-02", "A")
    sent = book.apply([event]) + book.apply([event | {"retracted": True}])
    assert (published(sent), book.results(), book.date) == ({}, [], None)


def test_one_name_too_many_is_rejected_and_can_come_again():
    store, events = MemoryStore(), [rating("2024-01-05", "A", name) for name in "XYZ"]
    small = Settings(limits={"issuers": 2})
    Book(small, _store=store).apply(events[:2])
    results = Book(small, _store=store).apply([events[2], rating("2024-01-06", "A+", "X")])
    assert [r.key for r in results if r.kind == "issuer"] == ["X"]
    assert "limit of 2 issuers; raise limits.issuers" in results[-1].reason
    assert "Z" in [r.key for r in Book(_store=store).apply(events[2:])]


def fail(*_):
    raise ZeroDivisionError("a bug")


def test_a_failing_model_stops_no_other_and_recovers(monkeypatch, model_failures):
    store, later = MemoryStore(), [rating("2024-03-05", "BB"), *curve("2024-03-06", 0.031)]
    book = Book(_store=store)
    sent = book.apply(BASE)
    with monkeypatch.context() as patch:
        patch.setattr(ValuationPart, "advance", fail)
        news = book.apply(later[:1]) + book.apply(later[1:])
    rules = [result.rule for result in news if result.kind == "alert"]
    assert rules.count("model_failed") == 1 and "fallen_angel" in rules
    assert "issuer" in {result.kind for result in news} and book.get("bond", "ACME-30") is None
    assert "a bug" in model_failures.pop()

    sent += news + Book(_store=store).apply([])
    assert published(sent) == published(Book().apply(BASE + later))


def test_bonds_are_not_valued_on_a_failed_rating_model(monkeypatch, model_failures):
    book = book_of(*BASE)
    monkeypatch.setattr(RatingsPart, "advance", fail)
    results = book.apply([default("2024-03-05"), *curve("2024-03-05")])
    assert "bond" not in {result.kind for result in results}
    assert not any(getattr(result, "retracted", False) for result in results)
    model_failures.pop()


@pytest.mark.parametrize("move", ["update", "close", "save"])
def test_failed_warnings_stop_no_downgrade_alert_or_value(move, monkeypatch, model_failures):
    store, later = MemoryStore(), [rating("2024-04-05", "BB"), rating("2024-02-05", "A-")]
    book = Book(_store=store)
    sent = book.apply(BASE)
    with monkeypatch.context() as patch:
        patch.setattr(WarningTracker, move, fail)
        news = book.apply(later[:1]) + book.apply(later[1:])
    alerts = {(result.rule, result.subject) for result in news if result.kind == "alert"}
    assert {("model_failed", "early_warning"), ("fallen_angel", "ACME")} <= alerts
    assert book.get("bond", "ACME-30") == book_of(*BASE, *later).get("bond", "ACME-30")
    assert "a bug" in model_failures.pop()

    sent += news + Book(_store=store).apply([])
    assert published(sent) == published(Book().apply(BASE + later))


def test_new_warning_settings_republish_no_bond():
    store, changed = MemoryStore(), Settings(surveillance={"downgrade_risk": 0.01})
    sent = Book(_store=store).apply(BASE)
    book = Book(changed, _store=store)
    news = book.apply([]) + book.apply([rating("2024-03-01", "A", "OTHER")])
    assert {result.kind for result in news} == {"alert", "issuer", "population"}
    expected = Book(changed).apply([*BASE, rating("2024-03-01", "A", "OTHER")])
    assert published(sent + news) == published(expected)


def test_retracting_a_quote_republishes_no_bond():
    mistake = {"type": "quote", "date": "2024-02-05", "group": "CDX", "name": "A", "value": 1}
    news = book_of(*BASE, mistake).apply([mistake | {"retracted": True}])
    assert [(result.kind, result.of) for result in news] == [("removed", "correlation")]


def test_one_result_that_fails_leaves_the_rest(monkeypatch, model_failures):
    get = EarlyWarningPart.get
    monkeypatch.setattr(EarlyWarningPart, "get", lambda *a: fail() if a[2] == "Y" else get(*a))
    results = Book().apply([rating("2024-01-05", "A", name) for name in "XYZ"])
    assert [result.key for result in results if result.kind == "issuer"] == ["X", "Z"]
    assert results[0].rule == "model_failed"
    model_failures.pop()


def test_a_restart_makes_good_a_result_that_failed(monkeypatch, model_failures):
    store, events = MemoryStore(), [rating("2024-01-05", "A", name) for name in "XYZ"]
    get = EarlyWarningPart.get
    with monkeypatch.context() as patch:
        patch.setattr(EarlyWarningPart, "get", lambda *a: fail() if a[2] == "Y" else get(*a))
        sent = Book(_store=store).apply(events)
        # While the cause lasts, a restart does not call the model mended.
        sent += Book(_store=store).apply([])
        assert [r.retracted for r in sent if r.kind == "alert"] == [False, False]
    sent += Book(_store=store).apply([])
    assert published(sent) == published(Book().apply(events))
    model_failures.clear()


def test_one_failure_hides_no_other(monkeypatch, model_failures):
    book = Book()
    monkeypatch.setattr(EarlyWarningPart, "get", fail)
    (first,) = [r for r in book.apply(BASE) if r.kind == "alert"]
    assert not [r for r in book.apply([rating("2024-03-01", "A", "X")]) if r.kind == "alert"]
    monkeypatch.setattr(EarlyWarningPart, "advance", lambda *_: {}["another bug"])
    news = [r for r in book.apply([rating("2024-03-01", "A", "Y")]) if r.kind == "alert"]
    (second,) = book.results("alert")
    assert "has stopped (KeyError('another bug'))" in second.message
    assert {(r.key, r.retracted) for r in news} == {(first.key, True), (second.key, False)}
    model_failures.clear()


def test_two_failures_that_a_library_raises_from_one_line_are_both_told(
    monkeypatch, model_failures
):
    book = Book()
    monkeypatch.setattr(EarlyWarningPart, "get", lambda *_: Settings(ratings="one"))
    book.apply(BASE)
    monkeypatch.setattr(EarlyWarningPart, "get", lambda *_: Settings(valuation="another"))
    book.apply([rating("2024-03-01", "A", "X")])
    (standing,) = book.results("alert")
    assert "valuation" in standing.message and "retraction" not in standing.message
    model_failures.clear()


def test_a_damaged_checkpoint_is_computed_again(model_failures):
    store = MemoryStore()
    book = Book(_store=store)
    book.apply(BASE)
    for name, rows in store.tables.items():
        if name.startswith("model:ratings:checkpoints"):
            rows.update({key: b"noise" for key in rows if key != "index"})
    assert Book(_store=store).results() == book.results()
    model_failures.pop()
