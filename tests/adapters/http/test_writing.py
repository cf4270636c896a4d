"""Posting events and files, and the guard before them."""

import asyncio
import gzip
import json
import socket

import httpx
import pytest
from creditstream.adapters import load_config
from creditstream.adapters.http import posting
from creditstream.adapters.http.app import create_app
from creditstream.adapters.http.context import BookContext
from creditstream.adapters.http.health import Health
from creditstream.engine import CreditstreamError
from creditstream.state.formats import take_over
from support.api import BOOK
from support.events import rating

READ, WRITE = "a-token-for-reading", "a-token-for-writing"
EVENT = rating("2024-01-02", "A")
RATINGS = b"date,issuer,agency,rating\n2024-01-02,FILED,Fitch,BBB\n2024-01-03,FILED,Fitch,ZZ\n"
UNCLEAR = b"When,Who,Mark 1,Mark 2\n2024-01-02,ODD,BBB,A\n2024-02-02,ODD,BB,A\n"


def post(api, route, content=None, **options):
    return api.http.post(f"{BOOK}/{route}", content=content, **options)


def test_events_are_journalled_before_the_answer_and_bad_ones_are_named(api):
    received = api.get("status")["received"]
    message = [EVENT, rating("2024-01-03", "ZZ"), rating("2150-01-01", "B"), EVENT]
    answer = post(api, "events", json=message).json()
    assert answer["accepted"] == 2 and api.get("status")["received"] == received + 2
    first, second = answer["rejected"]
    assert (first["item"], second["item"]) == (1, 2)
    assert "ZZ" in first["reason"] and "future" in second["reason"]

    # As `curl -d` sends it.
    lines = "\n".join(json.dumps(rating("2024-01-04", "B", name)) for name in ("X", "Y"))
    form = {"Content-Type": "application/x-www-form-urlencoded"}
    answer = post(api, "events?wait=true", lines, headers=form).json()
    assert (answer["accepted"], answer["rejected"], answer["applied"]) == (2, [], True)
    assert {"ACME", "X", "Y"} <= {*api.keys("issuer")} and len(api.keys("rejected")) == 2
    assert "not valid JSON" in post(api, "events", b"{").json()["rejected"][0]["reason"]


def test_a_file_is_previewed_mended_and_loaded(api):
    received = api.get("status")["received"]
    seen = post(api, "files?name=r.csv&preview=true", RATINGS).json()
    assert (seen["accepted"], seen["counts"], seen["question"]) == (0, {"rating": 1}, None)
    assert seen["files"][0]["roles"]["issuer"] == "issuer" and seen["events"][0]["rating"] == "BBB"
    assert "line 3" in seen["rejected"][0]["reason"] and seen["doubts"]

    asked = post(api, "files?name=odd.csv&preview=true", UNCLEAR).json()
    assert asked["files"][0]["columns"] == ["When", "Who", "Mark 1", "Mark 2"]
    assert {"name": "column", "value": "rating=Mark 1"} in asked["answers"], asked
    refused = post(api, "files?name=odd.csv", UNCLEAR)
    assert (refused.status_code, refused.json()["detail"]) == (422, asked["question"])
    assert api.get("status")["received"] == received

    flags = {"column": ["rating=Mark 1", "issuer=Who", "agency==Fitch"], "wait": True}
    assert post(api, "files", UNCLEAR, params=flags).json()["accepted"] == 2
    assert "ODD" in api.keys("issuer")
    for flag in ("colum=x", "choices=saved.toml", "encoding=a%00b"):
        assert post(api, f"files?{flag}", RATINGS).status_code == 422


def test_a_form_holds_several_files_whose_names_are_never_paths(api, tmp_path):
    files = [
        ("file", (f"{tmp_path}/r.csv.gz", gzip.compress(RATINGS))),
        ("file", ("..\\SOFR.csv", b"date,value\n2024-01-02,5.3\n2024-01-03,5.4\n")),
    ]
    fields = {"unit": "SOFR.csv:percent", "wait": "true"}
    answer = post(api, "files", files=files, data=fields).json()
    assert [file["name"] for file in answer["files"]] == ["r.csv.gz", "SOFR.csv"]
    assert answer["accepted"] == 3 and not [*tmp_path.iterdir()]
    assert api.get("series", name="SOFR")["values"] == [0.053, 0.054]
    (tmp_path / "r.csv").write_bytes(RATINGS)
    assert "is empty" in post(api, "files", params={"name": f"{tmp_path}/r.csv"}).text


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "https://other.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site"},
        {"X-Forwarded-For": "192.0.2.1"},
        {"X-Forwarded-Proto": "https"},
        {"Origin": "https://proxy.example", "Sec-Fetch-Site": "same-origin"},
    ],
)
def test_another_site_or_a_proxy_cannot_write_with_no_token(api, headers):
    received = api.get("status")["received"]
    assert post(api, "events", json=EVENT, headers=headers).status_code == 403
    assert post(api, "files", RATINGS, headers=headers).status_code == 403
    assert api.get("status")["received"] == received
    assert post(api, "events", json=EVENT, headers={"Origin": api.url}).status_code == 200


def test_a_proxy_that_adds_no_header_cannot_write_with_no_token(api):
    with socket.create_connection(("127.0.0.1", httpx.URL(api.url).port), 30) as connection:
        head = f"POST {BOOK}/events HTTP/1.0\r\nHost: 127.0.0.1\r\nContent-Length: 2\r\n\r\n"
        connection.sendall(f"{head}[]".encode())
        assert connection.recv(4096).startswith(b"HTTP/1.1 403")


def test_a_large_body_is_refused_before_it_is_sent_or_as_it_comes(api):
    with socket.create_connection(("127.0.0.1", httpx.URL(api.url).port), 30) as connection:
        head = f"POST {BOOK}/files HTTP/1.1\r\nHost: localhost\r\nContent-Length: {2**30}\r\n\r\n"
        connection.sendall(head.encode())
        assert connection.recv(4096).startswith(b"HTTP/1.1 413")
    refused = post(api, "events", iter([b" " * 2**20] * 9))
    assert refused.status_code == 413 and "8,388,608 bytes" in refused.text


@pytest.fixture
def answers(redis_server):
    """Requests to an application with these settings, as (method, path, options)."""

    async def ask(config, requests):
        context = BookContext(config, Health(None, asyncio.Event(), lambda: ["main"]))
        other = BookContext(config.model_copy(update={"book": "other"}), context.health)
        await take_over(context.database)
        await take_over(other.database)
        transport = httpx.ASGITransport(create_app(context))
        async with httpx.AsyncClient(transport=transport, base_url="http://localhost") as http:
            found = [await http.request(method, path, **more) for method, path, more in requests]
        await context.close()
        await other.close()
        return found

    return lambda *requests, **settings: asyncio.run(
        ask(load_config(redis=redis_server.url, **settings), requests)
    )


def write(token=None, path=f"{BOOK}/events", **options):
    headers = {"Authorization": f"Bearer {token}"} if token else {}
    return "POST", path, {"json": EVENT, "headers": headers} | options


def codes(responses):
    return [response.status_code for response in responses]


def test_a_read_token_never_writes(answers):
    sign_in, status = ("GET", f"/?token={READ}", {}), ("GET", f"{BOOK}/status", {})
    by_url, unknown = write(params={"token": READ}), write(READ, f"{BOOK}/notes")
    found = answers(
        write(), write(READ), by_url, unknown, sign_in, write(), status, http_token=READ
    )
    assert codes(found) == [401, 403, 403, 403, 303, 403, 200]
    assert found[-1].json()["writing"] == "off" and not found[-1].json()["received"]

    reads = ("GET", f"{BOOK}/issuer", {"headers": {"Authorization": f"Bearer {WRITE}"}})
    both = {"http_token": READ, "http_write_token": WRITE}
    found = answers(write(READ), write(WRITE), reads, sign_in, write(), **both)
    assert codes(found) == [403, 200, 200, 303, 403]
    assert codes(answers(write(), write(WRITE), http_write_token=WRITE)) == [401, 200]
    with pytest.raises(CreditstreamError, match="must differ") as refusal:
        load_config(http_token=READ, http_write_token=READ)
    assert READ not in str(refusal.value) and WRITE not in repr(load_config(**both))


def test_writing_can_be_off_and_never_reaches_the_book_of_another_service(answers):
    [refused] = answers(write(WRITE), http_write_token=WRITE, http_writes=False)
    assert refused.status_code == 403 and "switched off" in refused.text
    assert codes(answers(write(path="/api/books/other/events"), write())) == [403, 200]


def test_a_flood_and_a_stalled_body_are_refused(answers, monkeypatch):
    read = ("GET", f"{BOOK}/issuer", {})
    *found, still_read = answers(write(), write(), read, http_posts_per_second=0.01)
    assert codes(found) == [200, 429] and still_read.status_code == 200
    assert 1 < int(found[1].headers["retry-after"]) <= 100

    async def stalls():
        yield b"["
        await asyncio.sleep(60)

    monkeypatch.setattr(posting, "PAUSE_SECONDS", 0.05)
    assert codes(answers(write(json=None, content=stalls()))) == [408]
