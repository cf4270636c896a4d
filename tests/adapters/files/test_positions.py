"""Accounts and lots, from the files through a book."""

import itertools
import re

import pytest
from creditstream.adapters import read_events
from creditstream.engine import Book, parse_event
from creditstream.engine.book.parts import with_inputs
from creditstream.engine.core.store import MemoryStore
from creditstream.engine.valuation.bonds.positions import Held, Positions
from creditstream.engine.valuation.part import ValuationPart
from support.readings import doubts, of

BOND = "US000000AA11"


def holdings(headings, *rows, date="2024-03-15", dated="As Of"):
    lines = (f"{date},{BOND},X,5,2030-06-15,{row}\n" for row in rows)
    return f"{dated},ISIN,Issuer,Coupon,Maturity,{headings}\n" + "".join(lines)


def faces(*readings):
    book = Book(_parts=with_inputs(ValuationPart))
    for reading in readings:
        book.apply(reading.events)
    return book._part(ValuationPart).tracker.bonds.faces(0)


def test_accounts_are_portfolios_and_lots_keep_their_names(read):
    rows = "1001,L1,1000,98", "1001,L2,500,98", "1002,L1,400,98"
    reading = read(holdings("Account No,Tax Lot ID,Par,Price", *rows))
    assert of(reading, "position", "portfolio lot face") == [
        ("1001", "L1", 1000),
        ("1001", "L2", 500),
        ("1002", "L1", 400),
    ]
    assert (of(reading, "bond", "holding"), of(reading, "price", "clean")) == ([None], [98])


@pytest.mark.parametrize("other", ["Fund", "Book Value", "% of Fund", "Lot Size"])
def test_a_plain_file_still_gives_holdings(read, other):
    reading = read(holdings(f"Par,{other}", "1000,7"))
    assert [(event.type, event.holding) for event in reading.events] == [("bond", 1000)]


def test_a_lone_account_keeps_its_name_with_the_advice(read):
    text = holdings("Par,Fund", "1000,A")
    assert "--column portfolio=Fund" in doubts(read(text))
    for given in ("Fund", "=A"):
        assert faces(read(text, columns={"portfolio": given})) == {"A": 1000}


@pytest.mark.parametrize(
    ("headings", "first", "later", "expected"),
    [
        ("Par", ["100", "200"], ["250"], {"main": 250}),
        ("Lot,Par", ["L1,100", "L2,200"], ["L2,200", "L3,50"], {"main": 250}),
        ("Fund,Par", ["A,100", "A,50", "B,200"], ["B,200", "A,120"], {"A": 120, "B": 200}),
        ("Fund,Lot,Par", ["A,1,100", "B,2,200"], ["A,3,100", "B,4,0"], {"A": 100}),
    ],
)
def test_a_later_snapshot_replaces_the_lots(read, headings, first, later, expected):
    readings = read(holdings(headings, *first)), read(holdings(headings, *later, date="2024-03-18"))
    assert faces(*readings) == faces(*readings[::-1]) == expected


def test_accounts_replace_a_holding_that_was_summed(read):
    rows = "Fund,Par", "A,100", "B,200"
    summed = read(holdings(*rows), columns={"lots": "sum"})
    assert faces(summed) == {"main": 300}
    for date in ("2024-03-15", "2024-03-18"):
        assert faces(summed, read(holdings(*rows, date=date))) == {"A": 100, "B": 200}


def test_lots_dated_by_their_purchase_add_up(read):
    bought = (("L1,100", "2024-03-15"), ("L2,200", "2024-03-18"))
    files = (holdings("Lot,Par", row, date=date, dated="Trade Date") for row, date in bought)
    assert faces(*map(read, files)) == {"main": 300}


@pytest.mark.parametrize(
    "text",
    [
        f"date,portfolio,bond,face\n2024-03-15,A,{BOND},5\n2024-03-15,B,{BOND},-7\n",
        f"As of 15 Mar 2024\nAcct,Code,Par,Side\nA,{BOND},2,L\nB,{BOND},7,Short\nA,{BOND},3,L\n",
    ],
)
def test_positions_alone(read, text):
    reading = read(text)
    assert of(reading, "position", "portfolio face") == [("A", 5), ("B", -7)]
    assert faces(read(holdings("Price", "99")), reading) == {"A": 5, "B": -7}


@pytest.mark.parametrize(
    ("headings", "amount", "kinds"),
    [
        ("Date,ISIN,Price,Nominal,Market Value", "5000,4950", ["position", "price"]),
        ("date,bond,clean,face", 5000, ["position", "price"]),
        ("date,bond,clean,face", 100, ["price"]),
        ("Date,ISIN,Price,Face Value", 1000, ["price"]),
        ("Date,ISIN,Price,Face Value,Lot", "1000,10", ["price"]),
        ("Date,ISIN,Price,Quantity", 5000, ["price"]),
        ("Date,ISIN,Price,Min Par", 2000, ["price"]),
        ("Date,ISIN,Price,Par Spread", 120, ["price"]),
        ("Trade Date,ISIN,Price,Nominal", 5000, ["price"]),
        ("Date,ISIN,Price,Par,Account,Transaction", "5000,A,Sell", ["price"]),
    ],
)
def test_trades_and_denominations_are_no_positions(read, headings, amount, kinds):
    reading = read(f"{headings}\n2024-03-15,{BOND},99,{amount}\n")
    assert [event.type for event in reading.events] == kinds


def test_an_amount_beside_prices_is_held_with_the_advice(read):
    text = f"Date,ISIN,Price,Nominal\n2024-03-18,{BOND},99,5000\n"
    held = read(holdings("Par", "700"))
    assert faces(held, read(text)) == {"main": 700}
    assert "--column face=Nominal" in doubts(read(text))
    assert faces(held, read(text, columns={"face": "Nominal"})) == {"main": 5000}


def test_purchases_with_no_lot_add_up_with_the_advice(read):
    rows = "Fund,Par", "A,100", "B,200"
    first, later = (holdings(*rows, date=f"2024-03-{day}", dated="Trade Date") for day in (15, 18))
    text = first + later.partition("\n")[2]
    assert "--column lot='Trade Date'" in doubts(read(text))
    assert faces(read(text, columns={"lot": "Trade Date"})) == {"A": 200, "B": 400}


def test_a_snapshot_holds_in_any_order_until_it_is_retracted():
    def lot(name, day, **fields):
        given = {"date": f"2024-03-{day}", "bond": "B", "lot": name, "face": day} | fields
        return parse_event({"type": "position"} | given)

    events = lot("old", 10), lot("new", 15, snapshot=True), lot("new", 20)
    for order in itertools.permutations(events):
        store = MemoryStore()
        for event in order:
            Positions(store, "main").update([event], [])
        positions, none = Positions(store, "main"), Held(0, 0.0)
        assert positions.faces("B", none) == {"main": 20}
        assert positions.faces("B", none, events[0].date.toordinal()) == {"main": 10}
        positions.update([], [events[1]])
        assert positions.faces("B", none) == {"main": 30}


def test_an_account_is_the_same_however_the_file_was_saved(read):
    first = read(holdings("Account No,Account Name,Par", "1001,A,5", "1002,B,7"))
    later = holdings("Account Name,Account No,Par", "A,1001.0,5", "B,1002.0,7", date="2024-03-18")
    assert faces(first, read(later)) == {"1001": 5, "1002": 7}


def test_no_bond_is_lost_among_many_that_are_summed(read):
    rows = (f"2024-03-15,B{n},5,2030-06-15,{face}\n" for n in range(200) for face in (100, 200))
    reading = read("As Of,ISIN,Coupon,Maturity,Par\n" + "".join(rows))
    assert of(reading, "bond", "holding") == [300] * 200


def test_a_holding_and_a_list_of_its_lots_count_once(read):
    lots = read(f"As Of,ISIN,Lot,Par\n2024-03-15,{BOND},L1,100\n2024-03-15,{BOND},L2,200\n")
    for day, face in ((14, 300), (15, 300), (18, 250)):
        whole = read(holdings("Par", "250", date=f"2024-03-{day}"))
        assert faces(lots, whole) == faces(whole, lots) == {"main": face}


@pytest.mark.parametrize(
    ("first", "later", "omitted"),
    [
        ("P, Q, R,", "P, Q,", "R"),
        ("P,A Q,A R,A R,B", "P,A Q,A R,B", "R in A"),
        ("P,A Q,B", "P,C Q,B", "P in A"),
        ("P,A Q,B", "P,C Q,D P,A Q,B", None),
        ("P, Q,", "R,", None),
    ],
)
def test_a_holding_that_a_later_file_omits_is_said(write, first, later, omitted):
    def listing(day, rows):
        lines = (f"2024-03-{day},{row},X,5,2030-06-15,100\n" for row in rows.split())
        return write("As Of,ISIN,Fund,Issuer,Coupon,Maturity,Par\n" + "".join(lines), f"{day}.csv")

    reading = read_events(listing(18, later), listing(15, first))
    assert re.findall(r"still count: (.*) \(100\);", doubts(reading)) == [omitted] * bool(omitted)
