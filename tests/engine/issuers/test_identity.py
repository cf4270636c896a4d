"""Two names of one issuer count as one, in any order, and no others do."""

import random

import pytest
from creditstream.engine import Book
from creditstream.engine.book.part_runner import PartRunner
from creditstream.engine.book.parts import with_inputs
from creditstream.engine.core.facts import FactStore
from creditstream.engine.core.sample import facts_of
from creditstream.engine.core.store import MemoryStore
from creditstream.engine.early_warning.part import EarlyWarningPart
from creditstream.engine.events import parse_event, subject_of
from creditstream.engine.issuers.part import IssuersPart
from support.contract import check_contract

TYPES = ("rating", "default", "bond", "share")
PARTS = with_inputs(EarlyWarningPart, IssuersPart)


def event(type, issuer, day=1, **fields):
    return {"type": type, "date": f"2024-06-{day:02}", "issuer": issuer} | fields


def rating(issuer, symbol="BBB", day=1, **fields):
    return event("rating", issuer, day, rating=symbol, **fields)


def bond(issuer, name="B", face=5e7):
    return event("bond", issuer, bond=name, coupon=0.05, maturity="2030-06-15", holding=face)


def issuers(*events):
    return {vars(f).get("bond", f.type): f.issuer for f in facts_of(events, TYPES)}


def alerts(*events):
    book = Book(_parts=(IssuersPart,))
    book.apply(events)
    return {(alert.rule, alert.subject): alert for alert in book.results("alert")}


def test_a_spelling_joins_only_where_it_has_no_rating():
    assert issuers(bond("Acme Corp."), rating("ACME CORP"))["B"] == "ACME CORP"
    both = [rating("ACME CORP"), rating("Acme Corp.", "A", 2)]
    assert {fact.issuer for fact in facts_of(both, TYPES)} == {"ACME CORP", "Acme Corp."}
    assert issuers(*both, bond("acme corp"))["B"] == "acme corp"
    assert ("issuer_match", "acme corp") in alerts(*both, bond("acme corp"))
    alias = event("issuer", "ACME CORP", aliases=["Acme Corp."])
    assert {fact.issuer for fact in facts_of([*both, alias], TYPES)} == {"ACME CORP"}


def test_a_us_bond_joins_by_its_prefix_unless_its_own_issuer_is_rated():
    events = [event("issuer", "MS", aliases=["617446"]), rating("Other")]
    events += [bond(None, "6174468G7"), bond("MS MTN", "US6174468X01"), bond("Other", "617446AA1")]
    found = issuers(*events, bond("X", "XS6174468X01"))
    assert [found[name] for name in sorted(found)[:4]] == ["MS", "Other", "MS", "X"]
    assert alerts(*events)["issuer_conflict", "Other"].amount == 5e7


def test_an_alias_of_two_issuers_joins_neither():
    events = [bond("X"), *(event("issuer", name, aliases=["X"]) for name in "AB")]
    assert issuers(*events) == {"B": "X"}
    assert "'A' and 'B'" in alerts(*events)["issuer_conflict", "X"].message


@pytest.mark.parametrize("name", ["Northwind Corporation", "NORTHWNID INC", "Northwind (FRN) MTN"])
def test_a_looser_match_is_suggested_with_the_face_at_stake(name):
    events = [rating("Northwind Inc"), bond(name), bond(name, "C", -1e6), bond("Southwind", "D")]
    assert issuers(*events)["B"] == name
    assert {key: a.amount for key, a in alerts(*events).items()} == {("issuer_match", name): 5.1e7}
    assert not alerts(*events, event("issuer", "Northwind Inc", aliases=[name]))


@pytest.mark.parametrize("seed", range(40))
def test_the_news_of_each_step_add_up_to_what_a_new_store_holds(seed):
    rng, names = random.Random(seed), ["A b", "AB", "a.b", "C", "c", "D"]

    def any_event():
        name, day = rng.choice(names), rng.randint(1, 2)
        return rng.choice(
            [
                rating(name, rng.choice("ABC"), day, sector=rng.choice([None, "Oil"])),
                *[event("share", name, day, value=rng.randint(1, 99))] * 3,
                event("default", name, day, amount=rng.randint(1, 99)),
                bond(name, rng.choice(["B", "617446AA1"])),
                event("issuer", name, day, aliases=rng.sample([*names, "617446"], 1), sector="Gas"),
            ]
        )

    def slots(facts):
        return {(f.type, f.date, subject_of(f)): f for f in facts if f.type in TYPES}

    memory, sent, held = MemoryStore(), [], {}
    store = FactStore(memory)
    for _ in range(30):
        store = FactStore(memory) if rng.random() < 0.2 else store
        undoes = sent and rng.random() < 0.4
        sent.append(rng.choice(sent) | {"retracted": True} if undoes else any_event())
        news = store.admit([parse_event(sent[-1])])
        held = {slot: f for slot, f in held.items() if slot not in slots(news.retracted)}
        held |= slots(news.as_events())
        held = slots(store.everything(TYPES).as_events()) if store.rejoined else held
        assert held == slots(facts_of(sent, TYPES))


def test_joined_issuers_keep_the_contract_and_are_described():
    about = {"name": "Acme Corporation", "parent": "Top", "sector": "Tools", "country": "US"}
    events = [event("issuer", "ACME", aliases=["ACM", "Acme Inc"], **about), bond("ACME Ltd")]
    events += [rating("Acme Inc", "A"), rating("ACME", "BB", 2), rating("Acme Inc", "B", 2)]
    for day in range(3, 8):
        events += [event("share", name, day, value=day + len(name)) for name in ("ACM", "acme")]
    events.append(event("issuer", "Unrated", 8, sector="Oil"))
    check_contract(events, {"issuer", "alert"}, parts=PARTS)
    book = Book(_parts=PARTS)
    book.apply(events)
    acme, unrated = book.results("issuer")
    assert (acme.ratings, unrated.sector) == ({"unspecified": "BB"}, "Oil")
    assert about.items() <= acme.to_dict().items()
    assert str(acme.signals.share_date) == "2024-06-07"


def test_a_new_name_rebuilds_nothing(monkeypatch):
    book = Book(_parts=PARTS)
    book.apply([rating("ACME"), event("share", "ACME", value=1)])
    monkeypatch.delattr(PartRunner, "rebuild")
    new = [rating("New"), bond("Acme."), event("share", "acme", 2, value=1)]
    for one in [*new, event("issuer", "New", aliases=["N"]), rating("N", "BB", 2)]:
        book.apply([one])
    assert [one.aliases for one in book.results("issuer")] == [["Acme.", "acme"], ["N"]]


def test_a_book_stored_before_names_were_joined_keeps_its_issuers_and_joins_their_bonds():
    store = MemoryStore()
    old = Book(_store=store, _parts=PARTS)
    old._facts.joins = False
    old.apply([rating("ACME"), event("default", "Acme", 2), rating("B"), rating("b")])
    old.apply([rating("Zeta"), bond("ZETA")])
    Book(_store=store, _parts=PARTS)
    issuers = Book(_store=store, _parts=PARTS).results("issuer")
    found = {one.key: one.status for one in issuers}
    assert issuers[-2].aliases == ["ZETA"]
    assert found == {"ACME": "ok", "Acme": "defaulted", "B": "ok", "Zeta": "ok", "b": "ok"}


def statuses(book):
    return {one.key: one.status for one in book.results("issuer")}


@pytest.mark.parametrize("order", [1, -1])
def test_a_default_reaches_the_rated_spelling(order):
    book = Book(_parts=PARTS)
    for one in [rating("ACME"), event("default", "Acme", 2)][::order]:
        book.apply([one])
    assert statuses(book) == {"ACME": "defaulted"}
    named = event("issuer", "ACM", name="Acme Corp")
    assert issuers(named, rating("ACM"), event("default", "ACME CORP."))["default"] == "ACM"


@pytest.mark.parametrize("rated", [[], [rating("Main Street Bank")], [rating("MAINSTREET BANK")]])
def test_two_defaults_under_one_spelling_are_two_issuers(rated):
    banks = {"Main Street Bank", "Mainstreet Bank"}
    events = [*rated, *(event("default", name, 2) for name in banks)]
    assert {fact.issuer for fact in facts_of(events, ["default"])} == banks


def test_a_stored_book_keeps_a_default_apart_until_an_alias_joins_it():
    store, events = MemoryStore(), [rating("ACME"), event("default", "Acme", 2)]
    old = Book(_store=store, _parts=PARTS)
    old._facts.joins = False
    old.apply(events)
    old._facts.names.catch_up()  # As the last release stored the names.
    book, apart = Book(_store=store, _parts=PARTS), {"ACME": "ok", "Acme": "defaulted"}
    assert statuses(book) == apart
    book._start_over([[*map(parse_event, events)]])
    book.apply([rating("ZETA"), event("default", "Zeta", 2)])
    book = Book(_store=store, _parts=PARTS)
    assert statuses(book) == apart | {"ZETA": "defaulted"}
    book.apply([event("issuer", "ACME", aliases=["Acme"])])
    assert statuses(book) == {"ACME": "defaulted", "ZETA": "defaulted"}


def test_a_default_under_a_looser_name_is_suggested_with_what_is_held():
    lot = {"type": "position", "date": "2024-06-03", "bond": "B", "face": -2e6, "portfolio": "P"}
    events = [rating("Acme Corp"), event("default", "Acme Inc", 2), bond("Acme Corp"), lot]
    assert alerts(*events[:2])["issuer_match", "Acme Inc"].severity == "info"
    [alert] = alerts(*events).values()
    assert (alert.subject, alert.severity, alert.amount) == ("Acme Inc", "warning", 5.2e7)
    check_contract(events, {"alert"}, parts=(IssuersPart,))
    [alert] = alerts(*events[1:]).values()
    assert "'Acme Inc', which defaulted" in alert.message


def test_bonds_under_one_of_two_rated_spellings_are_pointed_out():
    found = alerts(rating("ACME CORP", "CCC"), rating("Acme Corp.", "A"), bond("Acme Corp."))
    assert {key: a.amount for key, a in found.items()} == {("issuer_match", "Acme Corp."): 5e7}


@pytest.mark.parametrize("name", ["NORVIK INC SR UNSECURED 06/30 5", "Norvik 5.125% 2030"])
def test_a_bonds_description_is_matched_by_the_name_in_it(name):
    assert ("issuer_match", name) in alerts(rating("Norvik Inc"), bond(name))


def test_a_code_saved_as_a_number_is_matched_with_the_code():
    [alert] = alerts(rating("10001"), rating("100010"), bond("10001.0")).values()
    assert "may be '10001', which is rated" in alert.message
