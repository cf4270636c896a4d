"""A column that changes the meaning of a row is used, or asked about."""

import pytest
from creditstream.adapters import read_events
from creditstream.engine import CreditstreamError
from support.readings import doubts, of


def rated(header, *rows):
    lines = (f"X,2024-01-{day + 13},{row}" for day, row in enumerate(rows))
    return "\n".join([f"Company,Date,{header}", *lines])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (rated("Rating,Kind", "BBB,Long Term", "B,Short Term", "BBB-,Long Term"), ["BBB", "BBB-"]),
        (rated("Rating,Code", "BBB,K1", "F2,K2", "B,K2", "WD,K2", "BB,K1"), ["BBB", "BB"]),
        (rated("Rating,Debt", "BBB,Issuer", "BB+,Subordinated", "A,Senior Secured"), ["BBB"]),
        (rated("Rating,Debt", "BBB,Senior Unsecured", "BB,Junior Subordinated"), ["BBB"]),
        (rated("Rating,Basis", "BBB,Foreign currency", "A,Local currency"), ["BBB"]),
        (rated("Rating,Basis", "BBB,Long-term", "AAA,National Long Term"), ["BBB"]),
        (rated("Rating,Agency", "A2,S&P", "Baa1,S&P"), ["A2", "Baa1"]),
        (rated("Rating,Action,Analyst", "A,New,Jo", "A-,Downgrade,Al"), ["A", "A-"]),
        (
            rated(
                "Rating,Code",
                *("BBB,US000000AA11", "BB,US000000BB22", "BBB,US000000CC33", "WR,US000000AA11"),
                *("B,US000000BB22", "BBB-,US000000CC33", "WR,US000000CC33"),
            ),
            ["BBB", "BBB", "BBB-", "WR"],
        ),
    ],
)
def test_only_an_issuers_long_term_ratings_are_read(read, text, expected):
    reading = read(text)
    assert (of(reading, "rating", "rating"), reading.rejected) == (expected, [])


def test_a_short_term_symbol_does_not_cost_its_neighbours(read):
    reading = read(
        rated("Rating,Agency,Desk", "A2,Moody's,K", "P-1,Moody's,K", "Discontinued,DBRS,K")
    )
    assert (of(reading, "rating", "rating"), len(reading.rejected)) == (["A2", "WR"], 1)


def test_agencies_are_known_by_their_names_under_any_heading(read):
    reading = read(rated("Rating,Wer", "BBB,Fitch Ratings", "Ba1,Moodys"))
    assert of(reading, "rating", "agency") == ["Fitch", "Moody's"]


@pytest.mark.parametrize(
    "text",
    [
        rated("Rating,Provider", "BBB,P1", "BB+,P2"),
        rated("Rating,Feed", "BBB,P1", "Ba1,P2"),
        "Issuer,Date,Rating,Z\nX,2024-01-13,BBB,P1\nX,2024-01-13,BB+,P2\n",
    ],
)
def test_codes_that_may_be_agencies_are_asked_about(write, answered, text):
    path = write(text)
    assert of(answered(path, 0), "rating", "agency") == ["P1", "P2"]
    assert of(answered(path, 1), "rating", "rating") == ["BBB"]
    assert set(of(answered(path, 2), "rating", "agency")) == {"unspecified"}


@pytest.mark.parametrize("second", ["13", "14"])
def test_curves_in_two_currencies_are_not_merged(write, answered, second):
    path = write(f"Date,Ccy,Term,Yield\n2024-01-13,EUR,5Y,2.5\n2024-01-{second},USD,5Y,4.5\n")
    reading = answered(path)
    assert of(reading, "rate", "series value") == [
        ("input (Ccy EUR)", 0.025),
        ("input (Ccy USD)", 0.045),
    ]
    assert of(answered(path, 1), "rate", "value") == [0.025]


def test_senior_and_subordinated_cds_are_not_merged(write, answered):
    path = write(
        "date,ticker,tier,spread_1y,spread_5y\n2024-01-15,F,SNRFOR,60,200\n2024-01-15,F,SUBLT2,90,300\n"
    )
    assert of(answered(path), "issuer_spread", "tenor value") == [("1Y", 0.006), ("5Y", 0.02)]


def test_a_correction_is_not_another_subject(read):
    reading = read("date,series,value,state\n2024-01-15,S,0.04,prelim\n2024-01-15,S,0.05,final\n")
    assert of(reading, "rate", "value")[-1] == 0.05 and "rows disagree" in doubts(reading)


def test_times_of_one_day_are_no_conflict(read):
    rows = "".join(f"2024-01-15,1{n}:00,S,{value}\n" for n, value in enumerate((1.1, 1.11, 1.1)))
    reading = read("date,time,series,value\n" + rows, unit="level")
    assert (len(reading.events), reading.doubts) == (3, [])


def test_files_that_disagree_are_reported(write):
    text = "date,series,tenor,value\n2024-01-15,UST,5Y,{}\n"
    first, same, other = (
        write(text.format(v), f"{n}.csv") for n, v in enumerate((0.04, 0.04, 0.02))
    )
    assert read_events(first, same).doubts == []
    assert "disagrees with 0.csv in 1 rate events, such as UST 5Y" in doubts(
        read_events(first, other)
    )


@pytest.mark.parametrize(
    "text",
    [
        "when,who,score\n2024-01-15,Acme,1\n2024-02-15,Bolt,2\n2024-03-15,Core,3\n",
        "when,loan_id,balance\n2024-01-15,17,100\n2024-02-15,18,200\n",
        "when,class,score\n2024-01-15,BBB,1\n2024-02-15,BBB,2\n",
    ],
)
def test_records_do_not_become_series(read, text):
    with pytest.raises(CreditstreamError, match="fit no kind"):
        read(text)


def test_a_true_panel_is_read_without_a_doubt(read):
    reading = read("Date,Day,0,1,2\n2024-01-15,Mon,1,2,3\n2024-01-16,Tue,2,3,4\n")
    assert (of(reading, "quote", "name"), reading.doubts) == (["0", "1", "2"] * 2, [])


@pytest.mark.parametrize(
    "header", ["S&P,Outlook,Fitch,Outlook", "S&P LT,S&P Outlook,Fitch LT,Fitch Outlook"]
)
def test_each_agency_keeps_its_own_outlook(read, header):
    reading = read(rated(f"{header},S&P ST", "BB,Stable,BB-,Negative,B"))
    assert of(reading, "rating", "rating outlook") == [("BB", "stable"), ("BB-", "negative")]


def test_ratings_in_two_currencies_are_asked_about(write, answered):
    path = write(rated("Rating,Currency", "A,BRL", "BBB,USD"))
    assert of(answered(path), "rating", "rating") == ["A"]


def history(heading, *rows):
    dated = (f"2024-0{month}-15,X,{row}\n" for month, row in enumerate(rows, start=1))
    return f"Date,Issuer,{heading},Rating\n" + "".join(dated)


def test_unknown_labels_that_each_keep_a_rating_are_asked_about(write, answered):
    path = write(history("Bureau", "CRISIL,BBB", "ICRA,BB+", "CRISIL,BBB", "ICRA,BB+"))
    assert of(answered(path), "rating", "agency") == ["CRISIL", "ICRA"] * 2


def test_an_unknown_label_that_changes_with_the_rating_is_said(read):
    reading = read(history("Rang", "Vorrangig,BBB", "Nachrangig,BB"))
    assert "--column only=Rang:" in doubts(reading)


def test_a_label_that_the_ratings_do_not_follow_is_no_doubt(read):
    reading = read(history("Analyst", "Kim,A", "Kim,BBB", "Lee,BBB", "Lee,BB", "Kim,BB"))
    assert (len(reading.events), reading.doubts) == (5, [])


def test_fields_that_pass_for_a_panel_are_said(read):
    reading = read("Date,Quantity,Price,Fee\n2024-01-15,100,99.5,3\n2024-01-16,200,99.7,4\n")
    assert "Quantity, Price look like fields" in doubts(reading)


def test_ratings_with_years_across(read):
    reading = read("Issuer,2021,2022,2023\nX,A,BBB,BBB\nY,BB,BB,B\n")
    assert of(reading, "rating", "date issuer rating")[-1] == ("2023-01-01", "Y", "B")


def test_advice_does_not_name_the_agencies_as_the_issuer(write, answered):
    path = write("Datum;Wer;Agentur;Rating\n15.01.2024;X;Scope;BBB\n16.02.2024;X;Fitch;BB+\n")
    assert of(answered(path), "rating", "issuer") == ["X", "X"]


def test_advice_keeps_the_issuers_own_rating(read):
    reading = read(history("Debt", "Issuer Rating,BBB", "Bank Loan,A", "Pfandbrief,AAA"))
    assert "only='Debt:Issuer Rating'" in doubts(reading)


@pytest.mark.parametrize(
    ("own", "other"),
    [
        ("LT Corp Family Rating", "Bank Loan Debt"),
        ("LT Issuer Rating", "Certificates of Participation"),
        ("LT Issuer Rating", "Natl LT Issuer Rating"),
        ("FCLONG", "STDSHORT"),
        ("Global", "National"),
    ],
)
def test_a_rating_under_another_label_than_the_issuers_moves_nothing(read, own, other):
    rows = f"X,2024-01-13,BB,{own}\nX,2024-02-13,B,{other}\n"
    assert of(read("Name,Date,Rating,Rating Type\n" + rows), "rating", "rating") == ["BB"]


def test_agencies_codes_under_the_heading_of_a_scope_are_asked_about(write, answered):
    path = write("issuer,date,rating,rating_type\nX,2024-01-13,BBB,SPR\nX,2024-02-13,Ba1,MR\n")
    assert of(answered(path), "rating", "agency") == ["SPR", "MR"]


@pytest.mark.parametrize("names", [("10001", "10001.0"), ("Nestl\u00e9", "Nestle\u0301")])
def test_a_name_that_two_files_saved_differently_is_said(write, names):
    texts = (f"date,issuer,rating\n2024-01-02,{name},A\n" for name in names)
    paths = [write(text, f"{n}.csv") for n, text in enumerate(texts)]
    assert "written in two ways" in doubts(read_events(*paths))
