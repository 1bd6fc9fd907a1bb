"""The numbers of `switchenv paper`, against closed forms, brute force and the paper's own equations."""

import json
import pkgutil
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import typer
from scipy.special import lambertw, logsumexp, ndtr
from typer.testing import CliRunner

from switchenv import aliases
from switchenv.baselines import PowerModel, solve_fp
from switchenv.cli.paper import _print_tables, paper
from switchenv.errors import InputError
from switchenv.paper import claims, coded, maps, optimum, output
from switchenv.paper.columns import where
from switchenv.paper.setting import efficiency_variants, mean_eigenvalues
from switchenv.phy.characterisation import BACKOFF_DB, characterise
from switchenv.phy.mcs import MCS_BETA, MCS_MODULATION, MCS_S10_DB, MCS_SE
from switchenv.scenario import load_scenario

SNR_PER_WATT = 1e-11 / (10 ** ((-174 + 7) / 10 - 3) * 20e6)  # G/(N0·B) at 110 dB
RAYLEIGH = (2.75, 3.5, 0.5)  # the exact means of λ_eff, λ_0 and λ_1 of a 2×2 matrix
CIRCUIT_W = {"simo-cp": 7.9, "simo-dft": 7.9, "mimo-cp": 15.3}


def run(*arguments):
    """Run `switchenv paper` with these arguments."""
    app = typer.Typer()
    app.command()(paper)
    return CliRunner().invoke(app, [str(argument) for argument in arguments], catch_exceptions=False)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Run the command once, at 110 dB of path loss, and return its folder."""
    out = tmp_path_factory.mktemp("paper") / "new" / "[out]"
    result = run("--out", out, "--json", "--set", "channel.path_loss_db=110")
    assert json.loads(result.stdout) == json.loads((out / "results.json").read_text())
    return out


@pytest.fixture(scope="module")
def summary(folder):
    """Return the content of results.json, which must hold no NaN or infinity."""
    return json.loads((folder / "results.json").read_text(), parse_constant=pytest.fail)


@pytest.fixture
def table(folder):
    """Return a function that reads a figure's CSV file."""
    return lambda name: pd.read_csv(folder / f"{name}.csv")


def cap_w(summary, mode):
    """Return a mode's highest power on each chain, at its least backoff."""
    return 10 ** ((14 - summary["min_backoff_db"][mode[5:]]) / 10)


def ru_power_w(summary, mode, se):
    """Return P_RU at a rate by the paper's equations, for an amplifier that draws 9.15 W at its cap."""
    simo, strong, weak = summary["setting"]["eigenvalues"].values()
    tx_w = (2**se - 1) / (SNR_PER_WATT * simo)
    if mode == "mimo-cp":
        mean = (strong + weak) / 2
        product = strong * weak
        tx_w = 2 / (SNR_PER_WATT * product) * (np.sqrt(mean**2 + product * (2**se - 1)) - mean)
    return 9.15 * tx_w / cap_w(summary, mode) + CIRCUIT_W[mode]


def test_every_figure_comes_as_png_pdf_and_csv(folder):
    assert len(list(folder.iterdir())) == 3 * len(output.FIGURES) + 3
    for name in output.FIGURES:
        assert (folder / f"{name}.png").read_bytes().startswith(b"\x89PNG")
        assert (folder / f"{name}.pdf").read_bytes().startswith(b"%PDF")
    assert load_scenario("SwitchDFT-v0", folder / "scenario.toml").channel.path_loss_db == 110


def test_the_evm_curves_cross_the_limit_at_the_least_backoffs(table, summary):
    assert summary["min_backoff_db"] == pytest.approx({"cp": 7.4, "dft": 5.4}, abs=0.1)
    curves = table("evm-backoff")
    for name, backoff_db in summary["min_backoff_db"].items():
        assert np.interp(backoff_db, curves.backoff_db, curves[f"{name}_evm_db"]) == pytest.approx(-31)


def test_the_constellations_have_the_evm_in_their_titles(table):
    curves = table("evm-backoff").set_index("backoff_db")
    for name, points in table("constellations").groupby("waveform"):
        assert len(points.groupby(["sent_i", "sent_q"])) == 64
        error = (points.received_i - points.sent_i) ** 2 + (points.received_q - points.sent_q) ** 2
        assert 10 * np.log10(error.mean()) == pytest.approx(points.evm_db.iloc[0], abs=0.3)
        assert 0 < points.evm_db.iloc[0] - curves[f"{name}_evm_db"][5] < 3  # what fading and noise add


def test_noise_shrinks_the_evm_gain_to_the_papers(table, summary):
    rows = table("evm-gain").query("backoff == 'input' and channel == 'flat'").set_index("snr_db")
    cp, dft = 10 ** (rows.loc[np.inf, ["cp_evm_db", "dft_evm_db"]].to_numpy(float) / 10)
    noise = 10 ** (-rows.index.to_numpy() / 10)
    np.testing.assert_allclose(rows.gain_db, 10 * np.log10((cp + noise) / (dft + noise)), atol=0.06)
    found = summary["evm_gain"]["input_backoff"]
    assert found["without_noise_db"] == pytest.approx(6.4, abs=0.2)
    assert found["snr_db_for_3_db"]["flat"] == pytest.approx(-10 * np.log10(cp - 2 * dft), abs=0.2)


def test_cp_ofdms_papr_is_that_of_a_gaussian_signal(table, summary):
    rows = table("papr").query("9.5 <= papr_db <= 11")
    level = 10 ** (rows.papr_db / 10)
    expected = -np.expm1(-1200 * np.sqrt(np.pi * level / 3) * np.exp(-level))
    np.testing.assert_allclose(rows.cp_share_above, expected, rtol=0.3)
    assert summary["papr_db_at_one_in_a_thousand"] == pytest.approx({"cp": 11.85, "dft": 9.2}, abs=0.25)


def test_the_evm_limit_leaves_the_aclr_limit_unmet(table, summary):
    """Third-order leakage into one side is 6 dB below the distortion in the band, and the guard adds 1 dB."""
    assert summary["aclr_db_at_min_backoff"]["cp"] == pytest.approx(31 + 7, abs=0.5)
    rows = table("aclr")
    for name, backoff_db in summary["min_backoff_db_for_aclr"].items():
        assert np.interp(backoff_db, rows.backoff_db, rows[f"{name}_aclr_db"]) == pytest.approx(45)
        assert backoff_db > summary["min_backoff_db"][name] + 1


def test_the_channel_has_the_mean_eigenvalues_of_rayleigh_fading(summary):
    assert tuple(summary["setting"]["eigenvalues"].values()) == pytest.approx(RAYLEIGH, rel=0.015)


def test_the_power_curves_are_the_papers_and_meet_at_the_crossovers(table, summary):
    for mode, rows in table("crossover").groupby("mode"):
        np.testing.assert_allclose(
            rows.ru_power_w, ru_power_w(summary, mode, rows.se_bit_per_s_hz), rtol=1e-6
        )
        full_load_w = CIRCUIT_W[mode] + 9.15 * (2 if mode == "mimo-cp" else 1)
        assert rows.ru_power_w[rows.within_cap].max() == pytest.approx(full_load_w)
    for mode, expected in ("simo-cp", (8.3421, 17.2973)), ("simo-dft", (9.0632, 17.9140)):
        se, power_w = summary["crossover"][mode].values()
        assert [ru_power_w(summary, m, se) for m in (mode, "mimo-cp")] == pytest.approx([power_w, power_w])
        assert (se, power_w) == pytest.approx(expected, rel=4e-3)


@pytest.mark.parametrize(("policy", "modes"), optimum.POLICIES.items())
@pytest.mark.parametrize("rate", optimum.RATE_READINGS)
def test_the_optimised_curves_match_brute_force(table, summary, policy, modes, rate):
    rows = table("optimised-ee").assign(ru_power_w=table("optimised-power").ru_power_w)
    for row in rows.query("policy == @policy and rate == @rate").iloc[3:-3:7].itertuples():
        reached = []
        for mode in modes:
            top_se = summary["se_at_cap_bit_per_s_hz"][mode]
            if row.se_bit_per_s_hz <= top_se:
                sent = np.linspace(row.se_bit_per_s_hz, top_se, 1 if rate == "exact" else 20_000)
                power_w = ru_power_w(summary, mode, sent)
                best = np.argmax(sent / power_w)
                reached.append((18 * sent[best] / power_w[best], power_w[best], mode))
        *expected, best_mode = max(reached)
        assert [row.ee_mbit_per_j, row.ru_power_w] == pytest.approx(expected, rel=1e-4)
        assert row.mode == best_mode


def test_algorithm_1_climbs_to_lamberts_solution(table, summary):
    rows = table("convergence").query("mode == 'simo-dft'")
    gain = SNR_PER_WATT * summary["setting"]["eigenvalues"]["simo"]
    efficiency = cap_w(summary, "simo-dft") / 9.15
    best_w = (np.exp(1 + lambertw((gain * efficiency * 7.9 - 1) / np.e).real) - 1) / gain
    assert rows.tx_power_w.iloc[[0, -1]].tolist() == pytest.approx([cap_w(summary, "simo-dft") / 2, best_w])
    assert rows.ee_mbit_per_j.is_monotonic_increasing
    assert summary["ee_peak"]["switch-dft"]["se_bit_per_s_hz"] == pytest.approx(np.log2(1 + gain * best_w))


def test_the_capacity_map_is_algorithm_1_on_each_draw(table):
    scenario = load_scenario("SwitchDFT-v0", {"amplifier.efficiency": "class-b"})
    slots = maps.channel_draws(scenario, 100)[0]
    best = {}
    for mode in CIRCUIT_W:
        gains = np.maximum(slots["antenna_0"], slots["antenna_1"])
        if mode == "mimo-cp":
            gains = np.column_stack([slots["mimo_0"], slots["mimo_1"]])
        model = PowerModel.of(mode, scenario)
        best[mode] = [solve_fp(model, 1e-13 * gain).ee_mbit_per_j for gain in gains]
    cp, dft = (np.maximum(best[mode], best["mimo-cp"]).mean() for mode in ("simo-cp", "simo-dft"))
    cells = table("gain-ee").set_index(["rate_model", "efficiency", "delay_spread_ns", "path_loss_db"])
    cell = cells.loc["capacity", "class-b", 100, 130]
    assert cell.mimo_cp_best_ee_mbit_per_j == pytest.approx(np.mean(best["mimo-cp"]), rel=1e-4)
    assert cell.switch_best_ee_gain_percent == pytest.approx(100 * (dft / cp - 1), abs=0.01)


@pytest.mark.parametrize("wave", [0, 1])
def test_the_link_models_map_matches_brute_force(table, wave):
    scenario = load_scenario("SwitchDFT-v0", {"amplifier.efficiency": "doherty"})
    curves = characterise(scenario)
    slots, subbands = maps.channel_draws(scenario, 300)
    gains = subbands[np.arange(len(slots)), (slots["antenna_1"] > slots["antenna_0"]).astype(int)]
    top_se, best_ee = np.zeros((2, len(slots)))
    limits = [(0.175, 1.3262), (0.125, 2.5703), (0.08, 5.5547), (0.035, 7.4063)]
    for m, (limit, most_se) in enumerate(limits):
        evm = 10 ** (curves.evm_db[wave, m] / 20)
        for i in np.flatnonzero(evm <= limit)[:40:4]:
            power_w = 10 ** ((14 - BACKOFF_DB[i] - np.arange(0, 15, 0.25)[:, None]) / 10)
            sinr = 0.1 * SNR_PER_WATT * power_w[..., None] * gains
            if wave:
                sinr = 1 / np.mean(1 / (1 + sinr), axis=2, keepdims=True) - 1
            se = np.log2(1 + sinr / (1 + evm[i] ** 2 * sinr) / 10**0.2).mean(axis=2).clip(max=most_se)
            ee = 18 * se / (power_w / curves.efficiency[wave, m, i] + 7.9)
            top_se = np.maximum(top_se, se[0])
            best_ee = np.maximum(best_ee, ee.max(axis=0))
    name = ("simo_cp", "simo_dft")[wave]
    cell = "rate_model == 'lmmse' and delay_spread_ns == 300 and path_loss_db == 120"
    found_ee = table("gain-ee").query(f"{cell} and efficiency == 'doherty'")[f"{name}_best_ee_mbit_per_j"]
    found_se = table("gain-rate").query(cell)[f"{name}_top_rate_bit_per_s_hz"]
    assert (found_se.item(), found_ee.item()) == pytest.approx((top_se.mean(), best_ee.mean()), rel=2e-3)


def test_the_link_model_keeps_dfts_top_rate_but_takes_its_ee_on_selective_channels(table):
    ee = table("gain-ee").query("efficiency == 'doherty' and delay_spread_ns >= 100")
    gains = ee.groupby("rate_model").simo_best_ee_gain_percent
    assert gains.min()["capacity"] > 0 > gains.max()["lmmse"]
    assert gains.min()["lmmse"] == pytest.approx(-7, abs=1)
    rates = table("gain-rate").query("rate_model == 'lmmse' and path_loss_db >= 110")
    for _, row in rates.groupby("delay_spread_ns"):
        assert row.simo_top_rate_gain_percent.is_monotonic_increasing
        assert row.simo_top_rate_gain_percent.iloc[0] > 2


@pytest.mark.parametrize("mode", range(4))
def test_the_coded_link_matches_brute_force_on_the_channel_matrices(mode):
    rng = np.random.default_rng(mode)
    snrs = 10 ** np.arange(-2, 4, 0.07)
    h = rng.normal(0, 0.5**0.5, (10, 2, 2, 2)) @ [1, 1j]
    gram = h.conj().swapaxes(1, 2) @ h
    subbands = np.array([[gram[:, 0, 0].real, gram[:, 1, 1].real, np.linalg.det(gram).real]], np.float32)
    one = snrs[:, None] * gram[:, 1, 1].real
    error = np.linalg.inv(np.eye(2) + snrs[:, None, None, None] * gram).diagonal(0, 2, 3).real
    beams = h[..., :1] + h[..., 1:] * np.exp(2j * np.pi * np.arange(720) / 720)
    sinrs = [
        one,
        1 / np.mean(1 / (1 + one), axis=1, keepdims=True) - 1,
        (1 / error - 1).reshape(len(snrs), -1),
        snrs[:, None] * (abs(beams) ** 2).sum(axis=1).max(axis=1),
    ][mode]
    sinrs = sinrs / (1 + 1e-3 * sinrs)
    expected = np.zeros((4, len(snrs)))
    for mcs, modulation in enumerate(MCS_MODULATION):
        for copies in (1, 2, 4, 8) if modulation == 0 else (1,):
            effective = -MCS_BETA[mcs] * logsumexp(-copies * sinrs / MCS_BETA[mcs], 1, 1 / sinrs.shape[1])
            success = ndtr((10 * np.log10(effective) - MCS_S10_DB[mcs] + 0.22) / 0.17)
            expected[modulation] = np.maximum(expected[modulation], MCS_SE[mcs] / copies * success)
    found = [
        coded.goodputs(mode, coded.schemes_of(m), 1e-3, snrs, subbands, np.array([1]))[0] for m in range(4)
    ]
    np.testing.assert_allclose(found, expected * (2 if mode == 2 else 1), atol=3e-3)


@pytest.mark.parametrize(
    ("case", "at_30_ns", "at_300_ns"),
    [
        (("crest-reduction", "doherty", "tracking"), [1, 0, 1], [-3, -3, -1]),
        (("crest-reduction", "doherty", "fixed"), [-2, -2, 0], [-6, -6, -4]),
        (("crest-reduction", "class-b", "tracking"), [3, 4, 7], [0, 0, 5]),
        (("no-predistortion", "doherty", "tracking"), [2, 3, 11], [-2, -1, 10]),
    ],
)
def test_the_legal_transmitters_gains_are_those_of_an_independent_study(table, case, at_30_ns, at_300_ns):
    """Beyond 130 dB the gain depends on what is sent below the lowest MCS; the next test covers that."""
    names = ["transmitter", "efficiency", "supply", "delay_spread_ns", "path_loss_db"]
    gains = table("gain-legal").set_index(names).dft_gain_percent
    for spread_ns, expected in (30, at_30_ns), (300, at_300_ns):
        for loss_db, gain in zip((110, 120, 130), expected, strict=True):
            assert gains[*case, spread_ns, loss_db] == pytest.approx(gain, abs=1.5)


def test_on_a_weak_link_the_gain_is_that_of_more_power_and_a_beam_takes_most_of_it(table, summary):
    """The rate is then nearly proportional to the power, so the EE is that power over the radio's."""
    curves = characterise(load_scenario("SwitchDFT-Traffic-v0", {"radio.aclr_limit_db": 45}))
    ee = []
    for name, least_db in summary["legal"]["min_backoff_db"]["no-predistortion"].items():
        power_w = 10 ** ((14 - least_db["qpsk"]) / 10)
        ee.append(power_w / (7.9 + power_w / curves.efficiency_at(name, "qpsk", least_db["qpsk"])))
    rows = table("gain-legal").query("transmitter == 'no-predistortion' and efficiency == 'doherty'")
    rows = rows.query("path_loss_db == 140")
    np.testing.assert_allclose(rows.dft_gain_percent, 100 * (ee[1] / ee[0] - 1), rtol=0.15)
    assert (rows.switch_with_beam_gain_percent < 0.6 * rows.switch_gain_percent).all()


def test_the_spectra_leak_what_their_legends_say_and_only_dfts_meets_the_limit(table):
    groups = table("spectra").groupby(["transmitter", "waveform"])
    assert len(groups) == 4
    for (_, name), rows in groups:
        beside = rows.density_db[rows.frequency_mhz.abs().between(11, 29)]
        aclr_db = -10 * np.log10(np.mean(10 ** (beside / 10)))
        assert aclr_db == pytest.approx(rows.aclr_db.iloc[0], abs=0.3)
        assert 45 < aclr_db + 0.3 < 46 if name == "dft" else aclr_db < 40


def test_the_docs_map_every_equation_to_code_that_exists():
    page = (Path(__file__).parents[2] / "docs" / "paper.md").read_text(encoding="utf-8")
    rows = [line.split("|") for line in page.split("## Equations")[1].split("\n## ")[0].splitlines()]
    numbers = set()
    for _, equations, _, functions, _ in [row for row in rows if len(row) == 5][2:]:
        cited = [int(number) for number in re.findall(r"\((\d+)", equations)]
        numbers.update(range(cited[0], cited[-1] + 1) if cited else ())
        for name in re.findall(r"`([^`]+)`", functions):
            if "." in name:
                parent, name = f"switchenv.{name}".rsplit(".", 1)
            assert hasattr(pkgutil.resolve_name(parent), name), f"{parent}.{name}"
            moved = tuple(f"switchenv.{old}." for old in aliases.MOVED | aliases.MOVED_PACKAGES)
            assert not f"{parent}.".startswith(moved), f"{parent} is the path of an earlier release"
    assert numbers == set(range(1, 26))


def test_every_claim_but_the_3_db_holds_under_each_efficiency_model(table, summary, capsys):
    verdicts = table("claims").pivot(index="id", columns="efficiency", values="holds")
    assert verdicts.shape == (6, 3)
    assert not verdicts.loc["evm-gain"].any()
    assert verdicts.drop("evm-gain").all(axis=None)
    _print_tables(summary)
    assert capsys.readouterr().out.count("does not hold") == 3


def test_the_claims_fail_for_a_radio_on_which_they_are_false(monkeypatch):
    """DFT-s-OFDM has the worse amplifier, and the second chain a poor one but no circuits of its own."""
    models = {
        "simo-cp": [PowerModel(1, 0.7, 8, 5)],
        "simo-dft": [PowerModel(1, 0.5, 8, 5)],
        "mimo-cp": [PowerModel(2, 0.005, 8, 5)],
    }
    monkeypatch.setattr(optimum, "power_models", lambda scenario: models)
    judged = claims.check_claims(
        load_scenario("SwitchDFT-v0", {"channel.path_loss_db": [110, 116]}), RAYLEIGH, 3.2
    )
    assert {row["id"] for row in judged if row["holds"]} == {"evm-gain", "less-backoff"}
    assert judged[3]["fails_at_path_loss_db"] == list(range(110, 117))


def test_one_stream_has_no_crossover_when_simo_is_always_cheaper():
    scenario = load_scenario("SwitchDFT-v0", {"channel.tx_correlation": 1})
    problem = optimum.Problem(scenario, 110, mean_eigenvalues(scenario))
    assert claims.later_crossover(problem).measured.startswith("none against")
    assert np.isfinite(problem.mode_powers()["ru_power_w"]).all()


def test_a_data_sheet_is_searched_for_its_best_backoff(tmp_path):
    (tmp_path / "pa.csv").write_text("Backoff (dB),Efficiency (%)\n3,30\n8,30\n9,60\n12,30\n")
    scenario = load_scenario("SwitchDFT-v0", {"amplifier.datasheet": tmp_path / "pa.csv"})
    assert list(efficiency_variants(scenario)) == ["datasheet"]
    rows = where(optimum.Problem(scenario, 110, RAYLEIGH).optimised(), rate="exact", policy="switch-cp")
    low = rows["se_bit_per_s_hz"] < 6
    expected_w = (2 ** rows["se_bit_per_s_hz"][low] - 1) / (2.75 * SNR_PER_WATT) / 0.6 + 7.9
    np.testing.assert_allclose(rows["ru_power_w"][low], expected_w)


def test_earlier_results_are_never_overwritten(folder, tmp_path, monkeypatch):
    with pytest.raises(InputError, match=r"already holds constellations\.png"):
        run("--out", folder)
    with pytest.raises(InputError, match="is not a folder that can be written"):
        run("--out", folder / "claims.csv" / "inside")
    monkeypatch.chdir(tmp_path)
    (tmp_path / "paper" / "1").mkdir(parents=True)
    assert output.choose_folder(None).parts == ("paper", "2")


def test_an_unreachable_limit_stops_before_anything_is_written(tmp_path):
    with pytest.raises(InputError, match="its best EVM is"):
        run("--out", tmp_path / "out", "--set", "radio.evm_limit_db=-120")
    assert not list(tmp_path.iterdir())
