"""Small invented files, each an example of one way to misread, with the right answer."""

from pathlib import Path

import pytest
from creditstream.adapters import read_events
from creditstream.adapters.files.matrices import read_matrix
from creditstream.adapters.files.priors import load_rating_files
from creditstream.engine import Settings, fit_ratings
from creditstream.engine.core.sample import facts_of
from support.readings import doubts, of

CASES = Path(__file__).parent / "cases"
CURVE = "tenor value"


def path(number):
    [found] = CASES.glob(f"{number}*.csv")
    return found


@pytest.fixture
def case(read):
    """Under another name, since a case's own tells the answer."""
    return lambda number, **options: read(path(number).read_bytes(), **options)


@pytest.mark.parametrize(
    ("number", "kind", "names", "expected"),
    [
        ("01", "rating", "agency rating", [("S&P", "BBB"), ("Moody's", "Ba1"), ("Fitch", "BBB")]),
        ("03", "rating", "rating", ["BBB", "A", "BBB"]),
        ("05", "rating", "rating", ["BBB-", "BBB-"]),
        ("06", "curve", "series discounts", [("UST real", False)]),
        ("07", "curve", "quotes frequency", [("zero", 0)]),
        ("08", "bond", "currency holding", [("USD", 1e6), ("JPY", 1e8)]),
        ("09", "position", "portfolio face", [("Fund A", 1e6), ("Fund B", 1e6)]),
        ("11", "bond", "holding frequency recovery", [(1e6, 1, 0.25)]),
        ("12", "bond", "issuer", ["Norvik Tools", None, "unknown issuer of NVK-30C"]),
        ("13", "bond", "issuer", ["Norvik Tools"]),
        ("14", "quote", "name", ["input"] * 40),
        ("15", "rate", "tenor", ["6M", "1Y", "5Y", "10Y"] * 2),
        ("16", "rate", "tenor", ["2Y", "5Y", "10Y"] * 2),
        ("18", "rate", CURVE, [("2Y", 0.0281), ("10Y", 0.0244), ("2Y", 0.0285), ("10Y", 0.0247)]),
        ("20", "rate", "date", [f"2025-07-0{day}" for day in (1, 2, 3) for _ in range(14)]),
        ("21", "rate", "value", [-0.0017, -0.0012, 0.0002, -0.0015, -0.0011, 0.0003]),
        (
            "22",
            "rate",
            "date tenor",
            [(d, t) for d in ("2019-04-26", "2019-05-07") for t in ("1Y", "5Y", "10Y")],
        ),
        ("23", "share", "issuer", ["NVK", "PLM", "QLL"] * 3),
        ("25", "rate", "series value", [("ZZ.D.R10XX", 0.0241), ("ZZ.D.R10XX", 0.0244)]),
        ("26", "rating", "agency rating", [("S&P", "BBB"), ("S&P", "BBB-")]),
        ("28", "covariate", "series", ["Norvia", "Pellamia"] * 3),
        ("32", "rating", "issuer rating", [("1", "BBB"), ("2", "BB")]),
    ],
)
def test_what_is_read(case, number, kind, names, expected):
    reading = case(number)
    assert (of(reading, kind, names), reading.rejected) == (expected, [])


@pytest.mark.parametrize(
    ("number", "words"),
    [
        ("03", "subordinated"),
        ("05", "1 short-term ratings"),
        ("09", "each account is a portfolio"),
        ("12", "default-free: NVK-30B"),
        ("12", "no rating is found: NVK-30C"),
        ("33", "has no date"),
    ],
)
def test_what_is_said(case, number, words):
    assert words in doubts(case(number))


def test_real_yields_leave_the_nominal_curve_alone():
    reading = read_events(path("00-curve"), path("06"))
    assert [row for row in of(reading, "rate", "series tenor value") if row[1] == "10Y"] == [
        ("UST", "10Y", 0.043),
        ("UST real", "10Y", 0.02),
    ]


def test_a_snapshot_takes_the_date_that_it_asks_for(answered):
    assert of(answered(path("19")), "rating", "rating") == ["Aa1", "AA+", "AA+", "Ba2", "BB", "BB-"]


def test_closes_are_taken_from_under_two_headers(case):
    assert of(case("23", expect="quote"), "quote", "value")[:3] == [10.1, 20.3, 30.5]


def test_a_name_spelt_otherwise_counts_under_the_rated_issuer():
    [bond] = facts_of(read_events(*sorted(CASES.glob("35*"))).events, ["bond"])
    assert (bond.issuer, bond.holding) == ("ACME CORP", 50_000_000)


@pytest.mark.parametrize(("number", "best"), [("29", [0.9, 0.09, 0.01]), ("30", [1, 0, 0])])
def test_ordinary_matrices(number, best):
    transition = read_matrix(path(number), {})[0]["transition"]
    assert (len(transition), transition[0][:3]) == (7, pytest.approx(best))
    assert transition[-1][-2:] == pytest.approx([0.52, 0.31])


def test_the_totals_of_a_matrix_are_not_a_grade(write):
    text = ",From,IG,SG,D,Total\n,IG,90,9,1,100\n,SG,10,80,10,100\n,Total,100,89,11,200\n"
    matrix, _ = read_matrix(write(text), {"IG": "BBB-", "SG": "C"})
    assert (
        matrix["transition"] == [[0.9, 0.09, 0.01], [0.1, 0.8, 0.1]] and "withdrawn" not in matrix
    )


def test_a_change_to_the_prior_is_reported():
    settings = Settings(ratings=load_rating_files({"prior": path("31")}))
    result = fit_ratings(read_events(path("00-ratings")).events, settings)
    assert result.repair_distance > 0.25 and "prior is not the matrix" in result.note
