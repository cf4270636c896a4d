"""Plain files and tables that were always read rightly, and must stay so."""

import pandas as pd
import pytest
from creditstream.engine.frames import as_events
from support.readings import doubts, of

TERMS = "date,bond,issuer,coupon,maturity,holding"
ROW = "2024-03-15,B,X,0.05,2030-06-15,100"


@pytest.mark.parametrize("heading", ["comment", "why"])
def test_a_comment_that_speaks_of_debt_names_no_instrument(read, heading):
    rows = "2024-01-02,X,A,Affirmed after bond sale\n2024-02-02,X,BBB,Cut on new loan\n"
    reading = read(f"date,issuer,rating,{heading}\n{rows}2024-03-02,X,BB,Leverage up 20%\n")
    assert (of(reading, "rating", "rating"), reading.doubts) == (["A", "BBB", "BB"], [])


def test_ratings_lost_to_a_changed_code_come_back_with_the_advice(read):
    text = "date,issuer,rating,isin\n2024-01-02,X,A,US000000AA11\n2024-02-02,X,BB,US000000BB22\n"
    assert "--column ignore=isin" in doubts(read(text))
    assert of(read(text, columns={"ignore": "isin"}), "rating", "rating") == ["A", "BB"]


@pytest.mark.parametrize(
    ("heading", "first", "second", "faces"),
    [
        ("comment", "", "typo", [100, 1005]),
        ("status", "new", "corrected", [100, 1005]),
        ("seq", "1", "2", [100, 1005]),
        ("entered", "09:00", "10:00", [100, 1005]),
        ("account", "1", "2", [1105]),
        ("lot", "1", "2", [1105]),
        ("custodian", "North", "South", [1105]),
    ],
)
def test_a_correction_is_not_a_lot(read, heading, first, second, faces):
    reading = read(f"{TERMS},{heading}\n{ROW},{first}\n{ROW}5,{second}\n")
    assert of(reading, "bond", "holding") == faces


@pytest.mark.parametrize("header", [f"{TERMS},fund", "Date,ISIN,Name,Coupon (%),Maturity,Par,Book"])
def test_a_column_that_sorts_holdings_leaves_them_in_the_books_portfolio(read, header):
    reading = read(f"{header}\n{ROW},AFS\n{ROW.replace('B', 'C')},HTM\n")
    assert of(reading, "bond", "holding") == [100, 100] and "portfolio=" in doubts(reading)


def test_a_value_in_won_does_not_scale_faces_in_dollars(read):
    reading = read(
        "As Of,ISIN,Coupon,Maturity,Par,Price,Currency,Market Value (KRW)\n"
        "2024-03-15,B,5,2030-06-15,5000,100,USD,5100000\n"
    )
    assert of(reading, "bond", "holding") == [5000]


def test_a_panel_at_one_tenor_is_still_quotes(read):
    text = "date,issuer,tenor,value\n2024-01-02,F,5Y,120\n2024-01-02,G,5Y,90\n"
    assert of(read(text), "quote", "name value") == [("F", 120), ("G", 90)]
    assert "--type issuer_spread" in doubts(read(text))
    curve = read(text.replace("G,5Y", "F,1Y"), unit="bp")
    assert of(curve, "issuer_spread", "tenor value") == [("5Y", 0.012), ("1Y", 0.009)]


@pytest.mark.parametrize("times", [["9:00 AM", "10:00 AM"], ["16:00", "close"], [1600, 1600]])
def test_a_frames_column_of_other_times_is_left_alone(times):
    days = ["2024-01-02", "2024-01-03"]
    frame = pd.DataFrame({"date": days, "time": times, "series": "S", "value": 0.05})
    assert [event.time for event in as_events(frame, "rate")] == [None, None]


@pytest.mark.parametrize(("given", "read"), [("Sr Unsecured", None), ("junior", "junior")])
def test_a_frames_own_words_for_seniority_cost_no_bond(caplog, given, read):
    terms = {"date": "2024-01-02", "bond": "B", "coupon": 0.05, "maturity": "2030-01-02"}
    [bond] = as_events(pd.DataFrame([terms | {"seniority": given}]), "bond")
    assert (bond.seniority, "seniority" in caplog.text) == (read, read is None)
