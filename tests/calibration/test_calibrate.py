"""`switchenv calibrate`, judged by a replay of the scenario that it prints."""

import json
import tomllib
from pathlib import Path

import pytest
from exports import ENERGY, FULL_LOAD_W, IDLE_W, LOAD, VOLUME, saved, week, with_dropouts

from switchenv import evaluate
from switchenv.evaluation.replay import replay

V1 = "SwitchDFT-Cell-v1"
SMALL = "--set", "cell.chains=8", "--set", "traffic.ftp_file_mbyte=0.05"  # which plays fast and evenly
WEEK = week(capacity_mbps=150)

pytestmark = pytest.mark.usefixtures("short_windows")


@pytest.mark.parametrize("missing", [[], [LOAD], [VOLUME]], ids=["both", "volume", "load"])
def test_full_mimo_draws_the_measured_energy_at_the_logged_load(cli, tmp_path, monkeypatch, missing):
    monkeypatch.setattr("switchenv.calibration.matching.SEARCH_WINDOWS", 48)
    monkeypatch.setattr("switchenv.calibration.matching.FINAL_WINDOWS", 48)
    status, out, _ = cli(
        "calibrate", saved(with_dropouts(WEEK).drop(columns=missing), tmp_path), *SMALL, "--json"
    )
    assert status == 0
    fit = json.loads(out)
    assert fit["idle_w"] == pytest.approx(IDLE_W, rel=0.03)
    assert fit["full_load_w"] == (None if LOAD in missing else pytest.approx(FULL_LOAD_W, rel=0.03))
    scenario = tmp_path / "radio.toml"
    scenario.write_text(fit["scenario"], "utf-8")
    played = replay({}, V1, scenario, reference="full-mimo", windows=48)["policies"]["full-mimo"]
    assert played["mean_power_w"] == pytest.approx(4 * WEEK[ENERGY].mean(), rel=0.05)
    if LOAD not in missing:
        assert played["resource_share"] == pytest.approx(WEEK[LOAD].mean() / 100, rel=0.15)


def test_the_scenario_idles_as_measured_from_any_folder_and_keeps_names_as_text(cli, tmp_path, monkeypatch):
    column = 'x" # \\ [sleep] 東 (Wh)'
    monkeypatch.chdir(tmp_path)
    export = saved(WEEK.rename(columns={ENERGY: column}), Path(), "it's #1 = 東.csv")
    status, out, _ = cli(
        "calibrate", export, *SMALL, "--set", "trace.energy_column=5", "--picture", "fit.png"
    )
    assert (status, Path("fit.png").read_bytes()[:4]) == (0, b"\x89PNG")
    assert tomllib.loads(out)["traffic"]["trace"] == str(tmp_path / export)
    comments = {line.split()[0]: line.partition(" # ")[2] for line in out.splitlines() if " = " in line}
    assert [comments[key].split(":")[0] for key in ("micro_w", "light_w", "chains")] == [
        "measured",
        "assumed",
        "given",
    ]
    (tmp_path / "other").mkdir()
    monkeypatch.chdir("other")
    Path("radio.toml").write_text(
        out.replace("[trace]", "[trace]\nscale = 0") + "[episode]\nslots = 40", "utf-8"
    )
    empty = evaluate({}, V1, "radio.toml", episodes=1, reference="full-mimo")["policies"]["full-mimo"]
    assert empty["mean_power_w"] == pytest.approx(IDLE_W, rel=0.01)


def test_a_sites_energy_gives_a_number_only_on_request_and_with_a_warning(cli, tmp_path):
    export = saved(WEEK.assign(**{ENERGY: 6 * WEEK[ENERGY]}), tmp_path)
    status, out, err = cli("calibrate", export, *SMALL)
    assert (status, out, "like a whole site" in err) == (2, "", True)
    status, out, err = cli("calibrate", export, *SMALL, "--set", f"trace.energy_column={ENERGY}")
    assert status == 0
    assert all("like a whole site" in text for text in (err, out.replace("\n#", "")))


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ("radio.model=field", "leave radio.model unset"),
        ("amplifier.saturation_dbm=56", "lower amplifier.sat"),
        ("trace.traffic_unit=kB", "far too little"),
        ("sleep.light_w=300", "must be at most sleep.micro_w"),
    ],
)
def test_keys_that_rule_out_the_measured_power_are_refused(cli, tmp_path, setting, cause):
    status, out, err = cli("calibrate", saved(WEEK, tmp_path), *SMALL, "--set", setting)
    assert (status, out, cause in err) == (2, "", True)


@pytest.mark.parametrize(("capacity_mbps", "is_far"), [(30, True), (700, False)])
def test_inspect_warns_of_a_load_that_the_traffic_does_not_explain(cli, tmp_path, capacity_mbps, is_far):
    table = week(capacity_mbps=capacity_mbps, days=1)
    facts = json.loads(cli("inspect", saved(table, tmp_path), "--env", V1, "--json")[1])
    assert facts["mean_load"] == pytest.approx(table[LOAD].mean() / 100)
    assert facts["mean_power_w"] == pytest.approx(4 * table[ENERGY].mean())
    assert any("mean load of" in warning for warning in facts["warnings"]) == is_far
