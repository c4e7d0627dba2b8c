"""The dashboard as a process: through HTTP, and in a real browser."""

import base64
import http.client
import os
import re
import signal
import socket
from contextlib import closing
from html import unescape
from typing import NamedTuple
from urllib.parse import quote, urlsplit

import pytest
from prometheus_client.parser import text_string_to_metric_families
from selenium.webdriver import Keys
from selenium.webdriver.common.by import By

from lexifleet_cli.dashboard import metrics
from lexifleet_storage import batches
from tests import browser, oracle, servers
from tests.harness import EXHAUSTIVE, THROTTLED, Fleet, easy, work_here, write_jsonl
from tests.marks import on_both
from tests.servers import until

HOSTILE = '<img src=x onerror="window.hit=1">/../\'%?#&é'


class Answer(NamedTuple):
    code: int
    headers: http.client.HTTPMessage
    text: str


class Dashboard:
    def __init__(self, fleet, *options):
        self.process = fleet.start("dashboard", "--port", 0, *options)
        self.url = until(lambda: re.search(r"(http://\S+)/\n", self.process.log))[1]

    def get(self, path, method="GET", **headers):
        with closing(http.client.HTTPConnection(urlsplit(self.url).netloc, timeout=60)) as connection:
            connection.request(method, path, headers=headers)
            response = connection.getresponse()
            return Answer(response.status, response.headers, response.read().decode(errors="replace"))

    def samples(self):
        families = text_string_to_metric_families(self.get("/metrics").text)
        return {(one.name, *one.labels.values()): one.value for family in families for one in family.samples}


@pytest.fixture(scope="module")
def chromium():
    if not browser.find():
        pytest.skip("this needs Chromium and its driver")
    with browser.start() as driver:
        yield driver


def texts(chromium, selector):
    """In one call, since a refresh may replace the elements."""
    return chromium.execute_script(
        "return [...document.querySelectorAll(arguments[0])].map(e => e.textContent)", selector
    )


def test_in_a_browser(fleet, chromium):
    """A batch runs and ends with no reload. Then it is sorted, paged and searched from the keyboard."""
    records = [*easy(60), {"name": HOSTILE, "k": 1, "lives": [10**6]}]
    fleet.submit(HOSTILE, write_jsonl(fleet.folder / "b.jsonl", [*records, oracle.hard(60, 12, 1)]), *EXHAUSTIVE)
    dashboard = Dashboard(fleet)
    browser.resize(chromium, 1200, 800)
    chromium.get(dashboard.url)
    chromium.execute_script("document.querySelector('h2 a').click()")
    until(lambda: texts(chromium, "h1") == [f"{HOSTILE} waiting"])
    chromium.execute_script("window.stayed = true")
    chromium.find_element(By.NAME, "q").send_keys("half a wo")
    fleet.workers(patch=THROTTLED)
    until(lambda: texts(chromium, "h1 .pill") == ["running"] and texts(chromium, "#charts td a"))
    assert "subtree" in until(lambda: "subtree" in (page := dashboard.get("/workers").text) and page)
    fleet.run_here("resume", HOSTILE, "--time-limit", 0.05, "--detach")
    until(lambda: texts(chromium, "h1 .pill") == ["finished"])
    assert chromium.execute_script("return [window.stayed, document.activeElement.value]") == [True, "half a wo"]

    def press(element_id):
        chromium.execute_script("document.getElementById(arguments[0]).focus()", element_id)
        chromium.switch_to.active_element.send_keys(Keys.ENTER)

    def lives():
        return list(map(int, texts(chromium, "#instances td:nth-child(4)")))

    best = sorted(result["life"] for result in fleet.results(HOSTILE))
    press("sort-value")
    until(lambda: lives() == best[:50])
    press("next")
    until(lambda: lives() == best[50:])
    press("sort-value")
    until(lambda: lives() == best[::-1][:50])
    chromium.find_element(By.NAME, "q").send_keys("ONERROR", Keys.ENTER)
    until(lambda: texts(chromium, "#instances td a") == [HOSTILE])
    chromium.find_element(By.CSS_SELECTOR, "#instances td a").send_keys(Keys.ENTER)
    until(lambda: texts(chromium, "h1") == [f"{HOSTILE} optimal"])
    browser.resize(chromium, 360, 700)
    for url in (chromium.current_url, f"{dashboard.url}/batches/{quote(HOSTILE, safe='')}", dashboard.url):
        chromium.get(url)
        facts = "return [window.hit, document.images.length, document.documentElement.scrollWidth]"
        assert chromium.execute_script(facts) == [None, 0, 360]
    assert chromium.get_log("browser") == []
    dashboard.process.send_signal(signal.SIGINT)
    assert dashboard.process.wait(30) == 0 and "Traceback" not in dashboard.process.log
    until(lambda: "does not answer" in texts(chromium, "#trouble")[0])


@on_both
def test_every_link_leads_somewhere_and_nothing_is_written(fleet, redis):
    path = write_jsonl(fleet.folder / "in.jsonl", [*easy(2), oracle.hard(60, 12, 1)])
    fleet.submit("..", path, "--time-limit", 0.05, "--objective", "makespan")
    fleet.submit(
        "-a/b\n", write_jsonl(fleet.folder / "e.jsonl", easy(1)), "--start", "2027-01-04", "--per-day", 8, "--need", 200
    )
    work_here(fleet.db, redis)
    fleet.submit("pending", path)
    dashboard = Dashboard(fleet)
    seen = {}
    waiting = ["/"]
    while waiting:
        path = waiting.pop()
        answer = seen[path] = dashboard.get(path)
        assert answer.code == 200 and "default-src 'none'" in answer.headers["Content-Security-Policy"], path
        assert "s3cret" not in answer.text
        found = {unescape(link).partition("#")[0] for link in re.findall(r'(?:href|src)="(/[^"]*)"', answer.text)}
        waiting += [link for link in found - {*seen, *waiting} if not link.startswith("/download")]
    assert sum("/instance?" in path for path in seen) == 7
    assert "stacks" in seen["/instance?batch=..&name=easy-0&k=4"].text
    for ending, start in {"csv": "instance,", "ics": "BEGIN:VCALENDAR", "html": "<!DOCTYPE"}.items():
        answer = dashboard.get(f"/download?batch=-a/b%0A&as={ending}")
        assert answer.text.startswith(start) and f'"a-b.{ending}"' in answer.headers["Content-Disposition"]
    assert dashboard.get("/batches/pending", "DELETE").code == dashboard.get("/", "POST").code == 405
    for path, code in {
        "/nowhere": 404,
        "/batches/none%00": 404,
        "/instance?batch=pending&name=%00": 404,
        "/instance?batch=pending&name=easy-0&k=5": 404,
        "/batches/pending?page=0": 400,
        "/batches/pending?sort=name;": 400,
        "/download?batch=pending&as=ics": 400,
        "/batches/pending?page=99&q=%00%ff": 200,
    }.items():
        assert dashboard.get(path).code == code, path
    assert "Traceback" not in dashboard.process.log


def test_the_metrics_count_instances_workers_and_lost_leases(fleet):
    fleet.submit("b", [*easy(3), oracle.hard(60, 12, 1)], *EXHAUSTIVE)
    dashboard = Dashboard(fleet)
    before = dashboard.samples()
    assert next(iter(before))[0] == "lexifleet_instances"
    assert (before["lexifleet_instances", "b", "pending"], before["lexifleet_queue_depth",]) == (4, 4)
    fleet.workers(patch=THROTTLED)
    until(lambda: dashboard.samples()["lexifleet_instances", "b", "optimal"] == 3)
    os.kill(fleet.busy_child(), signal.SIGKILL)
    until(lambda: (now := dashboard.samples())["lexifleet_lost_leases_total",] == 1 == now["lexifleet_workers",])
    assert dashboard.samples()["lexifleet_solver_seconds_total", "b"] > 0


def test_the_number_of_series_is_bounded(cli, db, solved, tmp_path, monkeypatch):
    monkeypatch.setattr(metrics, "MOST_BATCHES", 2)
    for name in "abc":
        solved(write_jsonl(tmp_path / f"{name}.jsonl", [oracle.hard(60, 12, 1)]), "--time-limit", 0.01)
    batches.resume(db, batches.find(db, "a").id, 1)
    assert set(re.findall(r'batch="(\w)"', metrics.exposition(db).decode())) == {"a", "c"}


def test_it_checks_the_host_and_the_password(private_fleet):
    private_fleet.env["LEXIFLEET_DASHBOARD_PASSWORD"] = "pä:ss"
    dashboard = Dashboard(private_fleet, "--allow-host", "Plans.example")

    def code(password="pä:ss", path="/", **headers):
        return dashboard.get(
            path, Authorization=f"Basic {base64.b64encode(f'me:{password}'.encode()).decode()}", **headers
        ).code

    assert [code(Host=host) for host in ("localhost:1", "[::1]:80", "plans.example")] == [200] * 3
    assert [code(Host=host) for host in ("other.example", "localhost.other.example", "10.1.1.1", "[", "")] == [400] * 5
    assert [
        code("", "/metrics"),
        code("pä"),
        dashboard.get("/").code,
        dashboard.get("/", Authorization="Basic é").code,
    ] == [401] * 4
    assert not (private_fleet.folder / "test.db").exists()


def test_a_file_that_is_made_anew_is_read(fleet):
    dashboard = Dashboard(fleet)
    for name in ("first", "second"):
        fleet.submit(name, easy(1))
        assert f"/batches/{name}" in dashboard.get("/").text
        (fleet.folder / "test.db").unlink()


def test_what_keeps_it_from_starting_is_told(cli):
    run = cli("dashboard", "--host", "0.0.0.0")
    assert (run.code, "needs a password" in run.err) == (2, True)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        run = cli("dashboard", "--port", taken.getsockname()[1])
    assert (run.code, "is in use" in run.err) == (1, True)


def test_a_database_that_is_away_is_told_without_its_password(needs_postgres, tmp_path, fork_server):
    with (
        closing(servers.Postgres(fsync=False)) as postgres,
        closing(Fleet(tmp_path, postgres.new_database(), fork_server=fork_server)) as fleet,
    ):
        dashboard = Dashboard(fleet)
        assert dashboard.get("/").code == 200
        postgres.stop()
        answer = dashboard.get("/")
        assert (answer.code, "cannot be read" in answer.text, "s3cret" in answer.text) == (503, True, False)
        assert dashboard.get("/metrics").code == 503
        assert "error: database" in fleet.run("dashboard", "--port", 0, code=1)
        postgres.start()
        until(lambda: dashboard.get("/").code == 200)
