"""A feed of ratings that stops, and one that only has little to say. All data are simulated."""

import datetime as dt
import functools

import pytest
from creditstream.adapters.files.reader import read_events
from creditstream.engine import Book, Settings, backtest, simulate
from creditstream.engine.book.parts import with_inputs
from creditstream.engine.early_warning.part import EarlyWarningPart
from support.contract import check_contract
from support.events import clock, published, rating

PARTS = with_inputs(EarlyWarningPart)
# The simulated defaults are left out, which is not what these tests are about.
SETTINGS = Settings(ratings={"survivors_guard": False})
STOP = "2022-01-01"


@functools.cache
def history(issuers=400):
    events = simulate(full=True, issuers=issuers, months=40).events
    return [e.model_dump(mode="json", exclude_none=True) for e in events if e.type == "rating"]


def book_until(date):
    book = Book(SETTINGS, _parts=PARTS)
    book.apply([*(event for event in history() if event["date"] < STOP), clock(date)])
    return book


def forecasts(book):
    return {one.key: (one.downgrade, one.pd, one.flags) for one in book.results("issuer")}


@pytest.mark.parametrize(
    "later",
    [
        [clock("2024-06-01")],
        [{"type": "share", "date": "2031-12-30", "issuer": "OTHER", "value": 1.0}],
        [rating("2031-12-30", "A", "OTHER")],
        [rating("2024-01-30", "A", "OTHER"), clock("2024-06-01")],
    ],
)
def test_silence_teaches_nothing_and_clears_nothing(later):
    book = book_until(STOP)
    before, migration = forecasts(book), book.get("migration", "all")
    assert sum(bool(flags) for _, _, flags in before.values()) > 5
    assert {one.status for one in book.results("issuer")} == {"ok"}
    news = book.apply(later)
    assert [one for one in news if one.kind == "alert"] == []
    assert before.items() <= forecasts(book).items()
    sent = [one for one in news if one.kind == "issuer" and one.key != "OTHER"]
    assert len(sent) == len(before) and {one.status for one in sent} == {"stale"}
    assert "quiet since 2021-12" in sent[0].note
    after = book.get("migration", "all")
    assert (after.status, after.n, after.transition) == ("stale", migration.n, migration.transition)


def test_results_turn_stale_within_a_month():
    book = book_until("2022-01-02")
    news = book.apply([clock("2022-01-31")])
    assert {(one.kind, one.status) for one in news} == {("issuer", "stale"), ("migration", "stale")}


def test_it_resumes_and_the_missing_months_can_be_filled_in():
    book, whole = book_until("2022-11-01"), Book(SETTINGS, _parts=PARTS)
    count = book.get("migration", "all").n
    news = book.apply([event for event in history() if event["date"] >= "2022-11"])
    assert {one.status for one in news if one.kind in ("issuer", "migration")} == {"ok"}
    assert any(one.kind == "alert" and one.clears for one in news)
    whole.apply(history())
    assert count < book.get("migration", "all").n < 0.8 * whole.get("migration", "all").n
    book.apply(history())
    assert published(book.results()) == published(whole.results())


def test_the_contract_holds_through_a_silence():
    events = [e for e in history() if e["date"] < "2020-09" or "2021-06" < e["date"] < "2021-08"]
    events += [rating("2022-06-01", "A", "OTHER"), clock("2022-08-01")]
    results = check_contract(events, ["issuer"], parts=PARTS)
    assert results["migration", "all"]["status"] == "stale"


@pytest.mark.parametrize(("issuers", "months"), [(4, 1), (20, 1), (150, 1), (150, 3)])
def test_a_small_book_or_a_periodic_file_is_not_stale(issuers, months):
    book = Book(SETTINGS, _parts=PARTS)
    for month in range(1, 40):
        end = dt.date(2020 + month // 12, month % 12 + 1, 1) - dt.timedelta(days=1)
        if month % months == 0:
            start = str(end.replace(day=1) - dt.timedelta(days=31 * (months - 1)))[:7]
            due = [e for e in history(issuers) if start <= e["date"] <= str(end)]
            book.apply([e | {"date": str(end)} if issuers > 100 else e for e in due])
        book.apply([clock(str(end))])
        assert "stale" not in {one.status for one in book.results("migration")}


@pytest.mark.parametrize(("issuers", "loads"), [(25, None), (200, ("2021-09-30", "2021-12-31"))])
def test_a_sparse_feed_or_a_few_loads_give_no_all_clear_and_turn_stale(issuers, loads):
    events = [e for e in history(issuers) if e["date"] < STOP]
    if loads:
        events = [e | {"date": loads[e["date"] > loads[0]]} for e in events]
    book = Book(SETTINGS, _parts=PARTS)
    book.apply([*events, clock("2022-04-01")])  # the next load is due
    flagged = [one for one in book.results("issuer") if one.flags]
    assert flagged
    assert "alert" not in {one.kind for one in book.apply([clock("2023-01-01")])}
    for before in flagged:
        after = book.get("issuer", before.key)
        assert max(after.downgrade.values()) > 0.7 * max(before.downgrade.values())
        assert "had no rating in the" in after.note
    assert "alert" not in {one.kind for one in book.apply([clock("2024-06-01")])}
    assert book.get("issuer", flagged[0].key).status == "stale"


def test_the_note_names_a_lone_rating_and_its_retraction_undoes_all():
    book, typo = book_until(STOP), rating("2031-12-30", "A", "OTHER")
    before = published(book.results())
    book.apply([typo])
    assert "a lone rating whose date, 2031-12-30, may be wrong" in book.get("issuer", "OTHER").note
    book.apply([typo | {"retracted": True}])
    assert published(book.results()) == before


def test_the_backtest_scores_no_outcome_that_was_not_seen():
    result = backtest([*(e for e in history() if e["date"] < STOP), clock("2023-06-01")])
    assert max(one.month for one in result.predictions if one.outcome is not None) == "2020-12"
    assert "quiet in 17 months" in result.note


def test_a_real_file_that_thins_out_is_live_until_it_stops(tidy):
    book = Book(SETTINGS, _parts=PARTS)
    book.apply([*read_events(tidy / "corporate-ratings.csv").events, clock("2017-01-01")])
    before, issuers = forecasts(book), book.results("issuer")
    assert "stale" not in {one.status for one in issuers}
    assert 0.05 < sum(bool(one.flags) for one in issuers) / len(issuers) < 0.13
    news = book.apply([clock("2021-01-01")])
    assert forecasts(book) == before and "alert" not in {one.kind for one in news}
    assert book.get("issuer", "AAPL").status == "stale"
