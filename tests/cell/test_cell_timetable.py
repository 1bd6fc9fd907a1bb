"""The TDD radio: its slots, its listening, and the sleep that these leave it."""

import gymnasium
import numpy as np
import pytest
from cells import FULL_BUFFERS, V1, Arrivals, always, at_snr, cell_scenario, generators, play, started, step
from playing import CELL, CELL_V1

from switchenv import InputError, evaluate, load_scenario
from switchenv.cell.simulator import CellSimulator
from switchenv.cell.step.empty_cell import empty_cell_w
from switchenv.cell.step.modes import DEEP_SLEEP, LIGHT_SLEEP, MICRO_SLEEP
from switchenv.cell.step.state import ENERGY_PARTS
from switchenv.cell.world.overload import peak_rate_mbps

BURST_J = 1.756
OCCASION_J = 0.465  # a slot at 620 W, and one at 310 W
PATTERN = "radio.tdd_pattern"
PERIOD = "cell.sync_period_ms"
ACCESS_PERIOD = "cell.access_period_ms"
ACCESS_OFFSET = "cell.access_offset_ms"


def light_j(steps):
    return 0.51 + 0.14 * steps


@pytest.mark.parametrize(
    ("keys", "cycle_ms", "cycle_j"),
    [
        ({}, 20, 20 * 0.2555),
        ({PERIOD: 5}, 5, BURST_J + OCCASION_J + 2 * 0.31),
        ({PERIOD: 160}, 160, BURST_J + OCCASION_J + 5.6 + 157 * 0.0056),
        ({PATTERN: "D"}, 20, BURST_J + light_j(18)),
        ({PATTERN: "DDDS"}, 20, BURST_J + light_j(18)),
        ({PATTERN: "DDDDDDDSUU"}, 20, BURST_J + 2 * 0.31 + OCCASION_J + light_j(15)),
        ({PATTERN: "DDDDDDU", PERIOD: 35}, 35, BURST_J + 0.31 + OCCASION_J + light_j(31)),
        ({ACCESS_OFFSET: 10}, 20, BURST_J + light_j(10) + OCCASION_J + light_j(7)),
        ({ACCESS_PERIOD: 10}, 20, BURST_J + 2 * OCCASION_J + light_j(9) + light_j(7)),
        ({ACCESS_PERIOD: 40}, 40, 2 * BURST_J + OCCASION_J + light_j(17) + light_j(18)),
        ({"cell.sync_ms": 3, ACCESS_OFFSET: 0}, 20, BURST_J + OCCASION_J + light_j(17)),
        ({"cell.sync_ms": 3}, 20, BURST_J + 2 * 0.31 + OCCASION_J + light_j(15)),
        ({"sleep.listen_w": 400}, 20, BURST_J + 0.2 + 0.155 + light_j(17)),
    ],
)
def test_the_empty_cell_draws_what_its_parts_add_up_to(keys, cycle_ms, cycle_j):
    simulator = started(V1 | keys | {"episode.slots": cycle_ms}, traffic_source=Arrivals())
    power_w = play(simulator, always(simulator, "deep-sleep"))[1]["ru_power_w"].mean()
    assert power_w == pytest.approx(1000 * cycle_j / cycle_ms, abs=0.06)
    assert empty_cell_w(simulator.scenario) == pytest.approx(power_w)


def test_the_field_radio_listens_at_its_idle_power_with_no_chain_muted():
    keys = {"radio.model": "field", "episode.slots": 20}
    simulator = started(V1 | keys, traffic_source=Arrivals())
    outcomes = play(simulator, always(simulator, "cp", chains=1))[1][:, 0]
    assert outcomes["energy_uplink_j"].sum() == pytest.approx((550 + 64 * 2.53) / 2000)
    assert (outcomes["chains"][2:] == 1).all()
    expected_w = empty_cell_w(cell_scenario(keys)) + 63 * 2.53 / 40
    assert empty_cell_w(simulator.scenario) == pytest.approx(expected_w)
    assert outcomes["ru_power_w"].mean() == pytest.approx(expected_w)


def one_packet(at_step, modes, keys=None):
    """The outcomes of these modes in a cell in which one packet arrives, whose first try succeeds."""
    keys = V1 | {"cell.users": 1, **at_snr(20)} | (keys or {})
    simulator = started(keys, traffic_source=Arrivals(script={(at_step, 0): 320}))
    return np.array([step(simulator, mode)[2][0] for mode in modes])


@pytest.mark.parametrize(("sent", "acknowledged"), [(2, 4), (3, 4), (4, 4), (5, 7), (6, 7), (7, 9)])
def test_the_radio_stays_awake_until_the_first_uplink_slot_after_its_data(sent, acknowledged):
    outcomes = one_packet(sent, ["cp"] * (sent + 1) + ["light-sleep"] * 5)
    assert outcomes["delivered_bits"][sent] == 320
    assert np.flatnonzero(outcomes["listened"]).max() == acknowledged
    assert (outcomes["mode"] == LIGHT_SLEEP).argmax() == acknowledged + 1


@pytest.mark.parametrize(("deep_from_light", "mode"), [(False, LIGHT_SLEEP), (True, DEEP_SLEEP)])
def test_deep_sleep_is_entered_only_from_the_awake_state(deep_from_light, mode):
    keys = {PERIOD: 160, "sleep.deep_from_light": deep_from_light}
    assert one_packet(99, ["light-sleep"] * 4 + ["deep-sleep"] * 9, keys)["mode"][4:].tolist() == [mode] * 9


def test_a_late_packet_costs_five_joules():
    outcomes = one_packet(3, ["light-sleep"] * 6, {"traffic.deadline_ms": 2})
    assert outcomes["drop_cost_j"].sum() == pytest.approx(5 + 10 * 320e-6)


def test_a_burst_that_starts_later_takes_the_occasions_along():
    simulator = started(V1 | {"episode.slots": 40}, 2, traffic_source=Arrivals())
    simulator._cells.state["sync_offset"][1] = 15
    outcomes = play(simulator, always(simulator, "light-sleep"))[1]
    assert np.flatnonzero(outcomes["sync"][:, 1]).tolist() == [15, 16, 35, 36]
    assert np.array_equal(outcomes["energy_j"][15:, 1], outcomes["energy_j"][:25, 0])


def other_numerology(spacing_khz):
    return {"radio.spacing_khz": spacing_khz, "radio.subcarriers": 1200, "amplifier.crest_reduction": False}


def random_timetable(seed):
    """The keys of a cell with any pattern, numerology, burst and occasions."""
    rng = np.random.default_rng(seed)

    def pick(*values):
        return values[rng.integers(len(values))]

    pattern = pick("DD", "DS", "SU", "UD") + "".join(rng.choice(list("DDSU"), rng.integers(9)))
    access_ms = pick(None, None, 1, 7, 30)
    return V1 | {
        PATTERN: pattern,
        PERIOD: len(pattern) * pick(3, 4, 8),
        ACCESS_PERIOD: access_ms,
        ACCESS_OFFSET: pick(None, int(rng.integers(access_ms or 6))),
        **pick({}, {}, {}, other_numerology(15), other_numerology(60)),
        "radio.model": pick("tr38864", "tr38864", "field"),
        "radio.special_symbols": pick(1, 6, 10),
        "cell.sync_ms": pick(1, 2, 4),
        "cell.sync_symbols": 0 if pattern[0] != "D" else 14,
        "cell.users": pick(1, 5),
        "cell.chains": pick(1, 8),
        "sleep.light_wake_ms": pick(1, 3),
        "sleep.deep_wake_ms": pick(3, 7),
        "channel.path_loss_db": (100, 125),
        "traffic.mix": {"ftp3": 1},
        "traffic.load": pick(15, 40),
        "traffic.ftp_file_mbyte": pick(0.001, 0.03),
        "traffic.ftp_deadline_ms": pick(3, 12),
        "episode.slots": 200,
    }


class Slots:
    """A scenario's slots and occasions, written out one by one as the specification has them."""

    def __init__(self, scenario):
        radio, cell = scenario.radio, scenario.cell
        self.per_step = round(radio.spacing_khz / 15)
        self.letters = radio.tdd_pattern * 2000
        self.symbols = {"D": 14, "S": radio.special_symbols, "U": 0}
        if cell.access_period_ms is None and cell.access_offset_ms is None:
            times = range(cell.sync_ms, 400, cell.sync_period_ms)
        else:
            times = range(cell.access_offset_ms or 0, 400, cell.access_period_ms or cell.sync_period_ms)
        # The timetable has always run, so the last times before the episode count too.
        lead = len(radio.tdd_pattern) * 20
        times = range(times.start - lead // times.step * times.step, times.stop, times.step)
        found = {self.letters.find("U", (time + lead) * self.per_step) for time in times} - {-1}
        self.occasions = {slot - lead * self.per_step for slot in found}

    def of_step(self, clock):
        """Each slot's number and downlink symbols, or None for an uplink slot."""
        slots = range(clock * self.per_step, (clock + 1) * self.per_step)
        return {
            slot: None if self.letters[slot] == "U" else self.symbols[self.letters[slot]] for slot in slots
        }

    def steps_to(self, clock, wanted):
        return next((k for k in range(200) if any(map(wanted, self.of_step(clock + k)))), 1000)


def listened_slots(slots, clock, outcome, owed, switch_symbols):
    """Play a step's slots in order. Return how many the radio must listen in, and whether it then owes."""
    has_backlog = outcome["backlog_bits"] + outcome["delivered_bits"] + outcome["dropped_bits"] > 0
    is_awake = outcome["mode"] <= MICRO_SLEEP
    data = range(switch_symbols, switch_symbols + outcome["active_symbols"])
    count = passed = 0
    for slot, symbols in slots.of_step(clock).items():
        if symbols is None:
            count += slot in slots.occasions or owed or (has_backlog and is_awake)
            owed = False
        else:
            owed |= any(symbol in data for symbol in range(passed, passed + symbols))
            passed += symbols
    assert not data or data.stop <= passed
    return count, owed and "U" in slots.letters


@pytest.mark.filterwarnings("ignore:overload")
@pytest.mark.parametrize("seed", range(24))
def test_no_action_escapes_the_timetable(seed):
    """One cell under random actions, against its slots played one by one."""
    scenario = cell_scenario(random_timetable(seed))
    simulator = CellSimulator(scenario, 1, "multidiscrete")
    observation = simulator.reset(generators(1, seed))[0]
    rng, slots, codec = np.random.default_rng(seed), Slots(scenario), simulator.codec
    listen_w = 550 + 2.53 * scenario.cell.chains if scenario.radio.model == "field" else 620
    owed, last_listened, balance, sent_bits = False, -1, 0, 0
    for clock in range(200):
        seen = simulator.observations.physical(observation)
        mode = rng.choice(codec.modes, p=[0.4, 0.1, 0.1, 0.2, 0.2])
        chains = int(rng.choice(codec.chains))
        observations, _, [outcome] = step(simulator, mode, chains, int(rng.integers(1, 5)), 12.0)
        observation = observations[0]
        assert observation in simulator.observations.space()

        age = clock - last_listened if "U" in slots.letters else 2
        assert seen["report_age_ms"] == outcome["report_age_ms"] == age
        assert seen["downlink_symbols"] == sum(filter(None, slots.of_step(clock).values()))
        assert seen["uplink_in_ms"] == slots.steps_to(clock, lambda slot: slots.letters[slot] == "U")
        assert seen["access_in_ms"] == slots.steps_to(clock, slots.occasions.__contains__)
        assert seen["ack_owed"] == owed
        assert outcome["sync"] == (clock % scenario.cell.sync_period_ms < scenario.cell.sync_ms)
        if owed or outcome["sync"] or not seen["access_in_ms"]:
            assert outcome["mode"] <= MICRO_SLEEP
            assert not seen["light_sleep"] + seen["deep_sleep"]
        assert not (seen["light_sleep"] and outcome["mode"] == DEEP_SLEEP)

        count, owed = listened_slots(slots, clock, outcome, owed, 2 * (chains != seen["chains"]))
        assert outcome["listened"] == (count > 0)
        assert outcome["energy_uplink_j"] == pytest.approx(listen_w * count / slots.per_step / 1000)
        last_listened = clock if count else last_listened

        parts_j = [outcome[f"energy_{part}_j"] for part in ENERGY_PARTS]
        assert min(parts_j) >= 0
        assert sum(parts_j) == pytest.approx(outcome["energy_j"])
        balance += outcome["offered_bits"] - outcome["delivered_bits"] - outcome["dropped_bits"]
        assert balance == outcome["backlog_bits"]
        sent_bits += outcome["delivered_bits"]
    assert sent_bits


@pytest.mark.parametrize("env_id", [CELL, CELL_V1])
def test_either_id_takes_either_pattern(env_id):
    names = {}
    for pattern in "d", "dddsu":
        env = gymnasium.make(env_id, scenario={PATTERN: pattern}).unwrapped
        names[pattern] = env.observation_names
        env.reset(seed=0)
        infos = [env.step(env.encode_action("light-sleep"))[4] for _ in range(40)]
        assert sum(info.get("listened", 0) for info in infos) == 2 * ("u" in pattern)
    assert (len(names["d"]), len(names["dddsu"])) == (37 if env_id == CELL else 44, 44)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({PATTERN: ""}, "radio.tdd_pattern = '': must be a row of the letters D, S and U"),
        ({PATTERN: "DDXSU"}, "radio.tdd_pattern = 'DDXSU': must be a row"),
        ({PATTERN: 5}, "radio.tdd_pattern = 5"),
        ({PATTERN: "UU"}, "radio.tdd_pattern = 'UU': must have a slot to send in"),
        ({PATTERN: "DDDDSU"}, "cell.sync_period_ms = 20 must be a multiple of 3, .* radio.tdd_pattern"),
        ({PERIOD: 12}, "cell.sync_period_ms = 12 must be a multiple of 5, .* lasts 2.5 ms"),
        ({PATTERN: "DDSU"}, "cell.sync_symbols must be at most 38 .* radio.tdd_pattern = 'DDSU'"),
        ({PATTERN: "DDDDUUUUUU", PERIOD: 5}, "radio.tdd_pattern = 'DDDDUUUUUU' leaves no downlink symbol"),
        ({"radio.special_symbols": 15}, "radio.special_symbols = 15"),
        ({ACCESS_PERIOD: 0}, "cell.access_period_ms = 0"),
        ({ACCESS_OFFSET: -1}, "cell.access_offset_ms = -1"),
        ({ACCESS_OFFSET: 20}, "cell.access_offset_ms = 20 must be less than cell.sync_period_ms"),
        ({ACCESS_OFFSET: 10, ACCESS_PERIOD: 10}, "cell.access_offset_ms = 10 .* cell.access_period_ms"),
    ],
)
def test_a_timetable_that_makes_no_sense_is_refused_by_its_key(keys, message):
    with pytest.raises(InputError, match=message):
        load_scenario(CELL_V1, keys)


def test_the_peak_rate_and_the_metrics_count_downlink_symbols():
    ratio = peak_rate_mbps(load_scenario(CELL_V1)) / peak_rate_mbps(load_scenario(CELL))
    assert ratio == pytest.approx((4 * 104 - 52) / (18 * 28))
    scenario = {"episode.slots": 23, "cell.users": 1, "cell.chains": 4, "link.harq_tries": 1}
    policies = {"busy": lambda observation: [0, 2, 0, 8, 0]}
    results = evaluate(policies, CELL_V1, scenario, episodes=1, traffic_source=FULL_BUFFERS)
    busy = results["policies"]["busy"]
    assert busy["resource_share"] == pytest.approx((4 * 104 - 52 + 14) / (4 * 104 + 66))
    assert busy["power_breakdown_w"]["uplink"] == pytest.approx(9 * 310 / 23)
    assert sum(busy["power_breakdown_w"].values()) == pytest.approx(busy["mean_power_w"])


def test_a_log_gives_both_versions_the_same_users(tmp_path):
    rows = (f"{10 * row},u{user},{user + 1},{5 * user}\n" for row in range(20) for user in range(3))
    (log := tmp_path / "log.csv").write_text("time_ms,ue,rate_mbps,snr_db\n" + "".join(rows))
    keys = {"traffic.trace": log, "channel.trace": log, "trace.part": "all", "episode.slots": 100}
    played = []
    for env_id in CELL, CELL_V1:
        env = gymnasium.make(env_id, scenario=keys).unwrapped
        env.reset(seed=0)
        infos = [(env.step(env.encode_action("cp", users=3)), env.user_info())[1] for _ in range(100)]
        played.append({key: np.array([info[key] for info in infos]) for key in infos[0]})
    old, new = played
    assert np.array_equal(old["offered_bits"], new["offered_bits"])
    assert np.array_equal(old["gain_db"], new["gain_db"])
    assert new["delivered_bits"].sum() > 0.9 * new["offered_bits"].sum() > 0
