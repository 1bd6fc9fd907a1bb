"""Predistortion, crest reduction and the ACLR limit, against a plain simulation and in the environments."""

import pickle
import re

import gymnasium
import numpy as np
import pytest

from switchenv.baselines import make_baseline
from switchenv.baselines.registry import baselines_for, build_baseline
from switchenv.baselines.single_link.bound import episode_bounds
from switchenv.baselines.single_link.bound.slot import backoff_tree
from switchenv.envs import rollout
from switchenv.errors import InputError
from switchenv.inspection.amplifier_facts import describe
from switchenv.phy import characterisation
from switchenv.phy.characterisation import characterise
from switchenv.scenario import load_scenario
from switchenv.single_link.spaces.actions import ActionCodec
from switchenv.single_link.step.parameters import radio_parameters
from switchenv.single_link.step.transmitter import operating_point

DEMAND = "SwitchDFT-v0"
TRAFFIC = "SwitchDFT-Traffic-v0"
SLEEP = "SwitchDFT-Sleep-v0"
LIMIT = {"radio.aclr_limit_db": 45}
PREDISTORTION = LIMIT | {"amplifier.predistortion": True}
CREST_REDUCTION = PREDISTORTION | {"amplifier.crest_reduction": True}
EVM_LIMITS_DB = {"qpsk": -15.14, "16qam": -18.06, "64qam": -21.94, "256qam": -29.12}


def curves_of(*overrides):
    """Return the amplifier's curves under these overrides of the scenario."""
    return characterise(load_scenario(DEMAND, *overrides))


def plain_simulation(waveform, side, backoff_db, *, smoothness=None, clip_db=np.inf, symbols=600):
    """Simulate a tenth of the radio's band, and return its ACLR and EVM in dB.

    Without a smoothness, the amplifier is a limiter.
    """
    rng = np.random.default_rng(1)
    band = np.arange(-60, 60)
    data = (2 * rng.integers(side, size=(symbols, 120, 2)) - side + 1) @ [1, 1j]
    tones = np.fft.fft(data) if waveform == "dft" else data
    grid = np.zeros((symbols, 600), complex)
    grid[:, band] = tones
    x = np.fft.ifft(grid)
    level = 10 ** (clip_db / 20) * x.std()
    for _ in range(8 if clip_db < np.inf else 0):
        grid[:, band] = np.fft.fft(x / np.maximum(abs(x) / level, 1))[:, band]
        x = np.fft.ifft(grid)

    def compression(a):
        return np.maximum(a, 1) if smoothness is None else (1 + a ** (2 * smoothness)) ** (0.5 / smoothness)

    wanted = 10 ** (-backoff_db / 20)
    amplitude = abs(x)
    drive = 10 ** (-backoff_db / 20) / x.std()
    for _ in range(12):
        drive *= wanted / np.sqrt(np.mean((drive * amplitude / compression(drive * amplitude)) ** 2))
    a = drive * amplitude
    phase = 0 if smoothness is None else np.radians(190) * a**3.8 / (1 + (a / 0.1) ** 2.5)
    spectrum = np.fft.fft(x / compression(a) * np.exp(1j * phase))
    power = np.mean(abs(spectrum) ** 2, axis=0)
    aclr = power[band].sum() / max(power[band - 133].sum(), power[band + 133].sum())
    received = spectrum[:, band] * np.vdot(tones, tones) / np.vdot(tones, spectrum[:, band])
    return 10 * np.log10(aclr), 20 * np.log10(np.linalg.norm(received - tones) / np.linalg.norm(tones))


@pytest.mark.parametrize(
    ("keys", "cp_db", "dft_db"),
    [
        (LIMIT, [9.0] * 4, [6.5, 7.2, 7.3, 7.4]),
        (PREDISTORTION, [7.8] * 4, [4.8, 5.6, 5.8, 5.8]),
        (CREST_REDUCTION, [3.8, 4.5, 5.3, 6.6], [1.7, 2.9, 3.7, 4.8]),
    ],
)
def test_the_least_backoffs_are_those_of_an_independent_study(keys, cp_db, dft_db):
    for waveform, expected_db in ("cp", cp_db), ("dft", dft_db):
        found_db = [curves_of(keys).min_backoff_db(waveform, *limit) for limit in EVM_LIMITS_DB.items()]
        assert found_db == pytest.approx(expected_db, abs=0.25)


@pytest.mark.parametrize(
    ("keys", "smoothness"),
    [(LIMIT, 3), (PREDISTORTION, None), ({"radio.aclr_limit_db": 38, "amplifier.smoothness": 1.5}, 1.5)],
)
@pytest.mark.parametrize(("waveform", "modulation", "side"), [("cp", "64qam", 8), ("dft", "qpsk", 2)])
def test_the_aclr_crosses_its_limit_at_the_least_backoff(keys, smoothness, waveform, modulation, side):
    least_db = curves_of(keys).min_backoff_db(waveform, modulation, -10)
    below, above = (
        plain_simulation(waveform, side, least_db + step_db, smoothness=smoothness)[0]
        for step_db in (-0.25, 0.2)
    )
    assert below < keys["radio.aclr_limit_db"] < above


@pytest.mark.parametrize(("waveform", "modulation", "side"), [("cp", "qpsk", 2), ("dft", "64qam", 8)])
def test_the_chosen_clipping_level_meets_both_limits_and_a_higher_one_leaks(waveform, modulation, side):
    curves = curves_of(CREST_REDUCTION)
    limit_db = EVM_LIMITS_DB[modulation]
    least_db = curves.min_backoff_db(waveform, modulation, limit_db)
    clip_db = curves.clip_db_at(waveform, modulation, least_db)
    aclr_db, evm_db = plain_simulation(waveform, side, least_db + 0.05, clip_db=clip_db, symbols=300)
    assert aclr_db > 45
    assert evm_db == pytest.approx(limit_db, abs=0.6)
    assert plain_simulation(waveform, side, least_db, clip_db=clip_db + 0.6, symbols=300)[0] < 45


def test_a_limit_only_forbids_backoffs_and_crest_reduction_only_helps():
    free = curves_of()
    limited = curves_of(LIMIT)
    legal = limited.evm_db < 0
    np.testing.assert_array_equal(limited.evm_db[legal], free.evm_db[legal])
    np.testing.assert_array_equal(limited.efficiency, free.efficiency)
    assert (curves_of(CREST_REDUCTION).evm_db <= curves_of(PREDISTORTION).evm_db).all()


@pytest.mark.parametrize("env_id", [DEMAND, TRAFFIC])
@pytest.mark.parametrize(("mode", "waveform"), [(0, "cp"), (1, "dft"), (2, "cp")])
def test_the_radio_the_grid_and_the_bound_agree_on_the_least_backoff(env_id, mode, waveform):
    scenario = load_scenario(env_id, LIMIT)
    least_db = characterise(scenario).min_backoff_db(waveform, "64qam" if env_id == DEMAND else "qpsk", -15)
    radio = radio_parameters(scenario).view(np.recarray)[0]
    assert operating_point(radio, mode, least_db).legal
    assert not any(operating_point(radio, mode, b).legal for b in np.arange(least_db - 1e-4, 0, -0.013))
    assert least_db in ActionCodec(scenario, "discrete").backoff_db
    most_w = backoff_tree(radio)["cap_w"][4 * mode : 4 * mode + 4, 1].max()
    assert 0 <= least_db - 10 * np.log10(radio.saturation_w / most_w) < 0.02


@pytest.mark.parametrize("kind", ["multidiscrete", "discrete", "continuous"])
@pytest.mark.parametrize("env_id", [DEMAND, TRAFFIC, SLEEP])
@pytest.mark.parametrize("keys", [LIMIT, CREST_REDUCTION])
def test_only_random_sends_at_an_illegal_backoff(env_id, kind, keys):
    envs = gymnasium.make_vec(env_id, 16, actions=kind, scenario=keys | {"channel.path_loss_db": [110, 140]})
    cp_db, dft_db = (curves_of(keys).min_backoff_db(w, "qpsk", -15.139) for w in ("cp", "dft"))
    for name in baselines_for(envs.unwrapped.scenario):
        policy = make_baseline(name, envs)
        observations, _ = envs.reset(seed=0)
        sent = 0
        illegal = 0
        for _ in range(100 if env_id == SLEEP else 20):
            observations, _, _, _, info = envs.step(policy.predict(observations)[0])
            sends = info["tx_power_w"] > 0
            too_low = info["backoff_db"] < np.where(info["mode"] == 1, dft_db, cp_db) - 1e-5
            assert not info["delivered_bits"][too_low].any()
            sent = sent + sends.sum()
            illegal = illegal + (sends & too_low).sum()
        assert sent > 0
        assert (illegal > 0) == (name == "random"), name


def test_the_bound_holds_and_falls_under_the_limit():
    free, limited = (
        load_scenario(TRAFFIC, {"episode.slots": 60, "channel.path_loss_db": 130}, keys)
        for keys in ({}, LIMIT)
    )
    policy = build_baseline("tuned", limited, ActionCodec(limited, "continuous"))
    reward = rollout.play(policy, "continuous", limited, [0]).reward[0]
    assert reward < episode_bounds(limited, [0])[0] < episode_bounds(free, [0])[0]


@pytest.mark.parametrize("name", ["full-mimo", "tuned"])
def test_a_baseline_refuses_a_grid_without_a_legal_backoff(name):
    env = gymnasium.make(TRAFFIC, scenario=LIMIT | {"actions.backoff_db": [3, 6]})
    with pytest.raises(InputError, match=r"actions\.backoff_db has no legal backoff"):
        make_baseline(name, env)


def test_a_limit_out_of_reach_is_reported_with_the_best_that_is_reached():
    with pytest.raises(
        InputError, match=r"radio\.aclr_limit_db = 45: .* its best ACLR is .* at 30 dB"
    ) as error:
        gymnasium.make(DEMAND, scenario=LIMIT | {"amplifier.smoothness": 0.3})
    best_db = float(re.search(r"best ACLR is ([\d.]+)", str(error.value))[1])
    assert best_db == pytest.approx(plain_simulation("cp", 8, 30, smoothness=0.3)[0], abs=0.3)
    with pytest.raises(
        InputError, match=r"evm_limit_db = -120: .* best EVM within radio\.aclr_limit_db = 45"
    ):
        pickle.loads(pickle.dumps(curves_of(LIMIT))).min_backoff_db("cp", "qpsk", -120)


def test_crest_reduction_shows_its_progress_once(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("SWITCHENV_CACHE_DIR", str(tmp_path))
    for samples in "_LEAKAGE_SAMPLES", "_CLIPPED_SAMPLES":
        monkeypatch.setattr(f"switchenv.phy.curves.{samples}", {"cp": 2**14, "dft": 2**14})
    found = []
    for lines in 5, 0:
        monkeypatch.setattr(characterisation, "_memo", {})
        found.append(curves_of(CREST_REDUCTION))
        out, err = capsys.readouterr()
        assert (out, err.count("crest reduction")) == ("", lines)
    np.testing.assert_array_equal(found[0].clip_db, found[1].clip_db)


def test_a_data_sheet_keeps_its_efficiency_and_predistortion_replaces_its_evm(tmp_path):
    path = tmp_path / "pa.csv"
    path.write_text("Backoff (dB),Efficiency (%),EVM (dB)\n3,50,-12\n6,40,-17\n12,20,-25\n")
    curves = curves_of(CREST_REDUCTION, {"amplifier.datasheet": path})
    np.testing.assert_array_equal(curves.evm_db, curves_of(CREST_REDUCTION).evm_db)
    assert curves.efficiency_at("dft", "qpsk", 6) == pytest.approx(0.4)
    assert "ideal limiter" in describe(path, load_scenario(DEMAND, CREST_REDUCTION))["notes"][-1]
