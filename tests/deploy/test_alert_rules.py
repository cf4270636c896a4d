"""Prometheus's rules name only what a real service serves. alerts_test.yml tests their logic."""

import json
import re
import urllib.request

import yaml
from prometheus_client.parser import text_string_to_metric_families
from support.events import curve, rating
from support.servers import ROOT, cli, eventually

FOLDER = ROOT / "deploy" / "prometheus"
(GROUP,) = yaml.safe_load((FOLDER / "alerts.yml").read_text())["groups"]
DAY = "2024-01-05"
EVENTS = [
    *curve(DAY),
    rating(DAY, "A"),
    {"type": "quote", "date": DAY, "group": "banks", "name": "ACME", "value": 10},
    {"type": "spread", "date": DAY, "grade": "A", "value": 0.01},
]


def scrape(url):
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with direct.open(f"{url}/metrics", timeout=60) as answer:
        families = text_string_to_metric_families(answer.read().decode())
    return [sample for family in families for sample in family.samples]


def test_every_metric_and_label_is_served(start_service, tmp_path):
    start_service("--data-dir", tmp_path / "data")
    url = json.loads((tmp_path / "data" / "endpoints.json").read_text())["http"]
    (tmp_path / "events.json").write_text(json.dumps(EVENTS))
    cli("send", tmp_path / "events.json")
    eventually(lambda: any(sample.labels.get("type") == "spread" for sample in scrape(url)))
    samples = scrape(url)

    checked = 0
    for rule in GROUP["rules"]:
        shown = set(re.findall(r"\$labels\.(\w+)", str(rule["annotations"])))
        for name, selector in re.findall(r"(creditstream_\w+)(\{.*?\})?", rule["expr"]):
            served = [sample.labels for sample in samples if sample.name == name]
            assert served, name
            assert shown <= served[0].keys(), rule["alert"]
            for label, choices in re.findall(r'(\w+)=~?"(.*?)"', selector):
                values = {labels[label] for labels in served}
                # A healthy service has answered no request with 500.
                assert set(choices.replace("500", "200").split("|")) <= values, rule["alert"]
            checked += 1
    assert checked >= len(GROUP["rules"]) - 1


def test_the_scrape_has_the_job_that_the_rules_expect():
    config = yaml.safe_load((FOLDER / "prometheus.yml").read_text())
    jobs = set(re.findall(r'job="(\w+)"', str(GROUP["rules"])))
    assert jobs == {job["job_name"] for job in config["scrape_configs"]}
    assert all((FOLDER / name).is_file() for name in config["rule_files"])
