"""Currencies, by their codes, their names or their signs."""

import re
from collections.abc import Sequence

_CODES = """USD EUR GBP JPY CHF CAD AUD NZD SEK NOK DKK CNY CNH HKD SGD INR KRW MXN BRL ZAR PLN
CZK HUF TRY RUB IDR MYR THB PHP ILS CLP COP PEN RON TWD AED SAR ARS EGP NGN KZT UAH UYU DOP ISK"""
CURRENCIES = frozenset(_CODES.split())
_NAMED = {
    "USD": r"(u\.?s\.?|united states)[ -]?(dollars?|\$)",
    "EUR": r"euros?|€",
    "GBP": r"(british |uk )?pounds?( sterling)?|sterling|£",
    "JPY": r"(japanese )?yen|¥|円",
    "CHF": r"swiss francs?",
    "CAD": r"canadian dollars?|ca?\$",
    "AUD": r"australian dollars?|au?\$",
}
_NAME = re.compile("|".join(f"(?P<{code}>{words})" for code, words in _NAMED.items()), re.I)
_MARKETS = {
    "USD": r"\bsofr|\bU ?S treasury|^SVEN|united states",
    "EUR": r"^euro$|\beuro (area|zone)|eurozone|\bbunds?\b|german|euribor|\bestr\b|\bfrance|french"
    r"|\bital[yi]|\bspain|spanish|netherlands|dutch|belgi|austria|portug|\bireland|\birish"
    r"|finland|finnish|greece|\bgreek\b|\b(oat|btp)s?\b",
    "GBP": r"(?-i:\bUK\b)|\bgilts?\b|\bsonia\b|united kingdom",
    "JPY": r"japan|\bjgb|国債|\d年",
    "CAD": r"canad|\bcdn\b",
    "CHF": r"\bswiss|switzerland|\bsaron\b",
}
_COUNTRIES = """AUD australia, NZD zealand, SEK swed, NOK norw, DKK denmark|danish, CNY chin[ae],
HKD hong.kong, SGD singapore, INR indian?\\b, KRW korea, MXN mexic, BRL bra[sz]il, ZAR south.africa,
PLN poland|polish, CZK czech, HUF hungar, TRY turk|türk, RUB russia, IDR indonesia, MYR malaysia,
THB thai, PHP philippin, ILS israel, CLP chile, COP colombia, PEN peru, RON romania, TWD taiwan"""
_MARKETS |= {code: rf"\b({names})" for code, names in map(str.split, _COUNTRIES.split(","))}


def market_of(text: str) -> set[str]:
    """The currencies that a curve's description names, or else those of its countries."""
    found = set[str](CURRENCIES.intersection(re.findall(r"\b[A-Z]{3}\b", text)))
    return found or {code for code, words in _MARKETS.items() if re.search(words, text, re.I)}


def currency_named(text: str) -> str | None:
    if text.upper() in CURRENCIES:
        return text.upper()
    return match.lastgroup if (match := _NAME.fullmatch(text)) else None


def is_currency(text: str) -> bool:
    return bool(currency_named(text))


def hold_currencies(texts: Sequence[str]) -> bool:
    """Among known currencies, any other three capitals are one too."""
    known = sum(map(is_currency, texts))
    coded = sum(is_currency(text) or bool(re.fullmatch("[A-Z]{3}", text)) for text in texts)
    return known > 0 and known >= 0.5 * len(texts) and coded >= 0.8 * len(texts)


def currency_in(text: str) -> str | None:
    """The currency beside an amount or in its heading. A bare ``$`` could be any dollar."""
    found = {currency_named(word) for word in re.findall(r"\b[A-Z]{3}\b|[€£¥]", text)} - {None}
    return found.pop() if len(found) == 1 else None
