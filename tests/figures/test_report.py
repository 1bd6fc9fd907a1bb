"""The run report: what its page says, and the numbers that its pictures are drawn from."""

import base64
import json
import shutil
from html.parser import HTMLParser

import numpy as np
import pytest
from scipy.optimize import brentq

from switchenv import evaluate
from switchenv.agents.run_folder import RunFolder
from switchenv.baselines import PowerModel
from switchenv.errors import InputError
from switchenv.evaluation.paired import evaluation_scenario
from switchenv.figures import recording as recorder
from switchenv.figures.recording import record
from switchenv.figures.report import write_report
from switchenv.figures.summary import draw_energy, draw_learning_curve
from switchenv.metrics.episodes import Recording, typical_episode
from switchenv.render.style import figure
from switchenv.scenario import load_scenario
from switchenv.single_link.pictures.decisions import bin_edges, boundaries_se, decision_map, draw_decisions
from switchenv.single_link.pictures.episode import draw_episode
from switchenv.single_link.step.modes import MIMO_CP, MODES, SIMO_DFT
from switchenv.single_link.step.state import OUTCOME

DEMAND = "SwitchDFT-v0"
TRAFFIC = "SwitchDFT-Traffic-v0"
SLEEP = "SwitchDFT-Sleep-v0"
PICTURES = "comparison", "learning-curve", "decisions", "timeline", "energy"
AWKWARD = "<img src=x onerror=alert(1)> $\\frac{$ &amp; é"


class Page(HTMLParser):
    """A report, parsed into its tags, its text and the rows of its tables."""

    def __init__(self, path):
        super().__init__()
        self.tags = []
        self.rows = []
        self.text = ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))
        if tag == "tr":
            self.rows.append([])

    def handle_data(self, data):
        self.text += data
        if self.tags and self.tags[-1][0] in ("th", "td") and data.strip():
            self.rows[-1].append(data)


@pytest.fixture(scope="module")
def reported(trained_run, tmp_path_factory):
    """Return a run whose name and command look like markup, and its parsed report."""
    folder = shutil.copytree(trained_run, tmp_path_factory.mktemp("report") / AWKWARD)
    config = json.loads((folder / "config.json").read_text())
    config["command"] = f"switchenv train --scenario '</pre><script>{AWKWARD}\udcff.toml'"
    (folder / "config.json").write_text(json.dumps(config))
    return RunFolder(folder), Page(write_report(folder))


def test_the_page_holds_the_runs_results(reported):
    folder, page = reported
    policies = folder.results()["policies"]
    header, *rows = page.rows[: 1 + len(policies)]
    shown = {row[0]: dict(zip(header, row, strict=True)) for row in rows}
    for name, metrics in policies.items():
        assert float(shown[name]["EE, Mbit/J"]) == pytest.approx(metrics["ee_mbit_per_j"], abs=5e-4)
        assert float(shown[name]["missed, %"]) == pytest.approx(100 * metrics["miss_rate"], abs=5e-3)
    assert "has not beaten the optimum" in page.text
    verdict = f"The agent's reward is {100 * policies['ppo']['reward_vs_reference']:.1f} % ["
    assert page.text.index(verdict) < page.text.index("training seed")


def test_the_page_embeds_the_folders_pictures_and_refers_to_nothing_else(reported):
    folder, page = reported
    links = [
        value for _, attributes in page.tags for key, value in attributes.items() if key in ("src", "href")
    ]
    embedded = [base64.b64decode(link.removeprefix("data:image/png;base64,")) for link in links]
    assert embedded == [(folder.path / f"{name}.png").read_bytes() for name in PICTURES]


def test_names_and_paths_stay_text(reported):
    _, page = reported
    assert f"Run {AWKWARD}:" in page.text
    assert f"</pre><script>{AWKWARD}\\udcff.toml" in page.text
    assert not [tag for tag, attributes in page.tags if tag == "script" or "onerror" in attributes]


def test_an_unfinished_run_is_refused(trained_run, tmp_path):
    folder = shutil.copytree(trained_run, tmp_path / "run", ignore=shutil.ignore_patterns("results.json"))
    with pytest.raises(InputError, match=r"results\.json is missing"):
        write_report(folder)


@pytest.mark.parametrize(("rewards", "panels"), [([-5, 8, 9.5, 9.7, 9.8], 2), ([8, 9], 1), ([9], 1)])
def test_the_learning_curve_shows_the_references_level_and_where_the_agent_ends(rewards, panels):
    curve = {"steps": [500_000 * k for k in range(len(rewards))], "mean_reward": rewards}
    with figure(7, 3) as picture:
        draw_learning_curve(picture, curve | {"baselines": {"switch-dft": 9.9}}, load_scenario(DEMAND))
    assert len(picture.axes) == panels
    for ax in picture.axes:
        agent, level = ax.lines
        assert agent.get_xydata().tolist() == [[k / 2, reward] for k, reward in enumerate(rewards)]
        assert (level.get_label(), level.get_ydata()[0]) == ("switch-dft", 9.9)
        assert ax.get_ylim()[0] < rewards[-1] < 9.9 < ax.get_ylim()[1]


def test_the_energy_bars_end_at_each_policys_mean_power():
    results = evaluate({AWKWARD: "tuned"}, SLEEP, {"episode.slots": 300}, episodes=4)
    with figure(7, 3) as picture:
        draw_energy(picture, results)
        picture.draw_without_rendering()  # mathtext would refuse the name
    (ax,) = picture.axes
    assert [bars.get_label() for bars in ax.containers] == ["amplifier", "circuits", "sleep", "transitions"]
    ends_w = [bar.get_x() + bar.get_width() for bar in ax.containers[-1]]
    assert ends_w == pytest.approx([metrics["mean_power_w"] for metrics in results["policies"].values()])
    assert [label.get_text() for label in ax.get_yticklabels()] == [AWKWARD, "switch-dft"]


@pytest.mark.parametrize(("env_id", "name"), [(DEMAND, "switch-dft"), (SLEEP, "tuned")])
def test_a_recording_holds_the_evaluations_own_episodes(env_id, name, monkeypatch):
    monkeypatch.setattr(recorder, "_MOST_EPISODES", 6)
    scenario = load_scenario(env_id, {"episode.slots": 250})
    metrics = evaluate({name: name}, env_id, scenario, episodes=6, seed=3)["policies"][name]
    _, outcomes, rewards = record(name, scenario, seed=3)
    assert rewards.mean() == pytest.approx(metrics["mean_reward"])
    shares = {mode: np.mean(outcomes["mode"] == MODES.index(mode)) for mode in metrics["mode_share"]}
    assert shares == pytest.approx(metrics["mode_share"])

    with figure(7, 7) as picture:
        draw_episode(picture, {name: outcomes[:, 0]}, scenario)
    first = evaluate({name: name}, env_id, scenario, episodes=1, seed=3)["policies"][name]
    assert picture.axes[-1].lines[0].get_xydata()[-1] == pytest.approx([250, first["mean_power_w"] * 0.25])


def test_the_episode_shown_is_the_median_one_and_not_the_best():
    leads = np.array([[5.0, -1, 2, 9, 0], [0, 0, 99, 0, 0]])
    assert typical_episode(Recording({}, leads, leads), Recording({}, leads, 0 * leads), slots=1) == 2


def test_the_map_of_a_policy_that_switches_at_the_lines_agrees_with_them():
    scenario = load_scenario(DEMAND)
    played = record("crossover", scenario)
    snr_edges_db, demand_edges_se = bin_edges({"crossover": played})
    cells = decision_map(played, snr_edges_db, demand_edges_se)
    switch_se = np.minimum(*boundaries_se(scenario, played, snr_edges_db))
    seen = np.isfinite(cells.mode)
    below = seen & (demand_edges_se[1:, None] < switch_se[:-1] - 0.5)
    above = seen & (demand_edges_se[:-1, None] > switch_se[1:] + 0.5)
    assert min(below.sum(), above.sum()) > 50
    assert np.mean(cells.mode[below] == SIMO_DFT) > 0.99
    assert np.mean(cells.mode[above] == MIMO_CP) > 0.99
    assert np.median(cells.backoff_db[below]) == pytest.approx(5.4, abs=0.15)
    assert np.median(cells.backoff_db[above]) == pytest.approx(7.4, abs=0.15)


def test_a_bin_of_the_map_counts_slots_with_bits_waiting_and_averages_those_that_sent():
    outcomes = np.zeros(7, OUTCOME)
    outcomes["mode"] = 1, 2, 5, 5, 5, 4, 1
    outcomes["backoff_db"][[0, 1, 6]] = 4, 8, 9
    outcomes["tx_power_w"][[0, 1, 6]] = 0.5, 1.5, 9
    seen = {"gain_simo": np.array([2, 2, 2, 2, 2, 20, 2]), "required_se": np.array([1, 1, 1, 1, 1, 1, 0])}
    cells = decision_map(Recording(seen, outcomes, None), np.array([0, 10, 20, 30]), np.array([0, 2]))
    np.testing.assert_allclose(np.squeeze(cells), [[5, 4, np.nan], [6, np.nan, np.nan], [30, np.nan, np.nan]])


@pytest.mark.parametrize(("env_id", "headroom"), [(DEMAND, 1), (TRAFFIC, 2)])
@pytest.mark.filterwarnings("ignore:.* no effect")
def test_the_lines_are_where_the_powers_meet_and_where_one_chain_ends(env_id, headroom):
    scenario = load_scenario(env_id, {"baselines.headroom": 2})
    seen = {"gain_simo": np.array([4.0]), "gain_mimo_0": np.array([6.0]), "gain_mimo_1": np.array([1.0])}
    (crossover,), (top,) = boundaries_se(scenario, Recording(seen, None, None), np.array([20.0]))
    simo = PowerModel.of("simo-dft", scenario)
    mimo = PowerModel.of("mimo-cp", scenario)

    def saving_w(se):
        return simo.ru_power_w((2**se - 1) / 100) - mimo.ru_power_w(mimo.required_power_w(se, [150, 25]))

    assert headroom * crossover == pytest.approx(brentq(saving_w, 1, 30))
    assert headroom * top == pytest.approx(np.log2(1 + 100 * simo.max_power_w))


@pytest.mark.parametrize(
    ("env_id", "settings"),
    [
        (DEMAND, {"traffic.demand_peak": 0, "episode.slots": 1}),
        (SLEEP, {"traffic.load": 0, "episode.slots": 20}),
        (TRAFFIC, {"channel.path_loss_db": 250, "channel.tx_correlation": 1, "episode.slots": 20}),
    ],
)
def test_the_pictures_are_drawn_even_if_nothing_is_sent(env_id, settings):
    scenario = evaluation_scenario(env_id, settings)
    played = record("switch-dft", scenario)
    with figure(5, 6) as decisions, figure(7, 7) as timeline:
        draw_decisions(decisions, {"switch-dft": played}, scenario)
        draw_episode(timeline, {"switch-dft": played.outcomes[:, 0]}, scenario)
    limits = np.array([(ax.get_xlim(), ax.get_ylim()) for ax in (*decisions.axes, *timeline.axes)])
    assert np.isfinite(limits).all()
    assert (np.diff(limits) > 0).all()
