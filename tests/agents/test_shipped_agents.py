"""The agents in the package. A change to the physics that leaves them stale fails here."""

import re
from pathlib import Path

import gymnasium
import pytest

import switchenv
from switchenv.agents import load_agent
from switchenv.cell.scenario.ids import CELL_ENV, CELL_V1
from switchenv.network.scenario.ids import NETWORK_ENV
from switchenv.scenario.ids import ENV_DEFAULTS
from switchenv.single_link.scenario.ids import LINK_IDS

RESULTS = Path(__file__).parents[2] / "docs" / "results.md"


def documented(env_id):
    """The first table under the id's heading: each policy's mean reward, EE and miss rate in per cent."""
    section = RESULTS.read_text("utf-8").split(f"## {env_id}\n")[1].replace("−", "-")
    header, _, *rows = (
        line.split("|")[1:-1] for line in re.search(r"(^\|.*\n)+", section, re.M)[0].splitlines()
    )
    columns = [
        [cell.strip() for cell in header].index(name) for name in ("Mean reward", "EE, Mbit/J", "Missed, %")
    ]
    return {row[0].strip(" `"): [float(row[i]) for i in columns] for row in rows}


@pytest.mark.parametrize("env_id", LINK_IDS)
def test_the_agent_and_its_rivals_score_what_the_docs_say(env_id):
    policies = {"ppo": load_agent(env_id)} | ({} if env_id == "SwitchDFT-v0" else {"tuned": "tuned"})
    expected = documented(env_id)
    for name, found in switchenv.evaluate(policies, env_id)["policies"].items():
        reward, ee, missed = expected[name]
        assert (found["mean_reward"], found["ee_mbit_per_j"]) == pytest.approx((reward, ee), rel=3e-3)
        assert 100 * found["miss_rate"] == pytest.approx(missed, abs=0.02)


@pytest.mark.parametrize(
    ("env_id", "slots", "most_cost"),
    [
        (CELL_ENV, 600, 1.02),
        (CELL_V1, 600, 1.02),
        pytest.param(CELL_ENV, 2000, 1.02, marks=pytest.mark.heavy),
        pytest.param(CELL_V1, 2000, 1.03, marks=pytest.mark.heavy),
    ],
)
def test_the_cells_agent_saves_energy_and_keeps_its_deadlines(env_id, slots, most_cost):
    results = switchenv.evaluate({"ppo": load_agent(env_id)}, env_id, {"episode.slots": slots}, episodes=32)
    found = results["policies"]["ppo"]
    assert found["energy_saved_vs_full_mimo"] > 0.3
    assert found["late_packet_rate"] < 0.005
    assert found["cost_above_empty_vs_tuned"] < most_cost


def test_the_networks_agent_costs_less_than_the_tuned_rule():
    found = switchenv.evaluate(
        {"ppo": load_agent(NETWORK_ENV)}, NETWORK_ENV, {"episode.slots": 500}, episodes=3
    )
    assert found["policies"]["ppo"]["late_packet_rate"] < 0.01
    assert found["policies"]["ppo"]["cost_above_empty_vs_tuned"] < 0.97


@pytest.mark.parametrize("env_id", [CELL_ENV, CELL_V1])
def test_the_cells_agent_sleeps_as_deeply_as_the_rule_between_rare_ssbs(env_id):
    scenario = {"cell.users": 2, "traffic.load": 0.2, "cell.sync_period_ms": 130}
    policies = {"ppo": load_agent(env_id), "tuned": "tuned"}
    found = switchenv.evaluate(policies, env_id, scenario, episodes=16)["policies"]
    ours, theirs = (found[name]["mode_share"]["deep-sleep"] for name in ("ppo", "tuned"))
    assert theirs > 0.4
    assert ours > theirs - 0.05
    if env_id == CELL_ENV:  # that agent imitates the rule, so it sleeps no more either
        assert ours == pytest.approx(theirs, abs=0.05)
    assert found["ppo"]["mean_reward"] == pytest.approx(found["tuned"]["mean_reward"], rel=0.05)


@pytest.mark.parametrize("deadline_ms", [8, 9, 52, 53])
def test_the_sleep_agent_takes_the_rules_sleep_on_both_sides_of_where_one_fits(deadline_ms):
    scenario = {"traffic.deadline_ms": deadline_ms, "traffic.load": 0.05, "episode.slots": 300}
    policies = {"ppo": load_agent("SwitchDFT-Sleep-v0")}
    results = switchenv.evaluate(policies, "SwitchDFT-Sleep-v0", scenario, episodes=64, reference="tuned")
    ours, theirs = (results["policies"][name] for name in ("ppo", "tuned"))
    assert not results["outside_training"]
    assert ours["mode_share"] == pytest.approx(theirs["mode_share"], abs=0.05)


@pytest.mark.parametrize("env_id", ENV_DEFAULTS)
def test_an_agent_carries_the_command_and_seed_that_made_it(env_id):
    origin = load_agent(f"switchenv:{env_id}", gymnasium.make(env_id)).origin
    documented = (RESULTS.parent / "training.md").read_text("utf-8").replace("\\\n    ", "")
    assert origin["command"].startswith(f"switchenv train --env {env_id} ")
    assert f" --seed {origin['seed']}" in origin["command"]
    assert (origin["warm_start"] is None) == (env_id in ("SwitchDFT-v0", CELL_V1, NETWORK_ENV))
    assert f"\n{origin['command']}\n" in documented


@pytest.mark.parametrize(
    ("env_id", "options", "cause"),
    [
        ("SwitchDFT-Traffic-v0", {}, "made for the observations"),
        ("SwitchDFT-v0", {"actions": "discrete"}, "needs actions='multidiscrete'"),
        ("SwitchDFT-v0", {"scenario": {"radio.evm_limit_db": -30}}, "action levels backoff_db"),
        ("SwitchDFT-v0", {"scenario": {"actions.power_reduction_db": list(range(11))}}, "power_reduction_db"),
    ],
)
def test_an_agent_refuses_an_environment_where_its_numbers_mean_something_else(env_id, options, cause):
    with pytest.raises(switchenv.InputError, match=cause):
        load_agent("SwitchDFT-v0", gymnasium.make(env_id, **options))
