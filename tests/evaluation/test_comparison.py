"""The verdict that the results begin with, its picture, and the columns that the tables leave out."""

import pytest

from switchenv import evaluate
from switchenv.evaluation.comparison import compare
from switchenv.evaluation.presentation import tables
from switchenv.figures.summary import draw_comparison
from switchenv.render.style import figure

TRAFFIC = "SwitchDFT-Traffic-v0"
CELL = "SwitchDFT-Cell-v1"
SHORT = {"episode.slots": 60}


def results_with(key, **ratios):
    """Return results in which each policy has only this ratio, given as its value and its interval's ends."""
    policies = {name: {key: value, f"{key}_ci95": ends or None} for name, (value, *ends) in ratios.items()}
    return {"reward": "ee" if "reward" in key else "energy", "reference": "fp", "policies": policies}


@pytest.mark.parametrize(
    ("key", "ratio", "verdict"),
    [
        ("cost_vs_tuned", (0.95, 0.94, 0.96), "cost is 95.0 % [94.0, 96.0] of tuned's, so it is ahead of"),
        ("cost_above_empty_vs_tuned", (1.02, 1.01, 1.03), "of tuned's, so it is behind"),
        ("reward_vs_reference", (0.95, 0.94, 0.96), "of fp's, so it is behind"),
        ("reward_vs_reference", (1.02, 1.01, 1.03), "of fp's, so it is ahead of"),
        ("cost_vs_tuned", (0.99, 0.97, 1.01), "do not tell the two apart"),
        ("cost_vs_reference", (0.9,), "cost is 90.0 % of fp's."),
    ],
)
def test_the_verdict_follows_the_interval_and_the_direction_of_the_measure(key, ratio, verdict):
    text = compare(results_with(key, ppo=ratio, rival=(1, 1, 1))).verdict()
    assert verdict in text
    assert "best rule" not in text


def test_a_rule_that_beats_the_rival_is_named_and_drawn_on_top():
    ratios = {
        "ppo": (0.95, 0.94, 0.96),
        "tuned": (1, 1, 1),
        "polite": (0.9, 0.88, 0.92),
        "random": (9, 8, 10),
    }
    comparison = compare(results_with("cost_vs_tuned", **ratios))
    assert comparison.verdict().endswith("The best rule here is polite, with 90.0 % [88.0, 92.0].")
    with figure(7, 2.4) as picture:
        draw_comparison(picture, comparison)
    [ax] = picture.axes
    assert [label.get_text() for label in ax.get_yticklabels()] == ["polite", "ppo", "tuned"]
    assert [bar.get_width() for bar in ax.patches] == pytest.approx([90, 95, 100])
    assert ax.lines[0].get_xdata() == pytest.approx([88, 92])


def test_there_is_no_verdict_without_an_agent_or_a_ratio():
    assert compare(results_with("cost_vs_tuned", tuned=(1, 1, 1))) is None
    assert compare(results_with("reward_vs_reference", ppo=(None,), fp=(None,))) is None


def test_with_a_queue_the_agent_is_paired_with_tuned():
    results = evaluate({"ppo": "full-mimo", "rule": "tuned"}, TRAFFIC, SHORT, episodes=3)
    alone = evaluate({"ppo": "full-mimo"}, TRAFFIC, SHORT, episodes=3, reference="tuned")["policies"]["ppo"]
    agent = results["policies"]["ppo"]
    assert agent["cost_vs_tuned"] == alone["cost_vs_reference"]
    assert agent["cost_vs_tuned_ci95"] == alone["cost_vs_reference_ci95"]
    assert compare(results).rival == "tuned"


def test_empty_columns_and_zeros_are_left_out_but_a_loss_of_zero_stays():
    results = evaluate({"tuned": "tuned"}, CELL, SHORT | {"traffic.load": 0, "traffic.mix": {"ftp3": 1}}, 2)
    headline, *details = tables(results)
    assert headline.header[-1] == "late packets, %"
    assert "that cost, % of tuned" not in headline.header
    assert [table.title for table in details] == ["Mean power, W", "Share of slots, %"]
    assert details[1].header == ["policy", "micro-sleep", "light-sleep", "sync"]
