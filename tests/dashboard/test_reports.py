"""Reports opened from disk, which also shows every page with data in it."""

import csv
import json

import pytest
from creditstream.adapters.cli.main import app
from creditstream.engine import simulate
from creditstream.engine.scale import GRADES, MOODYS, notch_of
from support.events import rating
from typer.testing import CliRunner

NAME = "=</script><!-- <b>A</b>"


def run(*arguments):
    return CliRunner().invoke(app, [*map(str, arguments)], catch_exceptions=False).stdout


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    folder = tmp_path_factory.mktemp("market")
    events = simulate(full=True, issuers=110, months=3, history=3).events
    lines = [event.to_json() for event in events]
    lines += [json.dumps(rating("2019-10-01", "B", NAME)), '{"type": "rating"}']
    (folder / "market.jsonl").write_text("\n".join(lines))
    past = simulate(full=True, issuers=300, months=1, history=60).events
    credit = [event.to_json() for event in past if event.type in ("rating", "default")]
    (folder / "credit.jsonl").write_text("\n".join(credit))
    return folder


@pytest.fixture(scope="module")
def replayed(market):
    shown = run("replay", market / "market.jsonl", "--json", "--report", market / "replay.html")
    return market / "replay.html", [json.loads(line) for line in shown.splitlines()]


def expect_drawn(page, expect, charts):
    expect(page.locator(".chart:visible .main-svg:first-child")).to_have_count(charts)
    expect(page.locator("main")).not_to_contain_text("Loading", use_inner_text=True)
    assert not any(word in page.inner_text("main") for word in ("NaN", "undefined", "null"))


def test_a_replay_shows_every_page_with_no_network_and_fits_a_phone(replayed, page, expect):
    requests = []
    page.on("request", lambda request: requests.append(request.url.partition(":")[0]))
    page.set_viewport_size({"width": 390, "height": 800})
    page.goto(replayed[0].as_uri())
    for tab, charts in [("Rates", 3), ("Correlation", 2), ("Migration", 2), ("Portfolio", 1)]:
        page.get_by_role("link", name=tab, exact=True).click()
        expect(page).to_have_title(f"{tab} · creditstream")
        expect_drawn(page, expect, charts)
        assert page.evaluate("document.documentElement.scrollWidth") <= 390
    assert set(requests) <= {"file", "data", "blob"} and requests.count("file") == 1


def test_the_watchlist_ranks_pages_searches_and_exports(replayed, page, expect):
    path, results = replayed
    issuers = [result for result in results if result["kind"] == "issuer"]
    page.goto(path.as_uri())
    watchlist = page.get_by_role("region", name="Watchlist")
    names = watchlist.locator("tbody a")
    risk = {
        one["key"]: max([p or -1 for p in one["downgrade"].values()] or [-1]) for one in issuers
    }
    ranked = sorted(risk, key=lambda name: (-risk[name], name))
    expect(names).to_have_text(ranked[:100])
    watchlist.get_by_role("button", name="Next").click()
    expect(names).to_have_text(ranked[100:])
    watchlist.get_by_role("button", name="Issuer").click()
    watchlist.get_by_label("Any sector").select_option("Energy")
    energy = sorted(one["key"] for one in issuers if one["sector"] == "Energy")
    expect(names).to_have_text(energy)

    names.first.focus()
    for key in ("j", "ArrowDown", "k", "Enter"):
        page.keyboard.press(key)
    expect(page.get_by_role("heading", level=1)).to_have_text(energy[1])
    expect_drawn(page, expect, 2)
    page.go_back()
    expect(names).to_have_text(energy)

    watchlist.get_by_label("Any sector").select_option("")
    watchlist.get_by_role("searchbox").fill("</SCRIPT>")
    expect(names).to_have_text([NAME])
    with page.expect_download() as download:
        watchlist.get_by_role("button", name="Export").click()
    [row] = csv.DictReader(download.value.path().read_text().splitlines())
    assert (row["key"], float(row["downgrade.S&P"])) == (f"'{NAME}", risk[NAME])


def test_the_pages_own_arithmetic(replayed, page):
    page.goto(replayed[0].as_uri())
    symbols = [*GRADES, *MOODYS, "NR", "WR", "Withdrawn", "SD", "RD", "Baa", "(P)Ba1", "BBB- *-"]
    symbols += ["BBB (high)", "AA low", "BBH", "A\u2212", "CC+", "B+/Stable/B", "A (sf)", "Bhyb"]
    read = "async symbols => symbols.map((await import('data/credit.js')).notchOf)"
    assert page.evaluate(read, symbols) == [notch_of(symbol) for symbol in symbols]

    burst = """async () => {
        const jobs = new (await import('data/jobs.js')).Jobs(() => false);
        let [sent, seen] = [0, []];
        await new Promise((done) => {
            jobs.watch(["issuer"], () => {
                seen.push(sent);
                if (sent) return done();
                while (sent < 100000) { sent += 1; jobs.changed(["issuer"]); }
            }, 10);
        });
        await new Promise((done) => setTimeout(done, 300));
        return seen;
    }"""
    assert page.evaluate(burst) == [0, 100_000]


@pytest.mark.parametrize(
    "command, file, charts, shown",
    [
        ("fit rates --series SIM --tenor 3M", "market", 1, "SIM 3M"),
        ("fit correlation --factor-series", "market", 3, "SIM-CREDIT"),
        ("fit ratings --scale letter --iterations 3", "credit", 1, "Migration matrix"),
        ("fit population --iterations 3", "credit", 2, "Grade shares"),
        ("fit defaults --sources contagion --no-intervals", "credit", 2, "Jump at a default"),
        ("backtest", "credit", 4, "Brier score"),
    ],
)
def test_each_command_reports(market, page, expect, command, file, charts, shown):
    run(*command.split(), market / f"{file}.jsonl", "--json", "--report", market / "one.html")
    page.goto((market / "one.html").as_uri())
    expect(page.locator("main")).to_contain_text(shown, use_inner_text=True)
    expect_drawn(page, expect, charts)
    expect(page.locator("nav a").first).to_have_attribute("aria-current", "page")


@pytest.mark.parametrize("name, reason", [("a.csv", "end in .html"), ("no/a.html", "no folder")])
def test_a_mistaken_name_is_refused_before_any_work(tmp_path, name, reason):
    done = CliRunner().invoke(app, ["replay", "absent.csv", "--report", str(tmp_path / name)])
    assert reason in str(done.exception)
