"""An analyst's first morning, all in the browser, and the tabs that they leave open."""

import re

import pytest
from support import desk_files
from support.api import Api
from support.browser import Proxy, downloaded, region, watch_console
from support.desk_files import HELD
from support.events import rating
from support.servers import eventually

NOTE = '=HYPERLINK("x") <b>Called</b> the CFO'


@pytest.fixture
def start(start_service, tmp_path):
    def started():
        folder = tmp_path / "data"
        return Api(start_service("--data-dir", folder, "--http", "127.0.0.1:0"), folder)

    return started


def click(within, name):
    within.get_by_role("button", name=name, exact=True).click()


def go(page, tab):
    page.get_by_role("navigation", name="Pages").get_by_text(tab).click()


def load(page, expect, events):
    click(page, f"Load {events:,} events")
    expect(page.get_by_text(f"Loaded {events:,} events")).to_be_visible()


def test_from_an_empty_book_to_an_acknowledged_warning(start, tmp_path, page, expect):
    api, files = start(), desk_files.write(tmp_path)
    page.goto(api.url)
    expect(page.get_by_text("The book is empty")).to_be_visible()
    warnings = page.get_by_label("Data warnings")

    # The preview says what is amiss, and nothing is loaded until that is mended.
    page.get_by_label("Choose files").set_input_files(files["holdings"])
    expect(region(page, "holdings.csv")).to_contain_text("valued as default-free")
    page.get_by_label("Role of Obl").select_option("issuer")
    expect(region(page, "Bond events")).to_contain_text(re.compile(f"5.500%.*{HELD}"))
    assert api.get("status")["received"] == 0
    load(page, expect, 2)
    expect(warnings).to_contain_text("2 holdings of main, with a face of 5.000M")

    page.get_by_label("Choose files").set_input_files([files["curve"], files["ratings"]])
    expect(region(page, "Rate events")).to_contain_text("4.500%")
    page.get_by_label("Choose files").set_input_files(files["shares"])
    click(region(page, "shares.csv"), "Read as share")
    expect(region(page, "Share events")).to_be_visible()
    load(page, expect, 1743)

    matches = region(page, "Names that may be one issuer")
    expect(warnings).to_contain_text("1 holding of main")
    click(matches, "Birch Foods Inc")
    click(matches, "Join 1 name")
    expect(matches).to_be_hidden()
    expect(warnings).not_to_contain_text("Left out")
    assert api.keys("issuer", flagged=True) == []

    page.get_by_label("Choose files").set_input_files(files["later shares"])
    page.get_by_label("Type of event").select_option("share")
    expect(region(page, "Share events")).to_be_visible()
    load(page, expect, 120)

    go(page, "Brief")
    click(page, "Month")
    first = region(page, "What changed").locator("tbody tr").first
    expect(first).to_contain_text(re.compile(f"^{HELD}.*The share fell"))
    expect(first).to_contain_text("Newly flagged: downgrade risk")
    # The bonds came after that date, so their profit is unknown, and their value is not.
    expect(page.locator(".figures")).to_contain_text(
        re.compile(r"Value\d\.\d+M2 bondsProfit\u2013")
    )
    expect(warnings).to_contain_text("The newest event is dated 2024-06-28")
    first.get_by_role("link").click()
    expect(region(page, "What drives the forecast")).to_contain_text("Its shares have lagged")
    expect(region(page, "Shares").locator(".scatterlayer .js-line")).to_have_count(1)
    past = region(page, "Agency ratings through time")
    past.get_by_label("Evidence").select_option("implied")
    expect(past.locator(".scatterlayer .js-fill")).to_have_count(1)
    drawn = past.locator(".js-plotly-plot").evaluate("chart => chart.data.at(-1).y")
    now = api.get("issuer", key=HELD)["items"][0]["implied"]["notch"]
    assert drawn[-1] == pytest.approx(now) and len({*drawn}) > 1
    click(page, "Add to a list")
    click(page.get_by_role("dialog"), "Add")
    expect(page.get_by_role("link", name="My list")).to_be_visible()

    page.get_by_role("link", name="What if it is cut?").click()
    page.get_by_label("Its rating", exact=True).select_option("BB")
    page.get_by_label("Curve shift, bp").fill("50")
    click(page, "Run")
    moved = region(page, "Bonds that move")
    expect(moved.locator("tbody tr")).to_have_count(2)
    scenario = {"downgrade": {HELD: "BB"}, "curve_shift": 0.005}
    wanted = api.http.post("/api/books/main/what-if", json=scenario).json()["bonds"]
    header, *rows = downloaded(page, moved)
    assert [(row[0], row[header.index("Profit")]) for row in rows] == [
        (one["before"]["key"], one["profit"]) for one in wanted
    ]

    go(page, "Alerts")
    alerts = region(page, "Alerts")
    alerts.get_by_label("Any list").select_option("My list")
    alerts.get_by_label("Any rule").select_option("downgrade_risk")
    click(alerts, "Held")
    expect(alerts.locator("tbody tr")).to_have_count(1)
    click(alerts, "Acknowledge")
    page.get_by_role("textbox", name="Note").fill(NOTE)
    click(page.get_by_role("dialog"), "Save")
    expect(alerts.locator("q")).to_have_text(NOTE)
    page.reload()
    expect(alerts.locator("q")).to_have_text(NOTE)
    row = dict(zip(*downloaded(page, alerts), strict=True))
    assert (row["subject"], row["note"]) == (HELD, NOTE)
    assert row["exposure"] == pytest.approx(api.get("bond/ALDER-30")["market_value"])
    assert api.get("status")["date"] == "2024-06-28"


def test_the_brief_drops_an_answer_that_a_backfill_has_overtaken(start, page, expect):
    api, asked = start(), []
    api.send(rating("2010-01-04", "A"), rating("2010-02-01", "A-"))
    page.route("**/changes?*", lambda route: asked.append(route))

    def question(number):
        eventually(lambda: page.wait_for_timeout(50) or len(asked) > number)
        return asked[number]

    page.goto(api.url)
    first = question(0)
    api.send(rating("2012-02-01", "BBB"))
    first.continue_()
    second = question(1)
    assert "2010" not in page.inner_text(".heading")
    second.continue_()
    expect(page.locator(".heading")).to_contain_text("2012-01-25 to 2012-02-01")


def streams(api):
    return float(
        re.search(r"\ncreditstream_http_streams\S* (\S+)", api.http.get("/metrics").text)[1]
    )


def test_seven_tabs_share_a_stream_that_outlives_its_tab_and_a_502(start, browser, expect, errors):
    api = start()
    api.send(rating("2024-01-10", "A"))
    with Proxy(int(api.url.rpartition(":")[2])) as proxy, browser.new_context() as context:
        tabs = [context.new_page() for _ in range(7)]
        for tab in tabs:
            watch_console(tab, errors)
            tab.goto(f"{proxy.url}/#/alerts")
        api.send(rating("2024-01-11", "BBB"))
        for tab in tabs:
            expect(region(tab, "Alerts")).to_contain_text("from A to BBB")
        assert streams(api) == 1 and errors == []

        tabs.pop(0).close()
        with proxy.down():
            expect(tabs[-1].get_by_role("alert")).to_contain_text("Disconnected")
            eventually(lambda: streams(api) == 0)
            with context.expect_event("response", lambda answer: "/events" in answer.url) as tried:
                api.send(rating("2024-01-12", "BB"))
            assert tried.value.status == 502
        for tab in tabs:
            expect(region(tab, "Alerts")).to_contain_text("from BBB to BB")
            expect(tab.get_by_role("alert")).to_be_hidden()
        eventually(lambda: streams(api) == 1)
    # The browser itself logs each request that fails.
    errors[:] = [error for error in errors if "Failed to load resource" not in error]


def test_writing_asks_for_its_token_until_it_is_right(start, monkeypatch, page, expect, errors):
    monkeypatch.setenv("CREDITSTREAM_HTTP_WRITE_TOKEN", "a-long-enough-write-token")
    api = start()
    api.send(rating("2024-01-10", "A"), rating("2024-01-11", "BBB"))
    page.goto(f"{api.url}/#/alerts")
    page.get_by_label("Any rule").select_option("downgrade")
    expect(page.locator("tbody tr")).to_have_count(1)
    click(page, "Acknowledge")
    click(page, "Save")
    for token, prompt in [("wrong", "This tab keeps it"), ("a-long-enough-write-token", "is not")]:
        expect(page.get_by_role("dialog", name="Writing needs a token")).to_contain_text(prompt)
        page.get_by_label("Write token").fill(token)
        click(page, "Continue")
    click(page, "Reopen")
    expect(page.get_by_role("button", name="Acknowledge")).to_be_visible()
    assert len(errors) == 1 and "401" in errors.pop()
