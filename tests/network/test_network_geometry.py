"""The grid and TR 38.901's urban macro, against 3GPP's calibration and against values worked out by hand."""

import numpy as np
import pytest
from networks import started

from switchenv.network.world import urban_macro
from switchenv.network.world.grid import draw_positions, site_positions, vectors_from_sites

# The companies' ranges of the 5th, 50th and 95th percentile in R1-165974, at 6 GHz.
COUPLING_LOSS_DB = (83.4, 87.3), (118.1, 123.1), (147.5, 153.9)
SIR_DB = (-1.4, -0.6), (7.8, 8.9), (24.8, 25.9)


@pytest.mark.parametrize("sites", [7, 19])
def test_the_percentiles_are_those_of_3gpps_calibration(sites):
    rng = np.random.default_rng(0)
    ways = vectors_from_sites(sites, 500, draw_positions(sites, 500, rng, 20_000))
    gains = 10 ** (urban_macro.draw_gains_db(ways, 6.0, 10, 0.5, rng) / 10)
    own = gains.max(axis=1)
    for ratios, ranges_db in (1 / own, COUPLING_LOSS_DB), (own / (gains.sum(axis=1) - own), SIR_DB):
        found_db = np.percentile(10 * np.log10(ratios), [5, 50, 95])
        low_db, high_db = np.transpose(ranges_db)
        assert (low_db - 0.5 <= found_db).all(), found_db
        assert (found_db <= high_db + 0.5).all(), found_db


@pytest.mark.parametrize(("sites", "rings_m"), [(7, {0: 1, 500: 6}), (19, {0: 1, 500: 6, 866: 6, 1000: 6})])
def test_with_wrap_around_every_site_is_in_the_middle(sites, rings_m):
    distances_m = np.abs(vectors_from_sites(sites, 500, site_positions(sites, 500))).round()
    for row in distances_m:
        assert dict(zip(*np.unique(row, return_counts=True), strict=True)) == rings_m


def test_places_are_uniform_over_the_hexagons_and_keep_their_distance():
    places = draw_positions(7, 500, np.random.default_rng(0), 70_000)
    distances_m = np.abs(places[:, None] - site_positions(7, 500))
    nearest_m = distances_m.min(axis=1)
    area = np.sqrt(3) / 2 * 500**2 - np.pi * 35**2
    assert 35 <= nearest_m.min() < 36
    assert 285 < nearest_m.max() <= 500 / np.sqrt(3)
    for radius_m in 100, 250:
        assert np.mean(nearest_m < radius_m) == pytest.approx(np.pi * (radius_m**2 - 35**2) / area, abs=0.005)
    assert np.bincount(distances_m.argmin(axis=1)) == pytest.approx(len(places) / 7, rel=0.04)


def test_the_formulas_at_points_worked_out_by_hand():
    distance_m = np.array([100.0, 1000.0, 100.0])  # the breakpoint is at 560 m
    loss_db = urban_macro.path_loss_db(distance_m, np.full(3, 1.5), 3.5, np.array([True, True, False]))
    assert loss_db == pytest.approx([83.14, 109.41, 103.04], abs=0.01)
    chances = urban_macro.los_probability(np.array([10.0, 100, 100]), np.array([1.5, 1.5, 23]))
    assert chances == pytest.approx([1, 0.3477, 0.5708], abs=1e-4)
    assert urban_macro.wall_loss_db(3.5, np.array([False, True])) == pytest.approx([12.70, 26.85], abs=0.01)
    zenith_deg = np.linspace(91, 130, 9)
    phases = np.pi * np.arange(10)[:, None] * (np.cos(np.radians(zenith_deg)) - np.cos(np.radians(102)))
    column_db = 10 * np.log10(np.abs(np.exp(1j * phases).sum(axis=0)) ** 2 / 10)
    element_db = 8 - 12 * ((zenith_deg - 90) / 65) ** 2 - 3
    assert urban_macro.antenna_gain_db(zenith_deg, 32.5, 10) == pytest.approx(element_db + column_db)
    assert urban_macro.antenna_gain_db(90.0, 180.0, 1) == pytest.approx(-22)


def test_each_user_has_its_strongest_cell_and_lies_in_its_true_direction():
    simulator = started({"network.sites": 1, "cell.users": 30})
    users = simulator.user_info()
    assert (simulator.gain_db.argmax(axis=2) == np.arange(3)[:, None]).all()
    assert users["gain_db"] == pytest.approx(simulator.gain_db.max(axis=2))
    azimuths = np.arctan2(users["y_m"], users["x_m"]) - np.radians([[30], [150], [270]])
    assert simulator.world.fading["steering"] == pytest.approx(np.exp(1j * np.pi * np.sin(azimuths)))


def test_a_network_has_one_price_and_its_cells_loads_spread_around_its_own():
    keys = {"traffic.mix": {"ftp3": 1}, "traffic.ftp_interval_ms": 2, "traffic.ftp_file_mbyte": 1e-3}
    simulator = started(keys | {"traffic.load": [0.5, 20], "episode.slots": 400}, seeds=range(4))
    prices = simulator.observations.physical(simulator.latest_observations)["delay_price_w_per_mbit"]
    assert [len(set(row)) for row in prices.reshape(4, 21)] == [1] * 4
    assert len(set(prices)) == 4
    loads = simulator.world.block["packets"].mean(axis=(1, 2)).reshape(4, 21) * 2
    spreads = loads.max(axis=1) / loads.min(axis=1)
    assert (spreads > 2.5).all()
    assert (spreads < 4.3).all()
    assert loads.max() / loads.min() > 6
