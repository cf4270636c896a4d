"""A history of survivors keeps the prior, and a complete one is believed."""

import datetime as dt
from itertools import groupby

import numpy as np
import pytest
from creditstream.adapters.files.reader import read_events
from creditstream.engine import Book, Settings, fit_ratings
from creditstream.engine.book.parts import with_inputs
from creditstream.engine.core.store import MemoryStore
from creditstream.engine.dates import period_of
from creditstream.engine.early_warning.part import EarlyWarningPart
from creditstream.engine.models.hmm import Counts
from creditstream.engine.ratings.model_spec import ModelSpec
from creditstream.engine.ratings.part import RatingsPart
from creditstream.engine.ratings.survivors import History, suspicion_of
from creditstream.engine.settings import RatingSettings
from creditstream.engine.simulation.credit import credit_market
from creditstream.engine.simulation.cycle import Cycle
from support.events import clock, rating

# S&P's cumulative default rates of 1981 to 2016, at 1, 5 and 10 years.
STANDARD_AND_POORS = {
    "BBB": (0.0018, 0.0193, 0.0456),
    "BB": (0.0072, 0.0784, 0.1539),
    "B": (0.0376, 0.1925, 0.2871),
    "CCC": (0.2678, 0.4696, 0.5057),
}
UNCHANGED = [
    rating(f"{year}-01-15", grade, f"{grade}{n}")
    for year in range(2010, 2014)
    for grade in ("A", "BBB", "BB")
    for n in range(100)
]


def pds(migration, grade, matrix="transition"):
    year, row = np.array(getattr(migration, matrix)), migration.grades.index(grade)
    return np.array([np.linalg.matrix_power(year, years)[row, -1] for years in (1, 5, 10)])


def migration_after(events, **ratings):
    book = Book(Settings(ratings=ratings), _parts=(RatingsPart,))
    book.apply(events)
    return book.get("migration", "all")


def test_unchanged_issuers_keep_the_prior_and_say_so():
    prior, store, parts = (
        migration_after(UNCHANGED[:1]),
        MemoryStore(),
        with_inputs(EarlyWarningPart),
    )
    book = Book(_store=store, _parts=parts)
    book.apply([*UNCHANGED, clock("2013-02-01")])
    for result in (book.get("migration", "all"), fit_ratings(UNCHANGED)):
        assert result.status == "survivors" and "downgrades (0, against" in result.note
        assert pds(result, "BBB") == pytest.approx(pds(prior, "BBB"), rel=0.1)
        assert pds(result, "BBB", "learned_transition")[2] < pds(prior, "BBB")[2] / 2
    issuer = book.get("issuer", "BBB7")
    assert issuer.status == "ok" and "rests on the prior" in issuer.note
    assert issuer.pd["10"] == pytest.approx(pds(prior, "BBB")[2], rel=0.15)
    assert Book(_store=store, _parts=parts).get("issuer", "BBB7") == issuer


def test_survivors_may_still_show_that_downgrades_are_more_common():
    cuts = [rating("2010-07-15", "B", f"BBB{n}") for n in range(100)]
    events = [*UNCHANGED[:600], *cuts, *(one | {"date": "2011-01-15"} for one in cuts)]
    result, prior = migration_after([*events, clock("2012-01-01")]), migration_after(events[:1])
    assert result.status == "survivors" and pds(result, "BBB")[1] > 1.5 * pds(prior, "BBB")[1]


@pytest.mark.parametrize(
    ("ratings", "status"),
    [
        ({"survivors_guard": False}, "ok"),
        ({"prior_years": 5}, "ok"),
        ({"prior_years": 5, "survivors_guard": True}, "survivors"),
    ],
)
def test_a_user_may_trust_the_history(ratings, status):
    assert migration_after(UNCHANGED[:600], model="chain", **ratings).status == status


def suspicion(defaults, withdrawn, years, ratings=1000, grade=14, before=None, agencies=1):
    """Ratings of one grade that move as the prior does, with this share of its defaults."""
    spec = ModelSpec(RatingSettings(model="chain"))
    jumps, periods = np.zeros((22, 22)), years * 12
    jumps[grade] = spec.prior_transition[grade] * ratings * periods
    jumps[grade, -1] *= defaults
    history = History(round(withdrawn * ratings * years), ratings * periods, periods, agencies)
    return suspicion_of(spec, Counts(jumps, jumps), history, before)


def test_what_is_implausible():
    assert suspicion(defaults=1, withdrawn=0, years=10) is None
    assert suspicion(defaults=0.25, withdrawn=0.08, years=2) is None, "a calm"
    assert suspicion(defaults=0.1, withdrawn=0.08, years=10).expected_withdrawals == 0
    # Among A issuers, only the want of withdrawals can tell.
    assert suspicion(defaults=0, withdrawn=0.05, years=5, grade=5) is None
    assert suspicion(defaults=0, withdrawn=0, years=5, grade=5).expected_withdrawals == 250


@pytest.mark.parametrize(
    "book", [{"grade": 2}, {"grade": 5, "ratings": 200}, {"grade": 5, "agencies": 3}]
)
def test_a_high_grade_fund_may_see_no_default_and_report_no_withdrawal(book):
    assert suspicion(defaults=0, withdrawn=0, years=5, **book) is None


def is_ever_suspect(events):
    book = Book(_parts=(RatingsPart,))
    return any(
        result.status == "survivors"
        for _, month in groupby(events, lambda event: period_of(event.date))
        for result in book.apply(month)
        if result.kind == "migration"
    )


@pytest.mark.parametrize(("issuers", "seed"), [(200, 0), (200, 1), (600, 2)])
def test_the_simulated_market_is_never_suspect(issuers, seed):
    cycle = Cycle(dt.date(2020, 1, 1), months=20, history=0)
    events, *_ = credit_market(np.random.default_rng(seed), issuers, cycle)
    assert not is_ever_suspect(sorted(events, key=lambda event: event.date))


def test_a_small_book_may_have_a_quiet_year():
    assert migration_after([*UNCHANGED[:300:3], clock("2011-01-01")]).status == "ok"


def test_one_default_does_not_lift_the_suspicion():
    before = suspicion(defaults=0.45, withdrawn=0, years=10)
    assert suspicion(defaults=0.55, withdrawn=0, years=10) is None
    assert suspicion(defaults=0.55, withdrawn=0, years=10, before=before)
    assert suspicion(defaults=0.8, withdrawn=0, years=10, before=before) is None


@pytest.mark.parametrize(
    ("name", "status"),
    [
        ("corporate-ratings.csv", "survivors"),
        ("sp-ratings.csv", "survivors"),
        ("sp-annual-ratings.csv.gz", "ok"),
    ],
)
def test_real_files_leave_pds_within_a_factor_of_two_of_standard_and_poors(tidy, name, status):
    result = migration_after(read_events(tidy / name).events)
    assert result.status == status
    for grade, published in STANDARD_AND_POORS.items():
        assert np.abs(np.log2(pds(result, grade) / published)).max() < 1
