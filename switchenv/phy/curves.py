"""The waveform simulation behind the characterisation: EVM and efficiency at every output backoff."""

import numpy as np
from scipy.interpolate import PchipInterpolator

from switchenv.base.arrays import Floats
from switchenv.phy import efficiency
from switchenv.phy.datasheet_curves import datasheet_curves
from switchenv.phy.distortion import EVM_FLOOR_DB
from switchenv.phy.models import amplifier_model, scenario_datasheet
from switchenv.phy.transmitter import Transmitter, output_backoff_db
from switchenv.phy.waveform import MODULATIONS
from switchenv.scenario import Scenario
from switchenv.scenario.amplifier import Amplifier

_NODES_DB = np.concatenate(
    [[0.03, 0.1, 0.25], np.arange(0.5, 8, 0.5), np.arange(8, 16), [17, 20, 23, 27, 31]]
)


def simulate_curves(scenario: Scenario, backoff_db: Floats) -> Floats:
    """EVM in dB and efficiency, as (2, waveform, modulation, backoff).

    CP-OFDM's samples are Gaussian whatever its QAM, so it is simulated once.
    """
    model = amplifier_model(scenario)

    def curves(waveform: str, modulation: str) -> tuple[Floats, Floats]:
        transmitter = Transmitter(model, scenario.radio, waveform, modulation)
        return sweep(transmitter, scenario.amplifier, backoff_db)

    cp = [curves("cp", "64qam")] * len(MODULATIONS)
    dft = [curves("dft", modulation) for modulation in MODULATIONS]
    simulated = np.moveaxis(np.array([cp, dft]), 2, 0)
    sheet = scenario_datasheet(scenario)
    return datasheet_curves(sheet, backoff_db, simulated[0]) if sheet else simulated


def sweep(transmitter: Transmitter, amplifier: Amplifier, backoff_db: Floats) -> tuple[Floats, Floats]:
    """One signal's EVM in dB and efficiency, interpolated between about 30 drives."""
    rows = [(np.inf, 0.0, 0.0)]
    drives = np.unique(transmitter.drives_near(_NODES_DB))
    for drive in (drives[0] / 10, *drives) if len(drives) < len(_NODES_DB) else drives:
        output = transmitter.amplify(drive)
        if (reached_db := output_backoff_db(output)) < rows[-1][0]:  # a fitted curve may fold back
            v = np.abs(output)
            is_doherty = amplifier.efficiency == "doherty"
            eta = efficiency.doherty(v, amplifier.doherty_peak) if is_doherty else efficiency.class_b(v)
            rows.append((reached_db, transmitter.evm_db(output), np.log(eta)))
    nodes = np.array(rows[:0:-1])
    least_db, most_db = nodes[[0, -1], 0]
    evm, log_eta = PchipInterpolator(nodes[:, 0], nodes[:, 1:])(np.clip(backoff_db, least_db, most_db)).T
    evm = np.where(backoff_db < least_db, 0, np.clip(evm, EVM_FLOOR_DB, 0))
    if amplifier.efficiency == "constant-dc":
        output_w = amplifier.saturation_w * 10 ** (-backoff_db / 10)
        return evm, efficiency.constant_dc(output_w, amplifier.dc_power_w)
    return evm, np.exp(log_eta)
