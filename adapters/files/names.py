"""What publishers call their columns."""

import re
import shlex
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable

UNIT_LABEL = r"(?:units?|einheit|unité|unidad|単位):?"
_SPACES = str.maketrans("\u00a0\u202f\u2007\u2009", "    ")
_PLAIN = _SPACES | str.maketrans("\u2019\u2011\u2013", "'--")
_UNIT_SUFFIX = re.compile(r"\s*[(\[](%|pct|percent|bps?|in [^)\]]*|[^)\]]*[$€£][^)\]]*)[)\]]$")


def normalise(name: str) -> str:
    return re.sub(r"[\s_-]+", "_", name.strip()).lower()


def key(name: str) -> str:
    """A name without its case, punctuation and unit: ``Coupon (%)`` is ``coupon``."""
    return re.sub(r"[\W_]+", "", _UNIT_SUFFIX.sub("", name[:200].lower()))


def flag(role: str, name: str) -> str:
    """A flag, quoted as it would be typed in a shell."""
    return f"--column {role}={shlex.quote(name)}"


def listed(names: Iterable[str], most: int = 8) -> str:
    names = [name[:60] for name in names]
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def words_of(name: str) -> list[str]:
    """``Coupons per year``, ``face_notional`` and ``midRate`` as words in lower case."""
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", name[:200]).lower())


def plain_spaces(name: str) -> str:
    return name.translate(_SPACES)


def respellings(names: Collection[str]) -> dict[str, str]:
    """One spelling for names that look alike: with a no-break space, say, or a separate accent."""
    unusual = sorted(name for name in names if not name.isascii())
    plain = {name: unicodedata.normalize("NFC", name).translate(_PLAIN) for name in unusual}
    counts = Counter(to for name, to in plain.items() if name != to)
    spelt = {
        name: to if to in names or counts[to] > 1 else plain_spaces(name)
        for name, to in plain.items()
    }
    return {name: to for name, to in spelt.items() if name != to}


def _ranks(*ranks: str) -> tuple[frozenset[str], ...]:
    return tuple(frozenset(rank.split()) for rank in ranks)


# The best rank that a file has wins. Two columns of one rank are for the user to choose between.
_DATE = _ranks(
    "date dates observationdate obsdate asof asofdate sasdate datum fecha",
    "timeperiod tradedate pricedate valuedate reportdate businessdate timestamp datetime",
    "day period month quarter",
)
_SERIES_DATE = (*_DATE, *_ranks("effectivedate time", "year"))
_COMPANY = "company companyname corporation corporatename namecorp name entity entityname firm"
_COMPANY += " bank bankname institution institutionname borrower counterparty debtor organization"
_CODE = "ticker symbol cik centralindexkey lei legalentityidentifier gvkey permno issuerid"
_CODE += " customerid companyid obligorid entityid"
_ISSUER = (
    *_ranks("issuer", "obligorname obligor", "issuername"),
    *_ranks(f"{_COMPANY} {_CODE}", "country sovereign countryname"),
)
_VALUE = _ranks(
    "value obsvalue",
    "rate yield spread oas price pxlast last lastprice level mid pxmid parspread",
    "adjclose",
    "close",
)
_SERIES = _ranks("series seriesid seriesname seriescode", "curve ratetype indicator variable key")
_NAME = _ranks("name", "ticker symbol issuer security company entity")
_TENOR = _ranks("tenor", "term maturity")

DEFAULT_DATES = _ranks(
    "defaultdate dateofdefault datedefaulted bankruptcydate failuredate faildate",
    "datefiled filingdate petitiondate closingdate",
)
IDENTIFIERS = frozenset(f"cert {_CODE}".split())
SYNONYMS: dict[str, dict[str, tuple[frozenset[str], ...]]] = {
    "bond": {
        "date": (*_DATE[:2], *_ranks("holdingsdate positiondate")),
        "bond": _ranks("bond bondid", "isin idisin", "cusip idcusip", "figi securityid identifier"),
        "issuer": _ranks("issuer issuername obligor", _COMPANY, "securityname description", _CODE),
        "coupon": _ranks("coupon couponrate cpn", "interestrate rate"),
        "maturity": _ranks("maturity maturitydate finalmaturity"),
        "issue": _ranks("accrualdate dateddate intaccdt", "issue issuedate issuedt"),
        "first_coupon": _ranks("firstcoupon firstcoupondate firstcpndt"),
        "holding": _ranks(
            "holding parvalue par paramount facevalue face faceamount nominal", "quantity position"
        ),
        "frequency": _ranks("frequency couponfrequency cpnfreq"),
        "day_count": _ranks("daycount daycountconvention daycntdes"),
        "currency": _ranks("marketcurrency", "currency ccy crncy"),
        "recovery": _ranks("recovery recoveryrate"),
    },
    "rating": {
        "date": (*_ranks("ratingactiondate ratingdate actiondate"), *_SERIES_DATE),
        "issuer": _ISSUER,
        "rating": _ranks(
            "rating",
            "creditrating currrtg currentrating newrating longtermrating ltrating issuerrating",
            "ratingoutlook",
        ),
        "agency": _ranks("agency ratingagency ratingagencyname agencyname nrsro cra"),
        "sector": _ranks("sector", "industrysector industrygroup industrytype industry"),
        "watch": _ranks("watch watchstatus creditwatch ratingwatch watchlist"),
        "outlook": _ranks("outlook ratingoutlook trend"),
    },
    "spread": {
        "date": _SERIES_DATE,
        "grade": _ranks("grade rating ratinggrade"),
        "value": _ranks("value spread oas"),
        "tenor": _TENOR,
    },
    "rate": {"date": _SERIES_DATE, "series": _SERIES + _NAME, "value": _VALUE, "tenor": _TENOR},
    "quote": {
        "date": _SERIES_DATE,
        "group": _ranks("group"),
        "name": _NAME + _SERIES,
        "value": _VALUE,
    },
    "covariate": {"date": _SERIES_DATE, "series": _SERIES + _NAME, "value": _VALUE},
    "default": {
        "date": DEFAULT_DATES + _DATE,
        "issuer": _ISSUER,
        "amount": _ranks("amount defaultamount defaultedamount amountdefaulted"),
    },
    "clock": {"date": _DATE},
}
KNOWN_NAMES = frozenset().union(
    *(rank for roles in SYNONYMS.values() for ranks in roles.values() for rank in ranks)
)
DATE_NAMES = frozenset().union(*(rank for roles in SYNONYMS.values() for rank in roles["date"]))
#: CRSP's and Compustat's closes, which are not adjusted for splits, and their factors.
RAW_CLOSES = ("prc", "dlyprc", "mthprc", "prccd", "prccm")
SPLIT_FACTORS = ("cfacpr", "dlycumfacpr", "mthcumfacpr", "ajexdi", "ajexm")
# These names are too common to mark a header, or to keep a column from being a series.
SYNONYMS |= {
    "position": {"date": SYNONYMS["bond"]["date"]},
    "share": {
        "date": _SERIES_DATE,
        "issuer": _ISSUER,
        "value": _ranks(
            "value",
            "adjclose adjustedclose closeadj adjprice adjustedprice",
            "close closelast closeprice closingprice price shareprice pxlast last lastprice",
            " ".join(RAW_CLOSES),
        ),
        "market_cap": _ranks("marketcap mktcap curmktcap marketcapitalization"),
    },
    "issuer_spread": {
        "date": _SERIES_DATE,
        "issuer": _ISSUER,
        "value": _ranks(
            "value", "parspread cdsspread spread cds", "mid midspread pxmid pxlast last oas"
        ),
        "tenor": _TENOR,
    },
    "price": {
        "date": _SERIES_DATE,
        "bond": SYNONYMS["bond"]["bond"],
        "clean": _ranks("clean cleanprice", "price midprice pxmid mid", "pxlast lastprice close"),
        "yield": _ranks("yield ytm yieldtomaturity midyield"),
        "bid": _ranks("bid bidprice pxbid"),
        "ask": _ranks("ask askprice pxask offer offerprice"),
    },
    "accounts": {
        "date": (*_ranks("published publishdate filed filingdate datefiled"), *_DATE[:1]),
        "issuer": _ISSUER,
        "period_end": _ranks("periodend periodending fiscalperiodend fiscaldateending datadate"),
        "assets": _ranks("assets totalassets"),
        "liabilities": _ranks("liabilities totalliabilities"),
        "short_debt": _ranks("shortdebt shorttermdebt currentdebt"),
        "long_debt": _ranks("longdebt longtermdebt"),
        "ebit": _ranks("ebit", "operatingincome"),
        "interest": _ranks("interest interestexpense"),
    },
}
SUBJECT_NAMES = frozenset().union(*_ISSUER[:-1], *_NAME)
SERIES_NAMES = frozenset().union(*_SERIES, *_TENOR)
VALUE_NAMES = frozenset().union(*_VALUE)

_AGENCIES = {
    "S&P": r"(sp|sandp|snp|standard(and)?poors?)(global)?",
    "Moody's": r"moodys?(investors?services?)?",
    "Fitch": r"fitch",
    "DBRS": r"(morningstar)?dbrs(morningstar)?",
    "Egan-Jones": r"eganjones",
    "JCR": r"jcr|japancredit",
    "KBRA": r"kbra|krollbond",
    "HR Ratings": r"hrratings(demexicosadecv)?",
}


def agency_named(text: str) -> str | None:
    """An agency's short name, so that files from different sources speak of the same one."""
    ending = "(ratings?|services?|company|agency|inc|ltd|llc|limited)*"
    for name, pattern in _AGENCIES.items():
        if re.fullmatch(f"(rtg)?({pattern}){ending}", key(text)):
            return name
    return None


def agency_in(heading: str) -> str | None:
    """The one agency that a heading names among other words."""
    words = words_of(heading.replace("&", "").replace("'", "").replace("\u2019", ""))
    runs = ("".join(words[i : i + n]) for i in range(len(words)) for n in (1, 2, 3))
    found = {"Moody's" if run == "mdy" else agency_named(run) for run in runs} - {None}
    return found.pop() if len(found) == 1 else None
