"""Tables of numbers alone: a true panel, one price's bars, or something else."""

import numpy as np
import pytest
from support.readings import doubts, of

BARS = ["40.1,41.0,39.8,40.5", "40.6,41.5,40.2,41.2", "41.1,41.3,40.0,40.3"]


def table(header, rows):
    return f"Datum,{header}\n" + "".join(f"2024-01-{n + 2:02},{r}\n" for n, r in enumerate(rows))


@pytest.mark.parametrize(
    ("header", "rows", "kind", "closes"),
    [
        ("Ouverture,Haut,Bas,Clôture", BARS, "quote", [40.5, 41.2, 40.3]),
        ("始値,高値,安値,終値,出来高", [f"{BARS[0]},120000"], "share", [40.5]),
        ("Zuletzt,Eröffn.,Hoch,Tief,+/-", ["40.5,40.1,41.0,39.8,-0.4"], "quote", [40.5]),
    ],
)
def test_bars_in_any_language_and_few_rows(read, header, rows, kind, closes):
    assert of(read(table(header, rows)), kind, "value") == closes
    assert len(read(table(header, rows[::-1]), columns={"value": header}).events) > 3 * len(rows)


def test_bars_that_may_be_four_names_are_doubted(read):
    reading = read(table("a,b,c,d", BARS[:2]))
    assert len(reading.events) == 8 and "--column value=d" in doubts(reading)


@pytest.mark.parametrize(
    ("header", "rows", "words"),
    [
        ("Index Level,Eff Yield", ["310.2,5.2"], "fields of one thing"),
        ("Stand,Rendite (%)", ["310.2,5.2"], "different units"),
        ("4 WK DISC,52 WK DISC,52 WK BEY", ["5.2,4.8,5.1"], "hold terms"),
        ("p,q", ["98.1,700", "98.2,150", "97.5,900", "98.3,200"], "q jump"),
        ("p,q", ["98.1,2e6", "98.2,2.1e6", "97.5,2e6"], "q is thousands"),
        ("p,q", [f"98.{n}1,{900 + n}" for n in range(10)], "q hold whole"),
        ("Geld,Brief", ["98.1,98.3", "98.6,98.8", "97.5,97.8", "98.3,98.5"], "bid and ask"),
    ],
)
def test_columns_of_different_measures_are_doubted(read, header, rows, words):
    assert words in doubts(read(table(header, rows)))
    assert not read(table(header, rows), type="quote").doubts


@pytest.mark.parametrize("seed", range(12))
def test_a_true_panel_reads_without_a_word(read, seed):
    rng = np.random.default_rng(seed)
    days, names = rng.choice([3, 8, 25]), rng.choice([2, 4, 5, 20])
    states = rng.normal(size=(days, names)).cumsum(0)
    for values in (states, rng.uniform(10, 500, names) * np.exp(0.02 * states)):
        rows = [",".join(f"{value:.2f}" for value in row) for row in values]
        reading = read(table(",".join(f"N{n} spread" for n in range(names)), rows))
        assert (len(of(reading, "quote", "name")), reading.doubts) == (values.size, [])


def test_a_code_among_covariates_is_doubted(read):
    assert "looks like a code" in doubts(read("date,firm_no,x\n2024-01-31,7,1\n2024-02-29,9,2\n"))


@pytest.mark.parametrize("second", ["Date", "Date.1", ""])
def test_each_series_keeps_its_own_dates(read, second):
    text = f"Date,A,{second},B\n2024-01-02,1,2024-01-03,2\n2024-01-03,3,2024-01-05,4\n"
    assert of(read(text), "quote", "date name") == [
        ("2024-01-02", "A"),
        ("2024-01-03", "A"),
        ("2024-01-03", "B"),
        ("2024-01-05", "B"),
    ]


def test_returns_are_doubted_and_still_read(read):
    returns = np.random.default_rng(0).normal(size=(20, 3)).round(2)
    reading = read(table("p,q,r", [",".join(map(str, row)) for row in returns]))
    assert len(reading.events) == 60 and "as returns do" in doubts(reading)


def test_four_yields_and_a_slope_are_not_taken_for_bars(read):
    rows = [f"4.{n}2,4.{n}9,4.{n}0,4.{n}5,-0.{n + 1}" for n in (1, 2, 4, 3, 5)]
    assert len(read(table("p,q,r,s,slope", rows)).events) == 25
