"""A network's own gains, and what it refuses or warns of."""

import tracemalloc

import gymnasium
import numpy as np
import pytest
from cells import Gains
from networks import NETWORK, saved_gains, started

from switchenv import InputError, load_scenario
from switchenv.envs.family import make_simulator
from switchenv.envs.mix import load_mix
from switchenv.scenario.toml import to_toml
from switchenv.sweep.file_transfer import scenario_input, scenario_paths

GAINS_DB = np.random.default_rng(0).uniform(-140, -90, (200, 4))


def changed(row, column, value):
    gains_db = GAINS_DB.copy()
    gains_db[row, column] = value
    return gains_db


@pytest.mark.parametrize("stored", [GAINS_DB, np.asfortranarray(GAINS_DB, ">f4"), GAINS_DB.astype(np.int16)])
def test_each_episode_draws_other_rows_of_the_file_for_their_strongest_cells(tmp_path, stored):
    simulator = started(saved_gains(tmp_path, stored), seeds=(0, 1))
    drawn = [set(map(tuple, network)) for network in simulator.gain_db.reshape(2, 40, 4)]
    assert [len(rows) for rows in drawn] == [40, 40]
    assert drawn[0] != drawn[1]
    assert drawn[0] | drawn[1] <= set(map(tuple, stored.tolist()))
    assert (simulator.gain_db.argmax(axis=2) == np.tile(np.arange(4), 2)[:, None]).all()


def test_rows_that_no_cell_reaches_are_left_out_with_a_note(tmp_path, caplog):
    simulator = started(saved_gains(tmp_path, changed(slice(100), slice(None), -np.inf)))
    assert simulator.gain_db.min() >= -140
    assert "Left out 100 of 200 rows" in caplog.text


@pytest.mark.parametrize(
    ("stored", "message"),
    [
        (GAINS_DB[:, 0], r"shape \(200,\), and must have the shape \(users, cells\)"),
        (GAINS_DB.reshape(4, 50, 4), r"shape \(4, 50, 4\)"),
        (GAINS_DB.T, "may need to be transposed"),
        (GAINS_DB[:, :1], "2 to 128 cells"),
        (np.zeros((130, 129)), "2 to 128 cells"),
        (-GAINS_DB, "look like path losses.*flip the sign"),
        (10 ** (GAINS_DB / 10), "look like linear gains; give them in dB"),
        (-(10 ** (GAINS_DB / 10)), "too large"),
        (GAINS_DB + 115, "too large.*not an SNR"),
        (changed(3, 2, np.inf), "too large"),
        (changed(3, 2, 0), "has 0 in row 3, column 2; .*write -inf where there is no path"),
        (-changed(3, 2, 0), "look like path losses"),
        (changed(3, 2, np.nan), "NaN in row 3, column 2"),
        (GAINS_DB * 1j, "complex numbers"),
        (GAINS_DB.astype(str), "values of the type"),
        (GAINS_DB.astype(object), "not a whole .npy file of numbers"),
        (changed(slice(None), 1, -200), "column 1 is the strongest in 0 of its rows.*leave that column out"),
        (GAINS_DB[:30], r"each cell needs 10 users; give more rows, or set cell.users=\d$"),
    ],
)
def test_a_file_of_the_wrong_shape_unit_or_sign_is_refused_with_the_cause(tmp_path, stored, message):
    with pytest.raises(InputError, match=f"gains.npy: .*{message}"):
        gymnasium.make(NETWORK, scenario=saved_gains(tmp_path, stored))


def test_a_file_that_is_no_array_is_refused(tmp_path):
    np.savez(tmp_path / "many.npz", GAINS_DB)
    np.savetxt(tmp_path / "gains.csv", GAINS_DB)
    np.save(tmp_path / "cut.npy", GAINS_DB)
    (tmp_path / "cut.npy").write_bytes((tmp_path / "cut.npy").read_bytes()[:999])
    (tmp_path / "empty.npy").touch()
    causes = {"many.npz": "an archive", "none.npy": "cannot be read", ".": "cannot be read"}
    for name, cause in (causes | dict.fromkeys(["gains.csv", "cut.npy", "empty.npy"], "numpy.save")).items():
        with pytest.raises(InputError, match=cause):
            gymnasium.make(NETWORK, scenario={"network.gains": tmp_path / name})


def test_the_file_lies_beside_its_scenario_and_travels_with_a_sweep(tmp_path):
    keys = saved_gains(tmp_path, GAINS_DB)
    (tmp_path / "site.toml").write_text('[network]\ngains = "gains.npy"\n')
    scenario = load_scenario(NETWORK, tmp_path / "site.toml")
    assert scenario.rows_per_env == 4
    assert scenario_paths(scenario) == keys
    assert scenario_input(*keys.popitem()).files == (tmp_path / "gains.npy",)
    (tmp_path / "whole.toml").write_text(to_toml(scenario, NETWORK), "utf-8")
    assert load_scenario(NETWORK, tmp_path / "whole.toml") == scenario
    saved_gains(tmp_path, GAINS_DB[:, :3])
    assert scenario.rows_per_env == 3


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"scenario": {"traffic.trace": "log.csv"}}, "plays no traces.*SwitchDFT-Cell-v1"),
        ({"scenario": {"channel.trace": "log.csv"}}, "plays no traces.*network.gains"),
        ({"channel_source": Gains(np.zeros_like)}, "no channel_source.*network.gains"),
        ({"scenario": {"network.sites": 37}}, "network.sites = 37: must be 1, 7 or 19"),
        ({"scenario": {"network.sync_offsets_ms": [0, 7]}}, "has 7; .*a multiple of 2.5"),
        ({"scenario": {"network.sync_offsets_ms": [20]}}, r"below cell.sync_period_ms \(20\)"),
        ({"scenario": load_scenario("SwitchDFT-Cell-v1")}, "a CellScenario is not a scenario of"),
        ({"num_envs": 4000}, "num_envs must be a whole number from 1 to 3120, not 4000"),
        ({"num_envs": 1000, "scenario": {"network.sites": 19}}, "1000 env.*GiB; the limit is 16"),
        ({"scenario": {"network.sites": 19, "cell.users": 64, "traffic.im_deadline_ms": 9999}}, "GiB"),
    ],
)
def test_what_a_network_cannot_play_is_refused_before_memory_is_taken(arguments, message):
    gymnasium.make(NETWORK, scenario={"network.sites": 1})  # so that the imports are not counted
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=message):
            gymnasium.make_vec(NETWORK, **{"num_envs": 12} | arguments)
        assert tracemalloc.get_traced_memory()[1] < 2e6
    finally:
        tracemalloc.stop()


def test_a_simulator_has_whole_networks_and_a_cell_takes_no_networks_scenario():
    with pytest.raises(InputError, match="64 rows do not make up whole networks of 21 cells"):
        make_simulator(load_scenario(NETWORK), 64, "discrete")
    with pytest.raises(InputError, match="a NetworkScenario is not a scenario of"):
        load_scenario("SwitchDFT-Cell-v1", load_scenario(NETWORK))


def test_a_training_mix_keeps_the_number_of_cells():
    with pytest.raises(InputError, match="would change the number of cells"):
        load_mix(NETWORK, load_scenario(NETWORK), {"network.sites": {"choice": [1, 7]}}, "discrete", {})


def test_the_commands_refuse_traces(cli, tmp_path):
    (log := tmp_path / "log.csv").write_text("time_s,rate_mbps\n0,5\n1,9\n")
    for words in ("inspect", log), ("tune", "--set", f"traffic.trace={log}"):
        status, _, err = cli(*words, "--env", NETWORK)
        assert (status, "plays no traces" in err) == (2, True)


def test_keys_that_the_network_replaces_are_warned_of(tmp_path):
    own = saved_gains(tmp_path, GAINS_DB)
    for base, key, value in (
        ({}, "channel.path_loss_db", 90),
        ({}, "cell.sector_deg", 9),
        (own, "network.sites", 1),
    ):
        with pytest.warns(UserWarning, match=f"{key} has no effect"):
            world = started(base | {key: value}).world
        usual = started(base).world
        assert (world.block.tobytes(), world.fading.tobytes()) == (
            usual.block.tobytes(),
            usual.fading.tobytes(),
        )
    started({"radio.carrier_ghz": 2.1, "channel.speed_kmh": 0})  # it sets the path loss, so nothing warns
