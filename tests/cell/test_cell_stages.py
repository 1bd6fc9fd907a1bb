"""A step's two halves, played apart as cells that disturb each other need them."""

import copy

import numpy as np
import pytest
from cells import FULL_BUFFERS, V1, Arrivals, at_snr, started, step

from switchenv.cell.step.modes import CP, DECISION
from switchenv.cell.step.plan import PLAN
from switchenv.cell.step.planning import plan_step
from switchenv.cell.step.reception import receive_step
from switchenv.cell.step.state import OUTCOME, Cell
from switchenv.cell.step.transmission import WorldStep

CHAIN_W = 10 ** (1.4 - 0.7)  # 44 dBm at 7 dB of backoff


def after_the_ssb(keys, envs=1, source=FULL_BUFFERS):
    simulator = started(keys, envs, traffic_source=source)
    for _ in range(2):
        step(simulator, "micro-sleep")
    return simulator


def plan_all_then_receive_all(simulator, chains, users, interference_db=None):
    """The next step of a copy of each cell, with one scratch for all and a plan for each."""
    simulator = copy.deepcopy(simulator)
    world = simulator.world
    radio = simulator._radio[0]
    scratch = simulator._scratch[0][0]
    cells = [Cell(*parts) for parts in zip(*simulator._cells, strict=True)]
    user_steps = world.block[:, cells[0].state.clock]
    decision = np.array([(CP, chains, users, 7.0, 0)], DECISION)[0]
    plans = np.zeros(len(cells), PLAN)
    outcomes = np.zeros(len(cells), OUTCOME)
    for i, cell in enumerate(cells):
        now = WorldStep(user_steps[i], world.fading[i], world.cache, i)
        plan_step(radio, scratch, cell, now, decision, plans[i], outcomes[i])
    assert not outcomes["delivered_bits"].any()
    if interference_db is not None:
        plans["grants"]["interference_db"] = interference_db
    for i, cell in enumerate(cells):
        receive_step(radio, scratch, cell, user_steps[i], plans[i], outcomes[i])
    return plans, outcomes


def test_cells_that_all_plan_before_any_receives_play_as_lone_ones():
    simulator = after_the_ssb({}, envs=3, source=Arrivals(8e3))
    plans, outcomes = plan_all_then_receive_all(simulator, 16, 2)
    assert (plans["granted"] > 2).all()
    assert outcomes.tolist() == step(simulator, "cp", chains=16, users=2, backoff_db=7.0)[2].tolist()


def test_a_plan_says_when_and_how_strongly_the_cell_radiates():
    simulator = after_the_ssb(at_snr(10), source=Arrivals(8e3))
    [plan], [outcome] = plan_all_then_receive_all(simulator, 16, 1)
    grants = plan["grants"][: plan["granted"]]
    assert plan["first_symbol"] == 2  # the change of chains comes first
    assert plan["radiated_w"] == pytest.approx(16 * CHAIN_W)
    assert plan["symbols"] == outcome["active_symbols"] == grants["symbols"].sum()
    assert grants["first_symbol"].tolist() == (2 + grants["symbols"].cumsum() - grants["symbols"]).tolist()


def test_an_ssb_radiates_its_mean_power_throughout_its_steps():
    [plan], _ = plan_all_then_receive_all(started(), 16, 1)
    assert (plan["granted"], plan["first_symbol"], plan["symbols"]) == (0, 0, 28)
    assert plan["radiated_w"] == pytest.approx(64 * CHAIN_W * 240 / 3276 * 48 / 56)


def test_a_plan_counts_only_downlink_symbols():
    simulator = started(V1, traffic_source=FULL_BUFFERS)
    spans = []
    for _ in range(5):
        [plan], _ = plan_all_then_receive_all(simulator, 16, 1)
        spans.append((plan["first_symbol"], plan["symbols"]))
        step(simulator, "micro-sleep")
    assert spans == [(0, 28), (0, 24), (2, 12), (2, 26), (2, 8)]


def test_unexpected_interference_lowers_the_sinr_and_leaves_the_mcs():
    simulator = after_the_ssb({"link.layers": 1, **at_snr(-15)}, envs=4)
    quiet_plans, quiet = plan_all_then_receive_all(simulator, 16, 1)
    loud_plans, loud = plan_all_then_receive_all(simulator, 16, 1, interference_db=10.0)
    assert loud["sinr_db"] == pytest.approx(quiet["sinr_db"] - 10, abs=0.1)
    assert loud_plans["grants"]["mcs"].tolist() == quiet_plans["grants"]["mcs"].tolist()
    assert loud["energy_j"].tolist() == quiet["energy_j"].tolist()
    assert loud["block_errors"].all()


def test_expected_interference_lowers_the_mcs_and_leaves_the_sinr():
    simulator = after_the_ssb({"link.layers": 1, **at_snr(-15)}, envs=4)
    bold_plans, bold = plan_all_then_receive_all(simulator, 16, 1)
    simulator._cells.users["expected_interference_db"] = 6.0
    wary_plans, wary = plan_all_then_receive_all(simulator, 16, 1, interference_db=0.0)
    assert (wary_plans["grants"]["mcs"][:, 0] < bold_plans["grants"]["mcs"][:, 0]).all()
    assert wary["sinr_db"] == pytest.approx(bold["sinr_db"], abs=0.01)
