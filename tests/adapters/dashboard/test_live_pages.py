"""The dashboard of a real service, in headless Chromium."""

import json

import pytest
from creditstream.state.local import free_port
from support.browser import region
from support.events import bond, book_of, curve, rating
from support.servers import Subscriber, endpoints

NAME = '<img src=x onerror="alert(1)"> <b>A&amp;B</b> #1/2?'
AGENCY = '<a href="#x">S&P</a> %{x}'
DAY = "2024-01-10"
OPENING = [
    *curve(DAY),
    *(rating(DAY, "A", f"Other {number:03d}", sector="Retail") for number in range(130)),
    rating(DAY, "BBB", NAME, AGENCY, sector="<i>Oil</i>"),
    bond(DAY, issuer=NAME),
]


@pytest.fixture
def desk(start_service, tmp_path, page):
    """Starts a service, always at one address, and gives it with a way to publish to it."""
    folder, address = tmp_path / "data", f"127.0.0.1:{free_port()}"

    def publish(*events):
        with Subscriber(endpoints(folder)[1]) as client:
            client.publish(json.dumps(events))

    def start():
        return start_service("--data-dir", folder, "--http", address)

    service = start()
    page.goto(f"http://{address}/")
    page.evaluate("window.sameVisit = true")
    yield service, start, publish
    assert page.evaluate("window.sameVisit")
    page.close()


def price(events):
    return f"{book_of(*events).get('bond', 'ACME-30').clean:.3f}"


def test_a_downgrade_over_mqtt_brings_the_alert_and_the_new_price(desk, page, expect):
    *_, publish = desk
    expect(page.get_by_text("The book is empty")).to_be_visible()
    publish(*OPENING)
    page.get_by_role("link", name="Watchlist").click()
    page.get_by_role("link", name=NAME).click()
    expect(region(page, "Bonds")).to_contain_text(price(OPENING))

    cut = rating("2024-01-12", "BB-", NAME, AGENCY)
    publish(cut)
    expect(region(page, "Alerts")).to_contain_text(f"{NAME} was downgraded 4 notches")
    assert price([*OPENING, cut]) != price(OPENING)
    expect(region(page, "Bonds")).to_contain_text(price([*OPENING, cut]))

    expect(page.get_by_role("heading", level=1)).to_have_text(NAME)
    heat = region(page, "Agency ratings through time")
    expect(heat.locator(".legend")).to_contain_text(AGENCY)
    heat.scroll_into_view_if_needed()
    heat.locator(".nsewdrag").hover(force=True)
    expect(heat.locator(".hovertext")).to_contain_text(f"{AGENCY}: BB-")
    assert page.locator("main img, main h1 b, main svg a").count() == 0

    publish({"type": "rating", "date": DAY, "issuer": "<b>", "rating": "<script>"})
    for key, shown in [
        ("6", "UST curve"),
        ("Correlation", "No quotes yet"),
        ("Migration", "Warming up"),
        ("4", "ACME-30"),
        ("8", "'<script>' is not a long-term rating"),
    ]:
        if key.isdigit():
            page.keyboard.press(key)
        else:
            page.get_by_role("link", name=key).click()
        expect(page.locator("main")).to_contain_text(shown, use_inner_text=True)


def test_updates_and_an_outage_leave_the_reader_in_place(desk, page, expect, errors):
    service, start, publish = desk
    publish(*OPENING)
    page.get_by_role("link", name="Watchlist").click()
    watchlist, alerts = region(page, "Watchlist"), region(page, "Alerts")
    expect(watchlist).to_contain_text("of 131 issuers")
    page.keyboard.press("/")
    page.keyboard.type("other 0")
    expect(watchlist.locator("footer")).to_have_text("100 issuers")
    watchlist.locator(".scroll").evaluate("list => list.scrollTop = 500")

    publish(*(rating("2024-01-11", "A-", f"Other {number:03d}") for number in range(50, 90)))
    expect(alerts.locator("li")).to_have_count(40)
    expect(watchlist.locator("tbody tr").first).to_contain_text("Other 050")
    expect(watchlist.get_by_role("searchbox")).to_be_focused()
    expect(watchlist.get_by_role("searchbox")).to_have_value("other 0")
    assert watchlist.locator(".scroll").evaluate("list => list.scrollTop") == 500
    with page.expect_download() as download:
        watchlist.get_by_role("button", name="Export").click()
    assert len(download.value.path().read_text().splitlines()) == 101
    assert errors == []

    alerts.locator(".scroll").evaluate("list => list.scrollTop = 300")
    service.terminate()
    expect(page.get_by_role("alert")).to_contain_text("Disconnected")
    start()
    publish(rating("2024-01-12", "A-", "Other 001"))
    expect(page.get_by_role("alert")).to_be_hidden()
    expect(alerts.get_by_role("button", name="1 new")).to_be_visible()
    expect(alerts.locator("li")).to_have_count(40)
    alerts.get_by_role("button", name="1 new").click()
    expect(alerts.locator("li").first).to_contain_text("Other 001 was downgraded")
    # The browser itself logs each request that fails while the service is away.
    errors[:] = [error for error in errors if "Failed to load resource" not in error]
