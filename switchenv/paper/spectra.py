"""The two waveforms' spectra at one backoff, against the ACLR limit."""

import numpy as np

from switchenv.paper.setting import Columns, aclr_limit_db, legal_variants, stacked
from switchenv.phy.characterisation import BACKOFF_DB, characterise
from switchenv.phy.distortion import power_spectrum, spectrum_aclr_db
from switchenv.phy.models import amplifier_model
from switchenv.phy.transmitter import Transmitter, channel_bins, leakage_fft_size
from switchenv.phy.waveform import MODULATIONS, WAVEFORMS, subcarrier_indices
from switchenv.scenario import Scenario

_POINTS = 400


def spectra(scenario: Scenario) -> Columns:
    """Power density over that in the band, at the least backoff at which DFT-s-OFDM meets the ACLR limit.

    Where it never does, the backoff is the one of its best ACLR.
    """
    parts = []
    for transmitter, legal in legal_variants(scenario).items():
        if legal.amplifier.crest_reduction:
            continue  # it clips each waveform until it just meets the limit, so their leakage is the same
        radio, model = legal.radio, amplifier_model(legal)
        curve = WAVEFORMS.index("dft"), MODULATIONS.index(radio.modulation)
        aclr_db = characterise(legal).best_aclr_db[curve]
        backoff_db = BACKOFF_DB[np.minimum(aclr_db, aclr_limit_db(scenario)).argmax()]
        for name in WAVEFORMS:
            chain = Transmitter(model, radio, name, radio.modulation, fft_size=leakage_fft_size(radio))
            case = {"transmitter": transmitter, "waveform": name, "backoff_db": backoff_db}
            parts.append(case | _spectrum(chain, backoff_db))
    return stacked(parts)


def _spectrum(chain: Transmitter, backoff_db: float) -> Columns:
    radio = chain.radio
    power = power_spectrum(np.fft.fft(chain.amplify(chain.drive_for(backoff_db))))
    density = np.fft.fftshift(power) / power[subcarrier_indices(radio.subcarriers)].mean()
    frequency_mhz = subcarrier_indices(len(power)) * radio.spacing_khz * 1e-3
    points = min(_POINTS, len(power))
    frequency_mhz, density = (
        np.array([group.mean() for group in np.array_split(values, points)])
        for values in (frequency_mhz, density)
    )
    return {
        "frequency_mhz": frequency_mhz,
        "density_db": 10 * np.log10(density.clip(1e-12)),
        "aclr_db": np.array(spectrum_aclr_db(power, radio.subcarriers, channel_bins(radio))),
    }
