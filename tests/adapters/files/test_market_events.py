"""Shares, issuers' spreads, accounts and prices."""

import csv
import datetime as dt
import io
import json

import pytest
from creditstream.adapters import read_events
from creditstream.engine import CreditstreamError, parse_event
from creditstream.engine.core.sample import facts_of

DAY = {"date": "2024-03-15"}
SHARE = {"type": "share", "issuer": "X", "value": 12.5}
CDS = {"type": "issuer_spread", "issuer": "X", "value": 0.012}
PRICE = {"type": "price", "bond": "B"}
ACCOUNTS = {"type": "accounts", "issuer": "X", "period_end": "2023-12-31", "ebit": -5}
BOND = {"type": "bond", "bond": "B", "coupon": 0.05, "maturity": "2030-06-15"}
FLOATER = BOND | {"coupon": None, "index": "SOFR", "margin": 0.012}
CALLS = {"calls": [{"date": "2027-06-15", "price": 102.5}], "make_whole": True}
CURVE = {"type": "curve", "series": "S", "quotes": "zero", "frequency": 0}
RATE = {"type": "rate", "series": "S", "value": 0.05}


@pytest.mark.parametrize(
    ("header", "row", "options", "expected"),
    [
        ("issuer,value,market_cap", "X,12.5,1e9", {}, SHARE | {"market_cap": 1e9}),
        ("Ticker,Close,Adj Close", "X,13,12.5", {"type": "share", "unit": "bp"}, SHARE),
        ("type,issuer,value", "share,X,12.5", {"unit": "bp"}, SHARE),
        ("<TICKER>,<HIGH>,<LOW>,<CLOSE>,<VOL>", "X,13,12,12.5,900", {}, SHARE),
        ("Close/Last,Volume,Open", "$12.50,900,$12", {"columns": {"issuer": "=X"}}, SHARE),
        ("X", "12.5", {"type": "share"}, SHARE),
        ("issuer,value,tenor,instrument", "X,0.012,5Y,CDS", {}, CDS),
        ("Name,Spread (bp)", "X,120", {"type": "issuer_spread"}, CDS),
        ("X", "120", {"type": "issuer_spread"}, CDS),
        ("5Y", "1.2%", {"type": "issuer_spread", "columns": {"issuer": "=X"}}, CDS),
        ("bond,yield", "B,0.05", {}, PRICE | {"yield": 0.05}),
        ("ISIN,YTM (%),Price", "B,5,99", {}, PRICE | {"yield": 0.05, "clean": 99}),
        ("B", "99", {"type": "price"}, PRICE | {"clean": 99}),
        ("B", "5", {"type": "price", "unit": "percent"}, PRICE | {"yield": 0.05}),
        ("issuer,period_end,ebit", "X,31 Dec 2023,(5)", {}, ACCOUNTS),
        ("series,quotes,frequency", "S,Zero,0", {}, CURVE),
        ("bond,maturity,index,margin (bp)", "B,2030-06-15,SOFR,120", {}, FLOATER),
        (
            "bond,coupon,maturity,calls,make_whole",
            "B,5%,2030-06-15,2027-06-15@102.5,Y",
            {},
            BOND | CALLS,
        ),
        ("bond,coupon,perpetual", "B,5%,true", {}, BOND | {"maturity": None, "perpetual": True}),
        ("index,bond,coupon,maturity", "7,B,0.05,2030-06-15", {}, BOND),
        ("bond,coupon,maturity,index,margin", "B,0.05,2030-06-15,,", {}, BOND),
        ("time,series,value", "2:30 PM,S,0.05", {}, RATE | {"time": dt.time(14, 30)}),
        ("time,series,value", "close,S,0.05", {}, RATE),
        ("index,interest,type,series,value", "0,high,rate,S,0.05", {}, RATE),
    ],
)
def test_one_row(read, header, row, options, expected):
    reading = read(f"date,{header}\n2024-03-15,{row}\n", **options)
    assert (reading.events, reading.rejected) == ([parse_event(DAY | expected)], [])


def test_a_table_of_issuers_is_not_taken_for_accounts_or_shares(read):
    with pytest.raises(CreditstreamError, match="fit no kind"):
        read("date,issuer,city\n2024-03-15,X,Rome\n")
    assert read("date,issuer,type,price\n2024-03-15,X,share,5\n").events[0].type == "quote"
    assert (
        read("date,issuer,assets\n2024-03-15,X,5\n", expect="default").events[0].type == "default"
    )


def test_written_events_are_read_back(read):
    given = (SHARE | {"time": "14:30"}, CDS, PRICE | {"yield": 0.05}, ACCOUNTS, CURVE)
    given += (FLOATER, BOND | CALLS | {"bond": "C", "rating": "BB", "seniority": "second_lien"})
    events = [parse_event(DAY | fields) for fields in given]
    lines = [event.to_json() for event in events]
    assert read("\n".join(lines)).events == events
    rows, text = [*map(json.loads, lines)], io.StringIO()
    writer = csv.DictWriter(text, sorted(set().union(*rows)))
    writer.writeheader()
    writer.writerows(rows)
    assert read(text.getvalue()).events == events


@pytest.mark.parametrize(
    ("name", "kind"),
    [("corporate-accounts", "accounts"), ("hy-prices", "price"), ("hy-bonds", "bond")],
)
def test_real_files(tidy, name, kind):
    reading = read_events(tidy / f"{name}.csv")
    rows = len((tidy / f"{name}.csv").read_text().splitlines()) - 1
    assert [event.type for event in reading.events] == [kind] * rows


def test_shares_under_another_spelling_than_the_rating_join_it(write):
    shares = write("type,date,issuer,value\nshare,2024-03-15,Cafe\u0301 S.A.,5\n", "shares.csv")
    reading = read_events(write("date,issuer,rating\n2024-03-15,CAFÉ SA,A\n"), shares)
    assert [fact.issuer for fact in facts_of(reading.events, ["share"])] == ["CAFÉ SA"]
    assert not reading.doubts


@pytest.mark.parametrize("columns", ["issuer,aliases,country", "Issuer,Aliases,Country,Date"])
def test_a_list_of_issuers(write, columns):
    row = 'MS,"Morgan Stanley, Inc.; 617446",US' + ",2024-03-15" * ("Date" in columns)
    dated = {} if "Date" in columns else {"date": "2024-03-15"}
    [event] = read_events(write(f"{columns}\n{row}\n"), columns=dated).events
    assert (event.aliases, event.country) == (("617446", "Morgan Stanley, Inc."), "US")


def test_accounts_with_no_issuer_are_not_covariates(write, answered):
    path = write("date,assets,ebit\n2023-03-15,90,5\n2024-03-15,95,6\n")
    assert [event.ebit for event in answered(path, 0, 1).events] == [5, 6]


def test_crsps_prices_are_midpoints_if_negative_and_are_adjusted_for_splits(read):
    rows = "1,20240102,40,2\n1,20240103,-41,2\n1,20240104,0,1\n1,20240105,21,1\n2,20240105,-9,1\n"
    reading = read("PERMNO,date,PRC,CFACPR\n" + rows)
    assert [event.value for event in reading.events] == [20, 20.5, 21, 9]
    assert (reading.events[0].type, reading.doubts) == ("share", [])
    assert "not adjusted" in read("permno,date,prc\n1,20240102,40\n").doubts[0]
    other = read("date,Ticker,Close\n2024-01-02,X,4\n2024-01-03,X,-4\n", type="share")
    assert len(other.rejected) == 1
