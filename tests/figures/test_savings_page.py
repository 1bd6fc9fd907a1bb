"""The page of a replay, and the guide that leads to it."""

import json
import re
import shlex
from html.parser import HTMLParser
from pathlib import Path

import pandas as pd
import pytest
from exports import saved, week

LINK = "--env", "SwitchDFT-Traffic-v0"
GUIDE = Path(__file__).parents[2] / "docs" / "operators.md"

pytestmark = pytest.mark.usefixtures("short_windows")


class Page(HTMLParser):
    """A page of savings, parsed into its tags, its links, its text and the rows of its tables."""

    def __init__(self, path):
        super().__init__()
        self.tags = set()
        self.links = []
        self.text = ""
        self.rows = []
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]
        if tag == "tr":
            self.rows.append([])

    def handle_data(self, data):
        self.text += data
        if self.lasttag == "td" and data.strip():
            self.rows[-1].append(data)

    def numbers(self, policy):
        """Return the numbers in the policy's row of each table."""
        rows = (row[1:] for row in self.rows if row[:1] == [policy])
        return [[float(cell.split()[0].replace(",", "")) for cell in row if cell != "–"] for row in rows]


def test_the_page_has_the_replays_savings_and_keeps_names_as_text(cli, tmp_path):
    name = "<script>alert(1)</script> $x^$ 東"
    page = tmp_path / "page.html"
    rows = (f"{hour},{cell},{5 + hour}\n" for hour in range(12) for cell in (name, "other"))
    log = tmp_path / "R&D log.csv"
    log.write_text("time_h,Cell,rate_mbps\n" + "".join(rows), "utf-8")
    keys = "--set", f"traffic.trace={log}", "--set", f"trace.where=Cell={name}"
    tariff = "--price-per-kwh", 0.3, "--currency", "<b>€", "--co2-kg-per-kwh", 0.5
    options = "--replay", "--windows", 4, "--reference", "full-mimo", "--json", "--page", page
    status, out, _ = cli("evaluate", *LINK, *keys, *tariff, *options)
    assert status == 0
    found = Page(page)
    saved_kwh = json.loads(out)["policies"]["tuned"]["saved_wh"] * 2 / 1000
    day, year, _ = found.numbers("tuned")
    assert day[0] == pytest.approx(saved_kwh, rel=0.02)
    assert year == pytest.approx([365 * saved_kwh * factor for factor in (1, 0.3, 0.5)], rel=0.02)
    assert all(text in found.text for text in (name, "R&D log.csv", "<b>€", "covers only 12 hours"))
    assert not found.tags & {"script", "b", "link"}
    assert [link[:15] for link in found.links] == ["data:image/png;"]
    assert str(tmp_path) not in found.text
    assert "random saves the most" not in found.text


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("evaluate --windows 8", "--windows needs --replay"),
        ("evaluate --page new.html", "--page needs --replay"),
        ("evaluate --replay --page old.html", "exists already"),
        ("evaluate --replay --page new.csv", "must end in .html"),
        ("evaluate --replay --page missing/new.html", "folder does not exist"),
        ("evaluate --replay --price-per-kwh 0", "need --page"),
        ("evaluate --replay --page new.html --currency EUR", "needs --price-per-kwh"),
        ("evaluate --replay --page new.html --price-per-kwh nan", "at least 0"),
        ("evaluate --replay --page new.html --co2-kg-per-kwh 400", "not grams"),
        ("example old.html", "exists already"),
    ],
)
def test_bad_requests_are_refused_and_nothing_is_overwritten(cli, tmp_path, monkeypatch, words, cause):
    monkeypatch.chdir(tmp_path)
    Path("old.html").write_text("mine")
    status, _, err = cli(*words.split())
    assert (status, cause in err) == (2, True)
    assert {file.name: file.read_text() for file in tmp_path.iterdir()} == {"old.html": "mine"}


def test_the_guides_three_commands_lead_to_a_calibrated_page(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    commands = re.findall(r"^ *switchenv (.*)", GUIDE.read_text("utf-8").replace("\\\n", ""), re.MULTILINE)
    assert len(commands) == 3
    for command in commands:
        words, _, redirected = command.replace("--windows 192", "--windows 4").partition(" > ")
        status, out, err = cli(*shlex.split(words))
        assert (status, "no effect" in err) == (0, False), err
        if redirected:
            Path(redirected).write_text(out, "utf-8")
    page = Page(Path("savings.html"))
    assert "calibrated on the energy measured in counters.csv" in page.text.partition("Under the policy")[0]
    measured_kwh, simulated_kwh = page.numbers("a day, kWh")[0]
    assert measured_kwh == pytest.approx(pd.read_csv("counters.csv").iloc[:, -1].sum() / 1000, abs=0.01)
    assert simulated_kwh == pytest.approx(page.numbers("full-mimo")[0][2], abs=0.06)
    awake, asleep = page.numbers("saved, %")[0]
    assert 0 < awake < asleep == page.numbers("tuned")[0][1]
    best, share = re.search(r"Against rush-to-sleep, .*?, ([\w-]+) saves (\S+) %", page.text).groups()
    best_kwh, rush_kwh = (page.numbers(name)[0][2] for name in (best, "rush-to-sleep"))
    assert float(share) == pytest.approx(100 * (1 - best_kwh / rush_kwh), abs=1)


def test_a_model_radio_and_a_load_far_from_the_logged_one_are_said_at_the_top(cli, tmp_path):
    log = saved(week(capacity_mbps=5, days=1), tmp_path)
    options = "--set", f"traffic.trace={log}", "--replay", "--windows", 4, "--page", tmp_path / "page.html"
    status, out, err = cli(
        "evaluate", "--env", "SwitchDFT-Cell-v0", "--set", "cell.chains=2", *options, "--json"
    )
    top, _, rest = Page(tmp_path / "page.html").text.partition("Under the policy")
    assert (status, "is a model" in top, "category 1 uses" in rest) == (0, True, True)
    assert all("the log has a mean load of 2" in text for text in (top, err))
    light_sleep = {
        name: metrics["mode_share"]["light-sleep"]
        for name, metrics in json.loads(out)["replay"]["by_sleep"].items()
    }
    assert light_sleep["micro"] == 0 < light_sleep["light"]


@pytest.mark.parametrize(("model", "is_counted"), [((), False), (("--set", "radio.model=field"), True)])
def test_the_page_says_that_the_baseband_is_counted_only_in_the_field_radio(cli, tmp_path, model, is_counted):
    log = tmp_path / "log.csv"
    log.write_text("time_s,rate_mbps\n0,20\n0.1,20\n")
    page = tmp_path / "page.html"
    options = "--set", f"traffic.trace={log}", *model, "--replay", "--page", page
    assert cli("evaluate", "--env", "SwitchDFT-Cell-v0", *options)[0] == 0
    text = Page(page).text
    not_counted = re.search(r"Not counted(.*?)\.", text)[1]
    assert ("baseband" not in not_counted) == is_counted
    assert ("220 W are digital baseband" in text) == is_counted


@pytest.mark.parametrize("windows", [("--windows", 6), ()], ids=["windows", "whole"])
def test_the_page_and_the_terminal_give_one_interval_for_a_saving(cli, tmp_path, windows):
    rows = (f"{tenth / 10},{20 + 70 * (tenth % 5)}\n" for tenth in range(20))
    log = tmp_path / "log.csv"
    log.write_text("time_s,rate_mbps\n" + "".join(rows))
    options = "--replay", *windows, "--reference", "full-mimo", "--page", tmp_path / "page.html"
    status, out, _ = cli("evaluate", "--env", "SwitchDFT-Cell-v0", "--set", f"traffic.trace={log}", *options)
    assert status == 0
    saved_share = next(row for row in Page(tmp_path / "page.html").rows if row[:1] == ["tuned"])[2]
    assert "[" in saved_share
    assert saved_share in next(line for line in out.splitlines() if line.split()[:1] == ["tuned"])
