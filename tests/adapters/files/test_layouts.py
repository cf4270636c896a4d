import pytest
from creditstream.engine import CreditstreamError
from support.sample_files import BLOOMBERG, FRED, H15, HOLDINGS, RULE_17G7
from support.workbooks import workbook


def fields(reading, *names):
    assert reading.rejected == []
    return [tuple(getattr(event, name) for name in names) for event in reading.events]


@pytest.mark.parametrize(
    ("text", "names", "expected"),
    [
        (H15, "series tenor value", [("UST", "3M", 0.0009), ("UST", "10Y", 0.0093)]),
        (FRED, "grade value", [("BB", 0.0025)]),
        (BLOOMBERG, "name value", [("IBM CDS", 40.5), ("IBM CDS", 41), ("F CDS", 250)]),
        ("DATE,BAMLH0A3HYC\n2021-01-04,8.1\n", "grade value", [("CCC", 0.081)]),
        ("DATE,DGS10\n2021-01-04,0.93\n", "series tenor value", [("DGS10", None, 0.0093)]),
        ("Date,1.5 Month,2 Yr\n2025-03-03,4.4,4\n", "tenor value", [("6W", 0.044), ("2Y", 0.04)]),
        ("Date,AA,BBB\n2021-01-04,60,140\n", "grade value", [("AA", 0.006), ("BBB", 0.014)]),
        ("Datum;Zins (%)\n14.01.2021;0,25\n", "type value", [("rate", 0.0025)]),
        ("Date,Bill\n2021-01-04,0.25%\n", "value", [(0.0025,)]),
        ("Date,Bill\nUnit:,bp\n2021-01-04,25\n", "value", [(0.0025,)]),
        ("Security,X\nPeriod,D\nDate,PX_LAST\n2021-01-04,1%\n", "series value", [("X", 0.01)]),
        (
            "Date,Issuer,Tenor,Spread\n2021-01-04,F,1Y,50\n2021-01-04,F,5Y,90\n",
            "name value",
            [("F (Tenor 1Y)", 50), ("F (Tenor 5Y)", 90)],
        ),
        ("Rates in percent\nDate,Bill\n2021-01-04,0.25\n", "value", [(0.0025,)]),
        ("Date,Ticker,Close\n2021-01-04,NA,9.5\n", "type name value", [("quote", "NA", 9.5)]),
        (
            "Effective Date,Rate Type,Rate (%)\n1/14/2021,SOFR,0.08",
            "series value",
            [("SOFR", 8e-4)],
        ),
        ("date,series,value,unit\n2021-01-04,X,25,bp\n", "value", [(0.0025,)]),
        ("Name,2021Q1,2021Q2,2021Q3\nGDP,1,2,3\n", "series value", [("GDP", n) for n in (1, 2, 3)]),
    ],
)
def test_series(read, text, names, expected):
    assert fields(read(text), *names.split()) == expected


def test_daily_bars_give_their_close(read):
    bars = read("Date,Open,High,Low,Close\n2021-01-04,2,4,1,3\n", expect="quote")
    assert fields(bars, "name", "value") == [("input", 3)]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("DATE,XYZ\n2021-01-04,1.25\n", "unit of XYZ .* --unit level"),
        ("Date,SOFR\n2021-01-04,0.25\n", "--unit percent"),
        ("Date,3M,1Y\n2021-01-04,0.05,0.25\n", "--unit percent"),
        ("Date,AA,BBB\n2021-01-04,15,30\n", "--unit bp"),
        (workbook(S=[["Date", "Yield (%)"], ["2021-01-04", 0.045]]), "formatted as percent"),
        ("date,code,px\n" + "2021-01-04,1,2\n" * 4, "fit no kind"),
        ("date,amount\n2021-01-04,5\n", "fit no kind"),
        ("date,issuer,note\n2021-01-04,X,BB\n", "--column rating=note"),
        ("Date,A,Date,A\n2021-01-04,1,2021-01-05,2\n", "more than one column"),
        ("2021-01-04,1\n2021-01-05,2\n", "has no header"),
        ("From,A,B,D\nA,90%,9%,1%\nB,5%,85%,10%\nD,0,0,100%\n", r"ratings\.prior"),
    ],
    ids=lambda value: "",
)
def test_doubt_stops_with_the_remedy(read, content, message):
    with pytest.raises(CreditstreamError, match=message):
        read(content)


def test_the_documented_layout_says_what_it_assumed(read):
    reading = read("date,series,value\n2021-01-04,X,0.25\n")
    assert reading.events[0].value == 0.25
    assert "unit decimal, assumed: give --unit percent" in reading.notes[0]


@pytest.mark.parametrize(
    "text",
    [
        "DATE,DEXUSUK,SOFR\n2021-01-04,1.36,0.1\n",
        "date,series,value\n2021-01-04,GBP/USD,1.36\n2021-01-04,SOFR,0.1\n",
    ],
)
def test_an_exchange_rate_is_never_scaled(read, text):
    assert fields(read(text, unit="percent"), "value") == [(1.36,), (0.001,)]


def test_expect_is_only_a_hint(read):
    series = "date,series,value\n2021-01-04,X,0.25\n"
    for kind in ("rate", "quote", "covariate"):
        assert read(series, expect=kind).events[0].type == kind
        assert read("date,issuer,rating\n2021-01-04,X,A\n", expect=kind).events[0].type == "rating"
    assert read("date,issuer,city\n2021-01-04,X,Rome\n", expect="default").events[0].issuer == "X"
    with pytest.raises(CreditstreamError, match="fit no kind"):
        read("date,issuer,grade\n2021-01-04,X,A\n", expect="default")


def test_columns_choose_series_and_supply_constants(read):
    text = "DATE,RPI,FEDFUNDS,UNRATE\n2021-01-01,9,0.09,6.3\n2021-02-01,9,,\n"
    chosen = read(text, columns={"value": "UNRATE,FEDFUNDS"})
    assert fields(chosen, "series", "value") == [("UNRATE", 6.3), ("FEDFUNDS", 0.09)]
    rates = read(text, expect="rate")
    assert fields(rates, "series", "value") == [("FEDFUNDS", 0.0009)]
    assert "2 columns left out" in rates.notes[1]
    spread = read("date,value\n2021-01-04,90\n", columns={"grade": "=A"}, unit="bp")
    assert fields(spread, "grade", "value") == [("A", 0.009)]


def test_rule_17g7_history(read):
    reading = read(RULE_17G7)
    assert fields(reading, "issuer", "agency", "rating", "watch", "outlook") == [
        ("Acme", "Fitch", "BBB", "negative", None),
        ("Zed", "Fitch", "B+", None, "stable"),
        ("Acme", "Fitch", "WR", None, None),
    ]
    for skipped in ("1 short-term", "1 local-currency", "1 ratings of a rated issuer's"):
        assert skipped in reading.notes[0]
    local = read(RULE_17G7, columns={"only": "rating_type:Local Currency IDR"})
    assert fields(local, "rating") == [("A",)]


@pytest.mark.parametrize(
    "text",
    [
        "Date,X,Y\n2021-01-04,AA,\n2021-02-01,A,B\n2021-03-01,,NR\n",
        "Issuer,2021-01-04,2021-02-01,2021-03-01\nX,AA,A,\nY,,B,NR\n",
    ],
)
def test_a_grid_of_issuers_and_dates(read, text):
    expected = [("X", "AA"), ("X", "A"), ("Y", "B"), ("Y", "NR")]
    assert fields(read(text), "issuer", "rating") == expected


def test_a_column_for_each_agency(read):
    text = "Date,Name,S&P,Moody's Rating\n2021-01-04,X,A,Baa1 *-\n2021-01-05,Y,-,B2\n"
    assert fields(read(text), "issuer", "agency", "markers") == [
        ("X", "S&P", (None, None)),
        ("X", "Moody's", ("negative", None)),
        ("Y", "Moody's", (None, None)),
    ]


def test_an_outlook_that_is_not_understood_does_not_cost_the_rating(read):
    reading = read("date,issuer,rating,outlook\n2021-01-04,X,A,sunny\n")
    assert fields(reading, "rating", "outlook") == [("A", None)]
    assert "outlook left out of 1 events, as on line 2" in reading.notes[1]


def test_holdings_keep_the_terms_that_a_value_leaves_out(read):
    reading = read(HOLDINGS)
    assert ["line 9: maturity" in row.reason for row in reading.rejected] == [True]
    assert {str(bond.date) for bond in reading.events} == {"2025-12-01"}
    assert [
        (b.holding, b.coupon, b.maturity.year, b.frequency, b.recovery, b.features)
        for b in reading.events
    ] == [(1000, 0.045, 2046, 2, 0.4, ("callable",)), (2000, 0.05, 2031, 4, None, ("floating",))]
