"""A trace estimated from windows, and the cell's replay."""

import json

import numpy as np
import pytest

from switchenv import load_scenario
from switchenv.envs.rollout import play
from switchenv.errors import InputError
from switchenv.evaluation.policies import prepare
from switchenv.evaluation.presentation import notes, tables
from switchenv.evaluation.replay import replay
from switchenv.evaluation.replays.sampling import Survey, choose_windows
from switchenv.evaluation.replays.timeline import Timeline
from switchenv.single_link.world.traces import scenario_traces

LINK = "SwitchDFT-Traffic-v0"
CELL = "SwitchDFT-Cell-v0"
SMALL_CELL = {"cell.chains": 4, "cell.users": 2, "channel.path_loss_db": 105}


def write_rates(path, step_s, rates_mbps):
    """Write a trace of bit rates, and return the scenario keys that play all of it."""
    path.write_text("time_s,rate_mbps\n" + "".join(f"{i * step_s},{r}\n" for i, r in enumerate(rates_mbps)))
    return {"traffic.trace": path, "trace.part": "all"}


def timeline_of(keys):
    """Return the timeline of the single link's traffic trace under these scenario keys."""
    scenario = load_scenario(LINK, keys)
    return Timeline(scenario_traces(scenario)[1], scenario)


@pytest.mark.parametrize("busy_share", [1, 0.03])
def test_the_interval_covers_a_known_total_in_about_95_percent_of_draws(tmp_path, busy_share):
    """A window's energy is a curved function of its load, and both it and the bits it meets are noisy."""
    rng = np.random.default_rng(0)
    rates = rng.gamma(2, 10, 2000) * (rng.random(2000) < busy_share)
    timeline = timeline_of(write_rates(tmp_path / "log.csv", 2, rates))
    covered = []
    errors = []

    def played(rows):
        bits = rng.poisson(rates[rows])
        return bits, 5 + (bits + 0.01 * bits**2) * rng.uniform(0.7, 1.3, len(rows))

    for _ in range(500):
        sample = choose_windows(timeline, 2000, 64, rng)
        bits, energy = played(sample.starts // 2000)
        survey = Survey(sample.weights, 2000, bits, rates.sum())
        whole = played(np.arange(2000))[1].sum()
        low, high = survey.interval(energy)
        covered.append(low < whole < high)
        errors.append(survey.weights @ energy / whole - 1)
    assert 0.92 < np.mean(covered) < 0.985
    assert abs(np.mean(errors)) < 0.005


def test_windows_reach_every_hour_and_a_rare_load(tmp_path):
    rates = np.full(192, 1.0)
    rates[77] = 100
    timeline = timeline_of(write_rates(tmp_path / "log.csv", 900, rates))
    sample = choose_windows(timeline, 2000, 96, np.random.default_rng(0))
    assert set(sample.starts // 3_600_000 % 24) == set(range(24))
    assert sample.weights[sample.starts // 900_000 == 77].sum() == pytest.approx(450, rel=0.1)


def test_windows_estimate_the_full_replay_of_the_single_link(tmp_path):
    keys = write_rates(tmp_path / "log.csv", 5, np.random.default_rng(0).gamma(2, 8, 60))
    keys |= {"channel.path_loss_db": 110, "channel.shadowing_db": 0, "channel.speed_kmh": 30}
    whole, part = (replay({"mimo": "full-mimo"}, LINK, keys, windows=count) for count in (None, 24))
    assert json.loads(json.dumps(part, allow_nan=False)) == part
    assert (part["replay"]["windows"], part["replay"]["duration_s"]) == (24, 300)
    for key in "energy_wh", "saved_wh", "saved_share":
        low, high = part["policies"]["mimo"][f"{key}_ci95"]
        assert low < whole["policies"]["mimo"][key] < high
        assert high - low < 0.3 * abs(low)
    metrics = part["policies"]["mimo"]
    assert metrics["energy_wh"] * 3600 == pytest.approx(300 * metrics["mean_power_w"])
    assert metrics["offered_bits"] == pytest.approx(whole["policies"]["mimo"]["offered_bits"], rel=0.01)


def test_a_warm_up_is_played_and_not_counted():
    def totals(slots, warm_up):
        scenario = load_scenario(CELL, SMALL_CELL, {"episode.slots": slots, "traffic.load": 5})
        return play(*prepare("full-mimo", scenario, 0), scenario, [1, 2, 3], None, warm_up)

    whole = totals(300, warm_up=0)
    late = totals(300, warm_up=100)
    last = totals(300, warm_up=299)
    assert late.mode_slots.sum(axis=1).tolist() == [200] * 3
    assert 0 < late.sums["delivered_bits"].sum() < whole.sums["delivered_bits"].sum()
    np.testing.assert_array_equal(late.final_backlog_bits, whole.final_backlog_bits)
    for part in late, last:
        np.testing.assert_array_equal(part.bits_by_age.sum(axis=1), part.sums["delivered_bits"])
        sending = part.mode_slots[:, :2].sum(axis=1)  # the steps of cp and dft
        np.testing.assert_array_equal(part.sums["chain_steps"].sum(axis=1), sending)


def test_a_cells_replay_meets_every_packet_once_at_one_price_and_pays_for_no_cut(tmp_path):
    lengths = np.random.default_rng(0).integers(60, 1500, 4101)
    rows = "".join(f"{i},u{i % 3},{n}\n" for i, n in enumerate(lengths))
    path = tmp_path / "packets.csv"
    path.write_text("time_ms,ue,length_bytes\n" + rows)
    keys = {"traffic.trace": path, "cell.chains": 4, "reward.backlog_j_per_mbit": 1e6}
    results = replay({"tuned": "tuned"}, CELL, keys, reference="full-mimo")
    facts = results["replay"]
    tuned = results["policies"]["tuned"]
    assert (facts["segments"], facts["users"], facts["delay_price_w_per_mbit"]) == (2, 3, 10)
    assert tuned["offered_bits"] == 8 * lengths.sum()
    assert tuned["energy_wh"] * 3600 == pytest.approx(tuned["mean_power_w"] * 4.101)
    assert tuned["final_backlog_bits"] > 0
    assert -tuned["mean_reward"] == pytest.approx(tuned["mean_power_w"] * 1e-3, rel=0.1)
    assert tables(results)[1].header[-2:] == ["late packets, %", "file throughput, Mbit/s"]
    assert any("10 W for each queued Mbit" in note for note in notes(results))


def test_a_window_holds_whole_ssb_periods(tmp_path, short_windows):
    keys = write_rates(tmp_path / "idle.csv", 900, [0] * 96) | SMALL_CELL | {"cell.sync_period_ms": 160}
    results = replay({"tuned": "tuned"}, CELL, keys, reference="tuned", windows=3)
    scenario = load_scenario(CELL, keys, {"episode.slots": 160})
    period_j = play(*prepare("tuned", scenario, 0), scenario, [0]).sums["energy_j"][0]
    assert results["policies"]["tuned"]["energy_wh"] == pytest.approx(24 * period_j / 0.16)
    assert "used, kWh" in tables(results)[1].header


def test_a_day_keeps_its_volume_and_its_profile_follows_the_wall_clock(tmp_path, monkeypatch):
    monkeypatch.setattr("switchenv.evaluation.replay.WARM_UP_S", 0.1)
    rows = (
        f"2024-05-0{1 + hour // 24} {hour % 24:02}:00,{40 if hour % 24 == 20 else 1}\n"
        for hour in range(6, 54)
    )
    path = tmp_path / "log.csv"
    path.write_text("time,rate_mbps\n" + "".join(rows))
    keys = {"traffic.trace": path, "channel.path_loss_db": (100, 115)}
    results = replay({}, LINK, keys, windows=96)
    profile = results["replay"]["profile"]
    metrics = results["policies"]["switch-dft"]
    assert metrics["offered_bits"] == pytest.approx(2 * 3600 * (40 + 23) * 1e6)
    assert metrics["energy_wh"] == pytest.approx(48 * np.mean(profile["power_w"]["switch-dft"]), rel=0.01)
    np.testing.assert_allclose(profile["load_mbps"], [40 if q // 4 == 20 else 1 for q in range(96)])
    power_w = np.array(profile["power_w"]["switch-dft"])
    assert power_w[20] > 1.2 * np.delete(power_w, 20).max()


def test_a_long_replay_says_so_before_it_starts(tmp_path):
    day = write_rates(tmp_path / "day.csv", 43_200, [1, 1])
    week = write_rates(tmp_path / "week.csv", 302_400, [1, 1])
    with pytest.raises(UserWarning, match=r"roughly .* --windows 192"):  # warnings are errors here
        replay({}, CELL, day)
    with pytest.raises(InputError, match=r"limit .* --windows 192"):
        replay({}, CELL, week)
    for count in 0, 1, 2.5, True:
        with pytest.raises(InputError, match="windows must be a whole number from 2"):
            replay({}, CELL, day, windows=count)
