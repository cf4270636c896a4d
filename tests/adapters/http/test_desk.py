"""What a desk asks of the listings: its holdings, notes and lists, workbooks, markets and names."""

import datetime as dt
import io
import json
import zipfile

import pytest
from python_calamine import CalamineWorkbook
from support.api import BOOK
from support.events import bond, curve, rating
from support.servers import cli, eventually

DAY, LATER, TODAY = "2024-01-10", "2024-01-12", str(dt.date.today())
TEXTS = ["=1+1", "<r><t>x</t>&</r>", "007", "http://a.example/", "{=A1}", "a_x0041_\x01b"]


def position(name, face, portfolio):
    return {"type": "position", "date": DAY, "bond": name, "face": face, "portfolio": portfolio}


def share(date, issuer, value):
    return {"type": "share", "date": date, "issuer": issuer, "value": value}


@pytest.fixture(scope="module", autouse=True)
def book(api):
    api.send(
        *curve(DAY),
        *(rating(DAY, "A", name) for name in ("Alder", "Birch", "Cedar Air Inc", *TEXTS)),
        *(rating(LATER, "BBB", name) for name in ("Alder", "Birch", "Cedar Air Inc")),
        *(bond(DAY, name[0], name) for name in ("Alder", "Birch", "Cedar Air Corp")),
        *(position("A", 1e6, "Core"), position("B", 2e6, "Core"), position("A", 5e6, "Plus")),
        {"type": "issuer", "date": DAY, "issuer": "Alder", "aliases": ["ALD"]},
        {"type": "issuer", "date": LATER, "issuer": "Cedar Air Inc"}
        | {"aliases": ["CED"], "country": "US"},
        *(share("2019-05-01", "Alder", 1), share(DAY, "ALD", 10), share(DAY, "Birch", 99)),
        *(share(LATER, "ALD", 11), share(LATER, "Alder", 12)),
        {"type": "issuer_spread", "date": DAY, "issuer": "Alder", "value": 0.01},
    )
    eventually(lambda: api.keys("portfolio") == ["Core", "Plus"])


def subjects(api, **params):
    return [one["subject"] for one in api.get("alert", rule="downgrade", **params)["items"]]


def sheet(api, kind, **params):
    response = api.http.get(f"{BOOK}/{kind}", params={"format": "xlsx", **params})
    assert b"<f>" not in zipfile.ZipFile(io.BytesIO(response.content)).read(
        "xl/worksheets/sheet1.xml"
    )
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(response.content))
    header, *rows = workbook.get_sheet_by_index(0).to_python()
    return [dict(zip(header, row, strict=True)) for row in rows]


def test_listings_narrow_to_what_a_portfolio_holds_and_rank_by_its_amounts(api):
    assert api.keys("issuer", held=True, sort="-exposure") == ["Alder", "Birch"]
    assert api.keys("issuer", held=True, sort="-exposure", portfolio="Core") == ["Birch", "Alder"]
    assert api.keys("issuer", held=True, portfolio="Plus") == ["Alder"]
    assert "Birch" in api.keys("issuer", held=False, portfolio="Plus")
    assert api.keys("bond", sort="-holding") == ["A", "B", "C"]
    assert api.keys("bond", sort="-market_value", portfolio="Core", held=True) == ["B", "A"]
    assert subjects(api, held=True, portfolio="Plus") == ["Alder"]
    assert subjects(api, sort="-exposure", portfolio="Core") == ["Birch", "Alder", "Cedar Air Inc"]

    ranked = {"rule": "downgrade", "sort": "-exposure", "portfolio": "Core", "exposure": True}
    first = api.get("alert", limit=1, **ranked)
    [second] = api.get("alert", limit=1, cursor=first["next"], **ranked)["items"]
    assert second["exposure"] == pytest.approx(api.get("bond/A")["dirty"] * 1e4)


def test_notes_and_lists_are_served_and_exported_and_leave_the_date_alone(api, tmp_path):
    [key] = api.keys("alert", rule="downgrade", subject="Birch")
    notes = [
        {"type": "acknowledgement", "date": TODAY, "alert": key, "note": "=cmd()", "by": "AB"},
        {"type": "list_entry", "date": TODAY, "list": "Steel", "issuer": "ALD"},
    ]
    api.send(*notes)
    assert api.get("status")["date"] == LATER
    assert [a["acknowledgement"] for a in api.get("alert", acknowledged=True)["items"]] == notes[:1]
    assert "Birch" not in subjects(api, acknowledged=False)
    assert [row["note"] for row in sheet(api, "alert", acknowledged=True)] == ["=cmd()"]
    assert api.get("lists") == {"lists": {"Steel": ["ALD"]}}
    assert api.keys("issuer", list="Steel") == subjects(api, list="Steel") == ["Alder"]
    assert api.keys("bond", list="Steel") == ["A"]

    cli("export", tmp_path / "book.jsonl", "--data-dir", api.folder)
    assert [*map(json.loads, (tmp_path / "book.jsonl").read_text().splitlines())][-2:] == notes


def test_a_workbook_keeps_text_as_text_and_numbers_as_numbers(api):
    assert [row["issuer"] for row in sheet(api, "issuer", limit=1)] == api.keys("issuer")
    [row], result = sheet(api, "bond", portfolio="Plus", held=True), api.get("bond/A")
    assert (row["holding"], row["maturity"]) == (5e6, dt.date(2030, 6, 15))
    assert (row["yield"], row["market_value"]) == pytest.approx(
        (result["yield"], 5e4 * result["dirty"])
    )


def test_markets_join_an_issuers_names_and_its_own_stands(api):
    series = {one["of"]: one for one in api.get("markets", issuer="Alder")["items"]}
    assert (series["share"]["dates"], series["share"]["values"]) == ([DAY, LATER], [10, 12])
    assert (series["cds"]["tenor"], series["cds"]["values"]) == ("5Y", [0.01])
    whole = api.get("markets", issuer="Alder", **{"from": "2000-01-01"})["items"]
    assert [one["values"] for one in whole if one["of"] == "share"] == [[1, 10, 12]]
    assert api.get("markets", issuer="Nobody") == {"items": []}


def test_accepting_a_match_keeps_what_was_said_of_the_issuer(api):
    [match] = api.get("matches")["items"]
    assert match["name"] == "Cedar Air Corp"
    api.send(*match["candidates"])
    cedar = api.get("issuer", key="Cedar Air Inc")["items"][0]
    assert (cedar["aliases"], cedar["country"]) == (["CED", "Cedar Air Corp"], "US")
    assert api.get("bond/C")["issuer"] == "Cedar Air Inc"
    assert api.get("matches") == {"items": [], "total": 0}
