"""The network's baselines and metrics, against loops over the Gymnasium environment."""

import gymnasium
import numpy as np
import pytest
from playing import CELL_V1, NETWORK

import switchenv
from switchenv.base.seeds import episode_seeds
from switchenv.baselines import make_baseline, tuning
from switchenv.baselines.registry import baselines_for
from switchenv.evaluation.comparison import compare
from switchenv.evaluation.presentation import notes, tables
from switchenv.figures.recording import record
from switchenv.metrics.summary import ratio
from switchenv.scenario.load import with_values

SMALL = {"network.sites": 1, "traffic.load": 2, "episode.slots": 100}


def looped(name, seeds, keys=SMALL):
    """Each episode's mean reward, and its `info` as (steps, cells) arrays."""
    env = gymnasium.make(NETWORK, scenario=keys, actions="continuous")
    policy = make_baseline(name, env)
    rewards = []
    infos = []
    for seed in seeds:
        observations, _ = env.reset(seed=seed)
        steps = []
        for _ in range(keys["episode.slots"]):
            observations, reward, _, _, info = env.step(policy.predict(observations)[0])
            steps.append(info | {"reward": reward})
        infos.append({key: np.array([step[key] for step in steps]) for key in steps[0]})
        rewards.append(infos[-1]["reward"].mean())
    return np.array(rewards), infos


def test_results_are_means_over_the_cells_with_intervals_over_whole_networks():
    results = switchenv.evaluate({"tuned": "tuned"}, NETWORK, SMALL, episodes=4, reference="full-mimo")
    found = results["policies"]["tuned"]
    rewards, infos = looped("tuned", episode_seeds("evaluation", 0, 4))
    reference, _ = looped("full-mimo", episode_seeds("evaluation", 0, 4))
    assert found["mean_reward"] == pytest.approx(rewards.mean())
    assert found["mean_power_w"] == pytest.approx(np.mean([info["ru_power_w"] for info in infos]))
    assert found["cost_above_empty_w"] == pytest.approx(-1e3 * rewards.mean() - results["empty_cell_w"])
    assert found["cost_vs_reference_ci95"] == pytest.approx(ratio("of", [rewards], [reference])["of_ci95"])
    lone = switchenv.evaluate({}, CELL_V1, {"episode.slots": 5}, 1, reference="tuned")["policies"]["tuned"]
    added = "worst_file_throughput_mbps", "cost_above_empty_vs_tuned_polite"
    assert found.keys() - lone.keys() == {key + suffix for key in added for suffix in ("", "_ci95")}
    assert found.keys() >= lone.keys()
    assert "that of the worst 5 % of users, Mbit/s" in tables(results)[1].header
    assert "mean over its 3 cells" in notes(results)[0]


def test_the_verdict_is_against_tuned_polite_and_then_against_tuned():
    policies = {"ppo": "full-mimo", "tuned-polite": "tuned-polite", "tuned": "tuned"}
    results = switchenv.evaluate(policies, NETWORK, SMALL | {"traffic.load": 4}, 1, reference="tuned")
    agent_w, polite_w, tuned_w = (results["policies"][name]["cost_above_empty_w"] for name in policies)
    assert polite_w != tuned_w
    expected = (
        f"is {100 * agent_w / polite_w:.1f} % of tuned-polite's. It is {100 * agent_w / tuned_w:.1f} % of"
    )
    assert expected in compare(results).verdict()
    assert tables(results)[0].header[1].endswith("% of tuned-polite")


def test_the_worst_users_throughput_is_that_of_their_files():
    """Each user's files are told apart by their bits alone, as a queue is first in, first out."""
    keys = SMALL | {
        "traffic.mix": {"ftp3": 1},
        "traffic.load": 1,
        "link.harq_tries": 16,
        "episode.slots": 250,
    }
    keys |= {"link.harq_delay_ms": 1}  # so that no later bits overtake a failed block
    env = gymnasium.make(NETWORK, scenario=keys, actions="continuous").unwrapped
    policy = make_baseline("full-mimo", env)
    observations, _ = env.reset(seed=episode_seeds("evaluation", 0, 1)[0])
    steps = []
    for _ in range(250):
        observations = env.step(policy.predict(observations)[0])[0]
        steps.append([env.user_info()[key].ravel() // 1 for key in ("offered_bits", "delivered_bits")])
    means = []
    for offered, delivered in np.transpose(steps):
        arrivals, ends = (
            np.repeat(range(250), np.diff(bits.cumsum() // 4e6, prepend=0).astype(int))
            for bits in (offered, delivered)
        )
        if len(ends):
            means.append(np.mean(4e3 / (ends - arrivals[: len(ends)] + 1)))
    found = switchenv.evaluate({}, NETWORK, keys, 1, reference="full-mimo")["policies"]["full-mimo"]
    assert len(means) > 15
    assert found["worst_file_throughput_mbps"] == pytest.approx(np.percentile(means, 5))


def test_a_rule_plays_each_cell_of_a_batch_as_it_would_a_lone_cell():
    network = gymnasium.make_vec(NETWORK, 2, scenario=SMALL, actions="continuous")
    table = network.scenario.baselines.model_dump(exclude={"radiated_price"})
    lone = gymnasium.make(CELL_V1, scenario={"baselines": table}, actions="continuous")
    assert set(baselines_for(network.scenario)) == {*baselines_for(lone.unwrapped.scenario), "tuned-polite"}
    ours = make_baseline("tuned", network)
    theirs = make_baseline("tuned", lone)
    observations, _ = network.reset(seed=0)
    for _ in range(45):
        actions = ours.predict(observations)[0]
        assert np.array_equal(actions.reshape(6, -1), theirs.predict(observations.reshape(6, -1)[:, :44])[0])
        observations = network.step(actions)[0]


def test_a_lone_cells_policy_is_evaluated_in_every_cell():
    lone = make_baseline("full-mimo", gymnasium.make("SwitchDFT-Cell-v1", actions="continuous"))
    found = switchenv.evaluate({"lone": lone}, NETWORK, SMALL, 1, reference="full-mimo")["policies"]
    assert found["lone"] == found["full-mimo"]
    with pytest.raises(switchenv.InputError, match="was made for the observations"):
        switchenv.evaluate(
            {"v0": make_baseline("random", gymnasium.make("SwitchDFT-Cell-v0"))},
            NETWORK,
            SMALL,
            reference="tuned",
        )


def test_politeness_radiates_less_and_without_a_price_is_tuned():
    def radiated_w(name, **table):
        return looped(name, [0], SMALL | {"traffic.load": 4, "baselines": table})[1][0]["radiated_w"].mean()

    assert radiated_w("tuned-polite", radiated_price=0) == radiated_w("tuned")
    assert radiated_w("tuned-polite") < 0.9 * radiated_w("tuned")


def test_candidates_that_are_tried_side_by_side_score_as_they_would_alone():
    scenario = switchenv.load_scenario(NETWORK, SMALL)
    candidates = [{}, {"delay_weight": 0.0, "awake_weight": 0.2}]
    alone = [looped("tuned", range(2), SMALL | {"baselines": values})[0].mean() for values in candidates]
    assert alone[0] != alone[1]
    assert tuning._mean_rewards(scenario, candidates, range(2)) == pytest.approx(alone)


def test_tune_fits_the_price_of_politeness():
    scenario = switchenv.load_scenario(NETWORK, SMALL | {"episode.slots": 30})
    scenario = with_values(scenario, baselines={"radiated_price": 99.0})
    keep = [key for key, _ in scenario.baselines if key != "radiated_price"]
    table = tuning.tune(scenario, generations=0, episodes=1, keep=keep)
    assert table.radiated_price < 99


def test_the_reports_recording_has_a_column_for_each_cell_of_whole_networks():
    played = record("random", switchenv.load_scenario(NETWORK, {"episode.slots": 5}))
    assert played.rewards.shape == played.seen["harm"].shape == (5, 12 * 21)
