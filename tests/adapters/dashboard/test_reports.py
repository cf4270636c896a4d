"""Reports opened from disk, which also shows every page with data in it."""

import csv
import json
import re

import pytest
from creditstream.adapters.cli.main import app
from creditstream.adapters.dashboard import bundle
from creditstream.engine import simulate
from creditstream.engine.scale import GRADES, MOODYS, notch_of
from support.browser import downloaded, region, watch_console
from support.events import bond, curve, rating
from typer.testing import CliRunner

NAME = "=</script><!-- <b>A</b>"


def run(*arguments):
    return CliRunner().invoke(app, [*map(str, arguments)], catch_exceptions=False).stdout


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    folder = tmp_path_factory.mktemp("market")
    events = simulate(full=True, issuers=105, months=2, history=0).events
    lines = [event.to_json() for event in events]
    lines += [json.dumps(rating("2020-01-01", "B", NAME)), '{"type": "rating"}']
    (folder / "market.jsonl").write_text("\n".join(lines))
    past = simulate(full=True, issuers=300, months=1, history=84).events
    credit = [event.to_json() for event in past if event.type in ("rating", "default")]
    (folder / "credit.jsonl").write_text("\n".join(credit))
    return folder


@pytest.fixture(scope="module")
def replayed(market, browser):
    """One visit serves several tests, since the chart library is slow to load."""
    shown = run("replay", market / "market.jsonl", "--json", "--report", market / "replay.html")
    page, complaints, requests = browser.new_page(), [], []
    watch_console(page, complaints)
    page.on("request", lambda request: requests.append(request.url.partition(":")[0]))
    page.goto((market / "replay.html").as_uri())
    yield page, [json.loads(line) for line in shown.splitlines()]
    page.close()
    assert complaints == []
    assert set(requests) <= {"file", "data", "blob"} and requests.count("file") == 1


def visit(page, expect, tab, charts):
    page.locator("nav").get_by_text(tab).click()
    expect(page).to_have_title(f"{tab} · creditstream")
    expect_drawn(page, expect, charts)


def expect_drawn(page, expect, charts):
    expect(page.locator(".chart:visible .main-svg:first-child")).to_have_count(charts)
    expect(page.locator("main")).not_to_contain_text("Loading", use_inner_text=True)
    assert not any(word in page.inner_text("main") for word in ("NaN", "undefined", "null"))


def has_markets(issuer):
    """How many of the charts of shares and of spreads it has."""
    return sum(bool((issuer["signals"] or {}).get(f"{of}_date")) for of in ("share", "spread"))


def test_a_replay_draws_its_histories_and_fits_a_phone(replayed, expect):
    page, _ = replayed
    page.set_viewport_size({"width": 390, "height": 800})
    for tab, charts in [("Rates", 3), ("Migration", 2), ("Portfolio", 1), ("Engine", 0)]:
        visit(page, expect, tab, charts)
        assert page.evaluate("document.documentElement.scrollWidth") <= 390


def test_the_watchlist_ranks_pages_searches_and_exports(replayed, expect):
    page, results = replayed
    issuers = [result for result in results if result["kind"] == "issuer"]
    visit(page, expect, "Watchlist", 0)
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

    by_key = {one["key"]: one for one in issuers}
    names.first.focus()
    for key in ("j", "ArrowDown", "k", "Enter"):
        page.keyboard.press(key)
    expect(page.get_by_role("heading", level=1)).to_have_text(energy[1])
    expect_drawn(page, expect, 3 + has_markets(by_key[energy[1]]))
    page.go_back()
    expect(names).to_have_text(energy)

    watchlist.get_by_label("Any sector").select_option("")
    watchlist.get_by_role("searchbox").fill("</SCRIPT>")
    expect(names).to_have_text([NAME])
    with page.expect_download() as download:
        watchlist.get_by_role("button", name="Export").click()
    [row] = csv.DictReader(download.value.path().read_text().splitlines())
    assert (row["key"], float(row["downgrade.S&P"])) == (f"'{NAME}", risk[NAME])
    [header, cells] = downloaded(page, watchlist)
    row = dict(zip(header, cells, strict=True))
    assert (row["key"], row["downgrade.S&P"]) == (NAME, risk[NAME])


def test_the_pages_own_arithmetic(replayed):
    page, _ = replayed
    symbols = [*GRADES, *MOODYS, "NR", "WR", "Withdrawn", "SD", "RD", "Baa", "(P)Ba1", "BBB- *-"]
    symbols += ["BBB (high)", "AA low", "BBH", "A\u2212", "CC+", "B+/Stable/B", "A (sf)", "Bhyb"]
    read = "async symbols => symbols.map((await import('data/credit.js')).notchOf)"
    assert page.evaluate(read, symbols) == [notch_of(symbol) for symbol in symbols]

    series = {"SOFR": 0.053, "EFFR": 0, "JPYUSD": 0.007, "DEXUSUK": 1.3, "USDSOF": 0.05, "VIX": 20}
    rates = """async series => {
        const { isInterestRate } = await import('data/units.js');
        return Object.keys(series).filter((name) => isInterestRate(name, series[name]));
    }"""
    assert page.evaluate(rates, series) == ["SOFR", "EFFR", "USDSOF"]

    burst = """async () => {
        const jobs = new (await import('data/jobs.js')).Jobs(() => false);
        let [sent, seen] = [0, []];
        await new Promise((done) => {
            jobs.onChange(["issuer"], () => {
                seen.push(sent);
                if (sent) return done();
                while (sent < 100000) { sent += 1; jobs.changed(["issuer"]); }
            }, 10);
        });
        await new Promise((done) => setTimeout(done, 300));
        return seen;
    }"""
    assert page.evaluate(burst) == [0, 100_000]


def test_what_each_other_command_embeds_is_drawn(market, page, expect):
    joined = {"results": {}, "series": {}, "history": {}}
    for command, file, kind in [
        ("fit rates --series SIM --tenor 3M", "market", "rate"),
        ("fit correlation --factor-series", "market", "correlation"),
        ("fit ratings --scale letter --iterations 2", "credit", "migration"),
        ("fit population --iterations 2", "credit", "population"),
        ("fit defaults --sources contagion --no-intervals", "credit", "defaults"),
        ("backtest", "credit", "backtest"),
    ]:
        path = market / f"{kind}.html"
        shown = run(*command.split(), market / f"{file}.jsonl", "--json", "--report", path)
        data = json.loads(re.search(r'id="results">(.*?)</script>', path.read_text())[1])
        assert data["results"] == {kind: [json.loads(shown)]}
        for name, found in joined.items():
            found |= data[name]
    assert joined["series"]["SIM 3M"]["total"] == joined["results"]["rate"][0]["n"]

    [group] = joined["results"]["correlation"]
    group["robust_se"] = {"rho": 0.0, "sigma": 0.77}

    # Their kinds differ, so one page can hold them all.
    path.write_text(bundle.page("all", data | joined), encoding="utf-8")
    page.goto(path.as_uri())
    tabs = {"Rates": 1, "Correlation": 3, "Migration": 3, "Defaults": 2, "Backtest": 7}
    expect(page.locator("nav a")).to_have_text([*tabs])
    for tab, charts in tabs.items():
        visit(page, expect, tab, charts)
    visit(page, expect, "Correlation", 3)
    errors = re.findall(r"± (\S+)", page.inner_text(".figures"))
    assert [*map(float, errors)] == pytest.approx([group["se"]["rho"], 0.77], rel=0.06)


@pytest.mark.parametrize("name, reason", [("a.csv", "end in .html"), ("no/a.html", "no folder")])
def test_a_mistaken_name_is_refused_before_any_work(tmp_path, name, reason):
    done = CliRunner().invoke(app, ["replay", "absent.csv", "--report", str(tmp_path / name)])
    assert reason in str(done.exception)


def test_an_old_value_and_a_holding_with_no_exchange_rate_say_so(tmp_path, page, expect):
    day = "2024-01-10"
    events = [*curve(day), rating(day, "A", "Euro"), rating(day, "A"), bond(day, holding=1e6)]
    events += [bond(day, "E", "Euro", holding=1e6, currency="EUR"), rating("2024-01-30", "A", "Z")]
    (tmp_path / "old.jsonl").write_text("\n".join(map(json.dumps, events)))
    run("replay", tmp_path / "old.jsonl", "--json", "--report", tmp_path / "old.html")
    page.goto(f"{(tmp_path / 'old.html').as_uri()}#/overview?issuer.held=yes")
    exposures = region(page, "Watchlist").locator("tbody td:nth-child(2)")
    expect(exposures).to_have_text([re.compile(r"\d"), "No FX"])
    page.get_by_role("link", name="ACME", exact=True).first.click()
    expect(region(page, "Bonds")).to_contain_text(f"As of {day}")


def test_a_history_of_survivors_is_named_on_the_watchlist(tmp_path, browser, expect):
    same = (rating(f"{year}-01-05", "BBB", f"I{n}") for year in (2023, 2024) for n in range(300))
    (tmp_path / "same.jsonl").write_text("\n".join(map(json.dumps, same)))
    run("replay", tmp_path / "same.jsonl", "--json", "--report", tmp_path / "same.html")
    with browser.new_page() as page:
        page.goto((tmp_path / "same.html").as_uri())
        page.locator("nav").get_by_text("Watchlist").click()
        expect(page.locator(".figures")).to_contain_text("PDs rest on the prior")
