import pytest
from creditstream.adapters import read_events
from creditstream.engine import CreditstreamError
from support.readings import doubts, of

FUND = """\
Positions as of 15 Mar 2024
ISIN,Issuer,GICS Sector,Kind,Ranking,Cpn,Maturity,Face (000s),Ccy,Mkt Px,S&P,Moody's,Fitch
US000000AA11,Norvik,Tools,Bond,Sr Unsecured,5,2030-06-15,1500,USD,98.5,BBB,Baa3,BBB+
US000000BB22,Norvik,Tools,Bond,Subordinated,7,2033-06-15,500,EUR,91,BB+,Ba2,NR
US000000CC33,Pellam,Food,CDS,Sr Unsecured,1,2029-06-20,900,USD,0,-,-,-
"""
TERMS = "date,bond,issuer,coupon,maturity,holding"
ROW = "2024-03-15,B,X,0.05,2030-06-15,100"


def test_one_file_gives_terms_faces_prices_sectors_and_ratings(read):
    reading = read(FUND)
    assert of(reading, "bond", "holding currency seniority rating") == [
        (1.5e6, "USD", "senior", "BBB"),
        (5e5, "EUR", "subordinated", "Ba2"),
    ]
    assert of(reading, "price", "clean") == [98.5, 91]
    assert of(reading, "rating", "agency rating sector") == [
        ("S&P", "BBB", "Tools"),
        ("Moody's", "Baa3", "Tools"),
        ("Fitch", "BBB+", "Tools"),
    ]
    assert "1 rows left out: CDS" in doubts(reading)


def test_bonds_never_rate_an_issuer_that_is_rated(write):
    fund, ratings = write(FUND), write("date,issuer,rating\n2024-01-15,Norvik,A\n", "ratings.csv")
    assert of(read_events(fund, ratings), "rating", "rating sector") == [("A", "Tools")]
    assert of(read_events(fund, columns={"ratings": "bond"}), "rating", "rating") == []
    assert {event.type for event in read_events(fund, type="bond").events} == {"bond"}


def test_bonds_that_disagree_give_their_issuer_no_rating(read):
    reading = read(FUND.replace("Subordinated", "Senior"))
    assert of(reading, "rating", "agency") == ["Fitch"]


@pytest.mark.parametrize(
    ("text", "columns", "faces", "words"),
    [
        (f"{TERMS},fund\n{ROW},A\n{ROW},B\n", {"lots": "sum"}, [200], "summed"),
        (f"type,{TERMS},depot\nbond,{ROW},A\nbond,{ROW},B\n", {}, [200], "portfolio=depot"),
        (f"{TERMS}\n{ROW}\n{ROW}5\n", {}, [100, 1005], "lots=sum"),
        (f"{TERMS}\n{ROW}\n{ROW}5\n", {"lots": "sum"}, [1105], "summed"),
        (f"{TERMS},fund\n{ROW},A\n{ROW}5,B\n", {"lots": "last"}, [100, 1005], "disagree"),
    ],
)
def test_lots(read, text, columns, faces, words):
    reading = read(text, columns=columns)
    assert of(reading, "bond", "holding") == faces and words in doubts(reading)


def test_one_bond_in_two_files_is_reported(write):
    files = [write(f"{TERMS}\n{ROW}\n", name) for name in ("a.csv", "b.csv")]
    assert "does not add to, a.csv" in doubts(read_events(*files))


def test_a_missing_face_and_a_blank_issuer_are_said(read):
    reading = read("Date,ISIN,Name,Coupon,Maturity,Market Value\n2024-03-15,B,,5,2030-06-15,9\n")
    assert of(reading, "bond", "issuer holding") == [("unknown issuer of B", None)]
    assert "no face amounts" in doubts(reading) and "issuer is missing" in doubts(reading)


def test_the_funds_currency_is_not_the_bonds(read):
    rows = "2024-03-15,A,0.05,2030-06-15,USD,USD\n2024-03-15,B,0.01,2030-06-15,USD,JPY\n"
    reading = read("date,bond,coupon,maturity,currency,denom\n" + rows)
    assert of(reading, "bond", "currency") == ["USD", "JPY"]


def calls(reading):
    return [[(str(c.date), c.price) for c in found or ()] for found in of(reading, "bond", "calls")]


def test_a_schedule_amends_the_bonds_of_another_file(write):
    text = "ISIN,Call Date,Call Price\nUS000000AA11,15-Jun-28,100\nUS000000AA11,15-Jun-27,102.5\n"
    schedule = write(text + "US000000ZZ99,15-Jun-27,100\n", "schedule.csv")
    reading = read_events(schedule, write(FUND.replace("US000000AA11", "000000AA1")))
    assert calls(reading) == [[("2027-06-15", 102.5), ("2028-06-15", 100)], []]
    assert "in no other file: US000000ZZ99" in doubts(reading)
    with pytest.raises(CreditstreamError, match="give it together with"):
        read_events(schedule)


def test_a_row_for_each_call_is_not_a_lot(read):
    reading = read(f"{TERMS},Call Date,Call Price\n{ROW},2027-06-15,102\n{ROW},2028-06-15,100\n")
    assert calls(reading) == [[("2027-06-15", 102), ("2028-06-15", 100)]]
    assert of(reading, "bond", "holding features") == [(100, None)]


def test_terms_under_unusual_names_do_not_become_quotes(read):
    header = "As of 03/15/2024\nHolding name,Coupon/Yield,Matures,Face amount,Code\n"
    reading = read(header + "X,5,06/15/2030,100,US000000AA11\nY,6,06/15/2031,50,US000000BB22\n")
    assert of(reading, "bond", "issuer coupon holding") == [("X", 0.05, 100), ("Y", 0.06, 50)]


def test_a_perpetual(read):
    reading = read(f"{TERMS}\n2024-03-15,B,X,0.05,Perpetual,100\n")
    assert of(reading, "bond", "maturity perpetual") == [(None, True)]


def two_bonds(headings, first, second):
    rows = zip(("US000000AA11,X", "JP000000BB22,Y"), (first, second), strict=True)
    lines = (f"2024-03-15,{names},5,2030-06-15,{row}\n" for names, row in rows)
    return f"Date,ISIN,Issuer,Coupon,Maturity,{headings}\n" + "".join(lines)


def test_holdings_with_an_issuer_and_a_rating_are_not_ratings_alone(read):
    text = two_bonds("Par,Rating", "1000,BBB", "2000,A")
    assert of(read(text), "bond", "holding rating") == [(1000, "BBB"), (2000, "A")]
    for reading in (read(text), read(text, expect="rating")):
        assert of(reading, "rating", "issuer rating") == [("X", "BBB"), ("Y", "A")]


@pytest.mark.parametrize(
    ("headings", "first", "second", "currencies"),
    [
        ("Par,Denom", "1000,US Dollar", "2000,Japanese Yen", ["USD", "JPY"]),
        ("Par,Devise", "1000,USD", "2000,VND", ["USD", "VND"]),
        ("Par", "$1000", "¥2000", [None, "JPY"]),
        ("Nominal (JPY)", "1000", "2000", ["JPY", "JPY"]),
        ("Par", "1000", "2000", [None, None]),
    ],
)
def test_a_currency_wherever_it_is_written(read, headings, first, second, currencies):
    reading = read(two_bonds(headings, first, second))
    assert of(reading, "bond", "currency") == currencies
    assert ("names no currency" in doubts(reading)) == (not any(currencies))


@pytest.mark.parametrize(("heading", "face"), [("Side", -2000), ("L/S", -2000), ("Bucket", 2000)])
def test_a_short_position_is_negative(read, heading, face):
    reading = read(two_bonds(f"Par,{heading}", "1000,Long", "2000,Short"))
    assert of(reading, "bond", "holding") == [1000, face]


def test_the_price_paid_is_not_the_markets(read):
    reading = read(two_bonds("Par,Trade Price,Market Price", "1000,101,82", "2000,99,70"))
    assert of(reading, "price", "clean") == [82, 70]


def test_round_amounts_under_an_unknown_name_are_said(read):
    assert "--column holding=Bestand" in doubts(read(two_bonds("Bestand", "50000", "2000")))


@pytest.mark.parametrize("heading", ["Notional", "Face Held", "Price"])
def test_any_face_or_price_makes_rated_rows_bonds(read, heading):
    reading = read(two_bonds(f"Rating,{heading}", "BBB,100", "A,100"))
    assert of(reading, "bond", "rating") == ["BBB", "A"]


def test_a_bond_described_as_subordinated_does_not_rate_its_issuer(read):
    reading = read(two_bonds("Description,Par,Rating", "X 5% Tier 2,1000,BB+", "Y 5% 2030,1000,A"))
    assert of(reading, "bond", "seniority") == ["subordinated", None]
    assert of(reading, "rating", "issuer") == ["Y"]


def test_a_title_scales_face_amounts(read):
    reading = read("Amounts in thousands of euros\n" + two_bonds("Nominal", "1500", "20"))
    assert of(reading, "bond", "holding") == [1.5e6, 2e4] and "times 1,000" in doubts(reading)


@pytest.mark.parametrize(
    ("text", "price"),
    [
        *(("99-16", 99.5), ("99-16+", 99 + 33 / 64), ("101-032", 101 + 3.25 / 32)),
        *(("100'31", 100 + 31 / 32), ("98 16/32", 98.5), ("98¾", 98.75)),
    ],
)
def test_prices_in_32nds_and_fractions(read, text, price):
    assert of(read(two_bonds("Par,Price", f"1000,{text}", "2000,70")), "price", "clean") == [
        price,
        70,
    ]
    wide = read(f"Date,US000000AA11,US000000BB22\n2024-03-15,{text},99-00\n")
    assert of(wide, "price", "clean") == [price, 99]


def test_a_price_of_more_than_31_32nds_is_left_out(read):
    reading = read(two_bonds("Par,Price", "1000,99-32", "2000,70"))
    assert of(reading, "price", "clean") == [70] and "99-32" in doubts(reading)


def test_a_count_of_bonds_is_known_by_its_market_value(read):
    text = two_bonds("Quantity,Price,Market Value", "250,98,245000", "100,90,91000")
    assert of(read(text), "bond", "holding") == [250_000, 100_000]
    assert of(read(text, columns={"ignore": "Market Value"}), "bond", "holding") == [250, 100]


def test_a_dirty_price_and_a_factor_are_said(read):
    reading = read(two_bonds("Par,Factor,Basis,Price", "1000,0.6,Dirty,99", "2000,1,Clean,70"))
    assert of(reading, "price", "clean") == [70]
    assert "dirty price" in doubts(reading) and "Factor is below 1" in doubts(reading)


def test_several_agencies_in_one_cell(read):
    reading = read(two_bonds("Shares/Par Value,Rating", "1000,BB+/Ba2", "2000,A/Stable"))
    assert of(reading, "bond", "holding rating") == [(1000, "Ba2"), (2000, "A/Stable")]
