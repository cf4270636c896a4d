"""The backtest of PDs: its cohorts, its calibration test, and the targets on real data."""

import datetime as dt
import json

import numpy as np
import pytest
from creditstream.adapters.cli.main import app
from creditstream.adapters.files.reader import read_events
from creditstream.engine import Book, backtest
from creditstream.engine.book.backtest_cohorts import Cohorts
from creditstream.engine.book.parts import with_inputs
from creditstream.engine.dates import period_of
from creditstream.engine.point_in_time.part import PointInTimePart
from creditstream.engine.point_in_time.scores import Outcomes, score_pds
from scipy.stats import binom, norm
from support.events import clock, default, rating
from typer.testing import CliRunner

SMALL = [
    *(rating("2019-11-10", "B", name) for name in ("FAILS", "LEAVES", "RETURNS", "EARLY")),
    rating("2019-11-10", "A", "SOUND"),
    default("2019-12-31", "EARLY"),
    {"type": "spread", "date": "2019-12-31", "grade": "B", "value": 0.12},
    rating("2020-02-01", "D", "RETURNS"),
    rating("2020-03-01", "B", "RETURNS"),
    rating("2020-09-01", "NR", "LEAVES"),
    default("2020-12-31", "FAILS"),
    clock("2021-01-01"),
]


def test_a_cohort_that_can_be_checked_by_eye():
    result, book = backtest(SMALL), Book()
    book.apply([event for event in SMALL if event["date"] < "2020"])
    rated = [one for one in book.results("issuer") if one.status == "ok"]
    for field in ("pd_now", "pd"):
        scores = getattr(result, field)
        assert {key: (n.rows, n.actual) for key, n in scores.by_grade.items()} == {
            "A": (1, 0),
            "B": (3, 2),
        }
        expected = sum(getattr(one, field)["1"] for one in rated)
        assert scores.by_year["2020"].expected == pytest.approx(expected)
    assert backtest(SMALL[:6]).pd_now is None


def test_the_command_shows_them(tmp_path):
    path = tmp_path / "events.jsonl"
    path.write_text("".join(json.dumps(event) + "\n" for event in SMALL))
    shown = CliRunner().invoke(app, ["backtest", str(path)]).stdout
    assert all(words in shown for words in ("by year", "by grade", "calibration test"))


@pytest.mark.parametrize("actual", [2, 45, 90])
def test_the_calibration_test_against_the_integral(actual):
    rows, pd = 1000, 0.02
    outcomes = Outcomes(*np.zeros((3, rows), int), (np.arange(rows) < actual).astype(float))
    factor = np.linspace(-7, 7, 1401)
    given = norm.cdf((norm.ppf(pd) - 0.12**0.5 * factor) / 0.88**0.5)
    tails = binom.cdf(actual, rows, given), binom.sf(actual - 1, rows, given)
    exact = 2 * min(np.trapezoid(tail * norm.pdf(factor), factor) for tail in tails)
    found = score_pds(np.full(rows, pd), outcomes).total.p_value
    assert found == pytest.approx(exact, abs=6 * (exact / 2e4) ** 0.5)


def test_the_targets_on_real_defaults(tidy):
    """The backtest's cohorts, on a book that stops only at each year's end and start."""
    names = "sp-annual-ratings.csv.gz", "grade-spreads-monthly.csv", "bankruptcies.csv"
    events = [event for name in names for event in read_events(tidy / name).events]
    first, last = (period_of(dt.date(year, 12, 1)) for year in (2000, 2013))
    book = Book(_parts=with_inputs(PointInTimePart))
    cohorts = Cohorts(book, range(first, last + 1), last + 13)
    for year in range(2000, 2015):
        december = period_of(end := dt.date(year, 12, 31))
        book._replay([event for event in events if max(event.date.year, 2000) == year], end)
        cohorts.form(december)
        book._replay([], dt.date(year + 1, 1, 1))
        cohorts.resolve(december)
    now, usual = cohorts.scores()
    assert (now.rows, now.events) == (24_395, 363)
    assert now.auc >= 0.89 > usual.auc and now.yearly_correlation >= 0.65
