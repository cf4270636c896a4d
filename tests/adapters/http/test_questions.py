"""Prices, what-ifs, past results and changes: by HTTP, the client and the command line."""

import asyncio
import datetime as dt
import json

import jsonschema
import pytest
from creditstream.adapters import Client
from creditstream.engine import BondResult, CreditstreamError, changes, what_if
from support.api import BOOK
from support.events import bond, book_of, curve, rating
from support.servers import cli, json_lines

SINCE = dt.date(2024, 2, 1)
NAME = "A/B 5% ."
EVENTS = [
    *(rating("2024-01-02", "BBB"), rating("2024-01-02", "A", "BETA"), *curve("2024-01-02")),
    *(bond("2024-01-02", holding=1e6), bond("2024-01-02", NAME, "BETA")),
    *(*curve("2024-02-01", 0.035), rating("2024-03-05", "BB"), *curve("2024-03-05", 0.04)),
]
NEW = {"bond": "NEW", "issuer": "ACME", "coupon": 0.06, "maturity": "2031-03-01"}


@pytest.fixture(scope="module", autouse=True)
def loaded(api):
    assert post(api, "events?wait=true", EVENTS)["applied"]


def post(api, route, body, status=200):
    response = api.http.post(f"{BOOK}/{route}", json=body)
    assert response.status_code == status, response.text
    return response.json()


def plain(answer):
    return json.loads(answer.model_dump_json(by_alias=True))


def priced(events, terms):
    day = max(event["date"] for event in events)
    return book_of(*events, {"type": "bond", "date": day} | terms).get("bond", terms["bond"])


def test_answers_are_a_fresh_books_in_the_described_shape_and_change_nothing(api):
    received, book = api.get("status")["received"], book_of(*EVENTS)
    scenario = {"downgrade": {"ACME": "B", "BETA": 2}, "curve_shift": 0.01}
    answers = {
        "price": (post(api, "price", NEW), priced(EVENTS, NEW)),
        "what-if": (post(api, "what-if", scenario), what_if(book, **scenario)),
        "changes": (api.get("changes", since=SINCE), changes(book, SINCE)),
    }
    document = api.http.get("/openapi.json").json()
    for route, (answer, expected) in answers.items():
        assert answer == plain(expected)
        [described] = document["paths"][f"/api/books/{{book}}/{route}"].values()
        schema = described["responses"]["200"]["content"]["application/json"]["schema"]
        jsonschema.Draft202012Validator(document | schema).validate(answer)
    assert answers["changes"][0]["items"][0]["issuer"] == "ACME"
    assert scenario.keys() <= document["components"]["schemas"]["Scenario"]["properties"].keys()
    assert api.get("status")["received"] == received and "NEW" not in api.keys("bond")


def test_as_of_is_answered_or_refused_and_never_ignored(api):
    then = book_of(*(event for event in EVENTS if event["date"] <= "2024-02-20"))
    for kind, key in (("bond", "ACME-30"), ("issuer", "ACME"), ("portfolio", "main")):
        past = api.get(f"{kind}/{key}", as_of="2024-02-20")
        assert past == then.get(kind, key).to_dict() != api.get(f"{kind}/{key}")
    assert api.http.get(f"{BOOK}/bond/ACME-30?as_of=2023-01-01").status_code == 404
    assert api.http.get(f"{BOOK}/bond/ACME-30?asof=2024-02-20").status_code == 422
    assert api.http.get(f"{BOOK}/bond/ACME-30?as_of=").status_code == 422
    taking = set()
    for path, methods in api.http.get("/openapi.json").json()["paths"].items():
        url = path.format_map({"book": "main", "key": "x", "kind": "bond", "name": "x"})
        for method, described in methods.items():
            if any(one["name"] == "as_of" for one in described.get("parameters", ())):
                taking.add(path.split("/")[4])
            else:
                refused = api.http.request(method, url, params={"as_of": "2024-02-20"})
                assert refused.status_code == 422 and "as_of" in refused.text, path
    assert taking >= {"bond", "price", "what-if", "changes"}
    assert api.http.get(f"{BOOK}/alert/x?as_of=2024-02-20").status_code == 422


@pytest.mark.parametrize(
    ("route", "body", "cause"),
    [
        ("price", NEW | {"coupon": 6}, "coupon"),
        ("price", NEW | {"date": "2150-01-01", "maturity": "2160-01-01"}, "future"),
        ("price", EVENTS[0], "only a bond"),
        ("price", [NEW, NEW], "one JSON object"),
        ("what-if", {"curve_shfit": 0.01}, "curve_shfit"),
        ("what-if", {"downgrade": {"NOBODY": 1}}, "NOBODY"),
    ],
)
def test_a_bad_question_is_refused_with_its_cause(api, route, body, cause):
    assert cause in post(api, route, body, 422)["detail"]


def test_the_command_line_gives_the_same(api, tmp_path):
    local, book = ("--data-dir", api.folder, "--json"), book_of(*EVENTS)
    terms = ("--issuer", "ACME", "--coupon", "6%", "--maturity", "2031-03-01", "--term", "bond=NEW")
    assert json_lines(cli("price", *terms, *local).stdout) == [priced(EVENTS, NEW).to_dict()]
    shown = cli("show", "bond", NAME, "--as-of", "2024-01-31", "--url", api.url, "--json")
    assert json_lines(shown.stdout)[0]["as_of"] == "2024-01-02"
    shifted = cli("what-if", "--curve-shift", "50bp", "--url", api.url, "--json").stdout
    assert shifted.splitlines() == [*what_if(book, curve_shift=0.005).to_json_lines()]
    assert "Downgraded from BBB to BB" in cli("changes", "--since", SINCE, *local[:2]).stdout
    (tmp_path / "old.csv").write_text("date,issuer,agency,rating\n2024-01-02,ACME,S&P,BBB\n")
    assert "journalled 1 events" in cli("send", tmp_path / "old.csv", "--url", api.url).stderr


def test_the_client_posts_and_each_answer_sees_what_was_posted_before_it(api, tmp_path):
    file = tmp_path / "ratings.csv"
    file.write_text("day,name,rating\n2024-01-20,BETA,BBB-\n")
    filed = {"type": "rating", "date": "2024-01-20", "issuer": "BETA", "rating": "BBB-"}
    later = [rating("2024-03-06", "B"), *curve("2024-01-15", 0.02)]
    undone = rating("2024-03-05", "BB", retracted=True)

    async def main():
        async with Client(api_url=api.url) as client:
            events = [*EVENTS]
            for news in (later[:1], later[1:], [undone], EVENTS):
                assert (await client.post(news)).accepted == len(news)
                events += news
                assert await client.price(NEW) == priced(events, NEW)
            columns = {"date": "day", "issuer": "name"}
            assert (await client.post_files(file, columns=columns)).accepted == 1
            events.append(filed)
            then = book_of(*(event for event in events if event["date"] <= "2024-01-31"))
            past = await client.get(BondResult, NAME, as_of=dt.date(2024, 1, 31))
            assert past == then.get("bond", NAME) and await client.get("bond", "..") is None
            assert await client.changes(SINCE, held=True) == changes(
                book_of(*events), SINCE, held=True
            )
            with pytest.raises(CreditstreamError, match="portfolio: 'fund' is not one of main"):
                await client.changes(SINCE, portfolio="fund")

    asyncio.run(main())
