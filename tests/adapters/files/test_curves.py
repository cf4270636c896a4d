import pytest
from creditstream.adapters import read_events
from support.readings import doubts, of

DAYS = "\n2024-03-14,4.1,4.2\n2024-03-15,4.3,4.4\n"


@pytest.mark.parametrize(
    "text",
    [
        "Date,2,10" + DAYS,
        "months,24,120" + DAYS,
        "Date,BC_2YEAR,BC_10YEAR" + DAYS,
        "Date,USGG2YR Index,USGG10YR Index" + DAYS,
        "Date,Rendite 2 Jahre,Rendite 10 Jahre" + DAYS,
        "Title,Bonds of 2 years,Bonds of 10 years\nDate,V122,V123" + DAYS,
        ",Norvia,\nDate,2Y,10Y" + DAYS,
        "Date,2Y,10Y,Slope\n2024-03-15,4.3,4.4,0.1\n",
        "Date,Maturity (years),Yield\n2024-03-15,2,4.3\n2024-03-15,10,4.4\n",
        "Date,Bucket,Yield\n2024-03-15,2 Yr,4.3\n2024-03-15,10 Yr,4.4\n",
        "Date,Ticker,PX_LAST\n2024-03-15,GT2Y,4.3\n2024-03-15,GT10Y,4.4\n",
        "Curve as of 2024-03-15\nTenor,Rate\n2Y,4.3\n10Y,4.4\n",
        "Tenor,2024-03-14,2024-03-15\n2Y,4.1,4.3\n10Y,4.2,4.4\n",
    ],
)
def test_tenors_are_found_wherever_they_are_written(read, text):
    reading = read(text)
    assert of(reading, "rate", "tenor value")[-2:] == [("2Y", 0.043), ("10Y", 0.044)]
    assert len({*of(reading, "rate", "series")}) == 1


@pytest.mark.parametrize(
    "header", ["IBM CDS 5Y,F CDS 5Y", "Return 1Y,Return 5Y", "1-3 Year,3-5 Year", "3M Co,7 Eleven"]
)
def test_other_names_with_a_span_of_time_make_no_curve(read, header):
    assert len(of(read(f"Date,{header}{DAYS}"), "quote", "name")) == 4


@pytest.mark.parametrize(
    ("title", "expected"),
    [
        ("EUR swap rates (annual 30/360)", [("swap", "EUR", 1, None)]),
        ("Spot rates with semi-annual compounding", [("zero", None, 2, None)]),
        ("Index-linked gilt yields", [("par", "GBP", None, False)]),
        ("Par yields", []),
    ],
)
def test_the_kind_of_curve_is_declared(read, title, expected):
    reading = read(f"{title}\nDate,2Y,10Y{DAYS}")
    assert of(reading, "curve", "quotes currency frequency discounts") == expected
    assert of(
        read(f"{title}\nDate,2Y,10Y{DAYS}", columns={"quotes": "=zero"}), "curve", "quotes"
    ) == ["zero"]


def test_forward_rates_are_no_curve(read):
    reading = read("Instantaneous forward curve\nDate,2Y,10Y" + DAYS)
    assert {*of(reading, "rate", "tenor")} == {None} and "forward rates" in doubts(reading)


@pytest.mark.parametrize(
    "text",
    [
        "Date,EUR 2Y,EUR 10Y,GBP 2Y,GBP 10Y\n2024-03-15,2,3,4,5\n",
        ",EUR,,GBP,\nDate,2Y,10Y,2Y,10Y\n2024-03-15,2,3,4,5\n",
        "Date,Ccy,2Y,10Y\n2024-03-15,EUR,2,3\n2024-03-15,GBP,4,5\n",
    ],
)
def test_several_curves_in_one_table(read, text):
    reading = read(text)
    assert of(reading, "rate", "series value") == [
        ("EUR", 0.02),
        ("EUR", 0.03),
        ("GBP", 0.04),
        ("GBP", 0.05),
    ]
    assert of(reading, "curve", "currency") == ["EUR", "GBP"]


@pytest.mark.parametrize(
    "text",
    [
        "Date,Ford CDS 1Y,Ford CDS 5Y\n2024-03-15,60,200\n",
        "Date,Ticker,Spread1y,Spread5y\n2024-03-15,Ford,0.6%,2%\n",
        "Date,Entity,Term,CDS Spread\n2024-03-15,Ford,1Y,60\n2024-03-15,Ford,5Y,200\n",
    ],
)
def test_cds_curves(read, text):
    expected = [("Ford", "1Y", 0.006), ("Ford", "5Y", 0.02)]
    assert of(read(text), "issuer_spread", "issuer tenor value") == expected


def test_a_cds_curve_with_no_issuer_asks_for_one(write, answered):
    reading = answered(write("Date,1Y,5Y\n2024-03-15,60,200\n", "cds.csv"))
    assert of(reading, "issuer_spread", "value") == [0.006, 0.02]


def test_tenors_in_a_second_file(write):
    rates = write("date,code,bid,mid\n2024-03-15,K1,4,4.1\n2024-03-15,K2,3,3.1\n", "rates.csv")
    legend = write("code,term,type,currency\nK1,2,SWAP,USD\nK2,10,SWAP,USD\n", "codes.csv")
    reading = read_events(legend, rates)
    assert of(reading, "rate", "tenor value") == [("2Y", 0.041), ("10Y", 0.031)]
    assert of(reading, "curve", "quotes currency") == [("swap", "USD")]


def test_spreads_by_grade_and_tenor(read):
    reading = read(
        "Date,Rating,1Y,5Y\n2024-03-15,AA,60,90\n2024-03-15,BBB,100,160\n", "spreads.csv"
    )
    assert of(reading, "spread", "grade tenor value")[-1] == ("BBB", "5Y", 0.016)


def test_a_curves_own_name_outranks_a_title_that_speaks_of_both(read):
    header = "Nominal and real yields\nDate,Nominal 5Y,Nominal 10Y,Real 5Y,Real 10Y\n"
    reading = read(header + "2024-01-15,4.1,4.2,1.8,1.9\n")
    assert of(reading, "curve", "series discounts") == [("Real", False)]


@pytest.mark.parametrize(
    ("title", "field", "value"),
    [("Taux zéro-coupon", "quotes", "zero"), ("Taux réels", "discounts", False)],
)
def test_a_french_title_gives_the_kind(read, title, field, value):
    reading = read(f"{title}\nDate;1 an;5 ans;10 ans\n15/01/2024;3,1;2,2;2,3\n")
    assert of(reading, "curve", field) == [value]


def test_curves_split_by_currency_each_keep_theirs(write, answered):
    rows = (f"2024-01-15,{code},{tenor},4.1\n" for code in ("USD", "EUR") for tenor in ("2Y", "5Y"))
    reading = answered(write("Date,Ccy,Tenor,Yield\n" + "".join(rows)))
    assert of(reading, "curve", "series currency") == [("input (Ccy EUR)", "EUR")]


def test_a_tenor_after_its_unit(read):
    reading = read("Date,M6,Y1,Y5,Y10\n2024-01-15,4.8,4.5,4,4.1\n")
    assert of(reading, "rate", "tenor") == ["6M", "1Y", "5Y", "10Y"]
    counted = read("Date,Y1,Y2,Y3\n2024-01-15,4.8,4.5,4\n")
    assert of(counted, "quote", "name") == ["Y1", "Y2", "Y3"]


def test_an_undated_list_of_zero_rates(read):
    reading = read("Tenor,Zero Rate\n1Y,4.1\n5Y,4.2\n", columns={"date": "2024-01-15"})
    assert of(reading, "rate", "tenor value") == [("1Y", 0.041), ("5Y", 0.042)]
    assert of(reading, "curve", "quotes") == ["zero"]


def test_advice_does_not_turn_issuers_spreads_into_yield_curves(write, answered):
    path = write("Date,Name,1Y,5Y\n2024-01-15,Norvik,50,180\n2024-01-15,Pellam,40,130\n")
    assert of(answered(path), "issuer_spread", "issuer value")[1] == ("Norvik", 0.018)


@pytest.mark.parametrize("title", ["Mexico government yields", "AAA municipal yields"])
def test_the_treasurys_headings_under_another_title_are_not_its_curve(read, title):
    reading = read(f"{title}\nDate,2 Yr,10 Yr{DAYS}")
    assert {*of(reading, "rate", "series")} == {"input"} and "looks like" in doubts(reading)


@pytest.mark.parametrize("title", ["Cumulative default rates", "Swaption volatility"])
def test_other_measures_by_tenor_are_no_curve(write, answered, title):
    reading = answered(write(f"{title}\nDate,2 Yr,10 Yr{DAYS}"))
    assert {event.type for event in reading.events} == {"covariate"}


@pytest.mark.parametrize("title", ["UK RPI swap rates", "Corporate bond spot rates"])
def test_inflation_swaps_and_risky_zeros_discount_nothing(read, title):
    assert of(read(f"{title}\nDate,2Y,10Y{DAYS}"), "curve", "discounts") == [False]


def test_one_days_curves_side_by_side(read):
    reading = read("Spot rates as of 2024-03-15\nMaturity,Euro,Sweden\n1,3.5,3.6\n5,2.6,2.5\n")
    assert of(reading, "curve", "currency quotes") == [("EUR", "zero"), ("SEK", "zero")]
    assert of(reading, "rate", "series tenor value")[-1] == ("Sweden", "5Y", 0.025)


@pytest.mark.parametrize(
    ("header", "short", "long"),
    [("Days", "30", "1826"), ("TENOR,Tenor", "30D,30 days", "5Y,5 years")],
)
def test_terms_in_days_or_given_twice(read, header, short, long):
    reading = read(f"Date,{header},Yield\n2024-03-15,{short},5.3\n2024-03-15,{long},4\n")
    assert of(reading, "rate", "tenor value") == [("30D", 0.053), ("5Y", 0.04)]


def test_a_yield_of_285_percent_is_doubted(read):
    assert "285%" in doubts(read("date,series,value\n2024-03-15,SE GVB 2Y,2.85\n"))
    assert not read("date,series,value\n2024-03-15,yen,149.1\n").doubts


def test_a_rating_beside_a_curve_of_spreads_does_not_hide_it(read):
    text = "Date,Ticker,Spread1y,Spread5y,AvRating\n2024-03-15,F,0.6%,2%,BB\n"
    assert of(read(text), "issuer_spread", "value") == [0.006, 0.02]
    assert of(read(text, type="rating"), "rating", "rating") == ["BB"]


@pytest.mark.parametrize("names", ["Today,Change", "AAA,A"])
def test_columns_beside_tenors_are_not_all_curves(write, answered, names):
    path = write(f"Yields (%) as of 2024-03-15\nTenor,{names}\n1Y,4.8,0.02\n5Y,4.2,0.03\n")
    assert of(answered(path), "rate", "value") == [0.048, 0.042]
    assert len(of(answered(path, 1), "rate", "value")) == 4


def test_days_of_accrual_are_no_tenors(read):
    rows = (f"2024-01-0{d},{s},{n},5.3\n" for d, n in ((4, 1), (5, 3)) for s in ("SOFR", "EFFR"))
    assert of(read("date,series,days,rate\n" + "".join(rows)), "rate", "tenor") == [None] * 4


def test_a_word_of_inflation_does_not_make_nominal_yields_real(read):
    coded = read(f"Date,DGS2,DGS10{DAYS}", "yields_and_inflation.csv", unit="percent")
    titled = read(f"Yields, not adjusted for inflation\nDate,2 Yr,10 Yr{DAYS}")
    assert {*of(coded, "rate", "series"), *of(titled, "rate", "series")} == {"UST"}
