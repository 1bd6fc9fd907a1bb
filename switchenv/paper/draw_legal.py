"""Pictures of the transmitter that keeps an ACLR limit."""

from matplotlib.figure import Figure

from switchenv.inspection.amplifier_picture import WAVEFORM_COLOURS, WAVEFORM_LABELS
from switchenv.paper.draw_energy import draw_maps
from switchenv.paper.results import Results
from switchenv.paper.setting import Columns, where

_TRANSMITTERS = {
    "no-predistortion": "No predistortion",
    "predistortion": "Predistortion",
    "crest-reduction": "Predistortion and crest reduction",
}
_OPPONENTS = {
    "dft_gain_percent": "Against the paper's two CP modes",
    "dft_with_beam_gain_percent": "Against those and a two-chain CP beam",
}


def gain_legal(fig: Figure, table: Columns, results: Results) -> None:
    legal = results.summary["legal"]
    shown = where(table, efficiency=legal["efficiency"], supply="tracking")
    panels = [
        [(_TRANSMITTERS[name], where(shown, transmitter=name), column) for column in _OPPONENTS]
        for name in dict.fromkeys(shown["transmitter"])
    ]
    panels[0] = [
        (f"{opponent}\n{title}", rows, column)
        for opponent, (title, rows, column) in zip(_OPPONENTS.values(), panels[0], strict=True)
    ]
    draw_maps(fig, panels, "Best EE, DFT-s-OFDM over the best CP mode (%)")
    setting = f"{legal['aclr_limit_db']:g} dB of ACLR, real MCSs, {legal['efficiency']} efficiency"
    fig.suptitle(setting, fontsize=9)
    fig.set_figheight(fig.get_figheight() + 0.4)


def spectra(fig: Figure, table: Columns, results: Results) -> None:
    radio, limit_db = results.scenario.radio, results.summary["legal"]["aclr_limit_db"]
    channel_mhz, half_mhz = radio.bandwidth_mhz, radio.subcarriers * radio.spacing_khz * 1e-3 / 2
    starts_mhz, ends_mhz = (
        [side + edge for side in (-channel_mhz, channel_mhz)] for edge in (-half_mhz, half_mhz)
    )
    names = dict.fromkeys(table["transmitter"])
    for axes, name in zip(fig.subplots(1, len(names), sharey=True, squeeze=False)[0], names, strict=True):
        for wave, label in WAVEFORM_LABELS.items():
            rows, colour = where(table, transmitter=name, waveform=wave), WAVEFORM_COLOURS[wave]
            aclr_db = rows["aclr_db"][0]
            label += f", ACLR {aclr_db:.1f} dB"
            axes.plot(rows["frequency_mhz"], rows["density_db"], color=colour, linewidth=1, label=label)
        label = "Limit on a neighbour's mean"
        axes.hlines([-limit_db] * 2, starts_mhz, ends_mhz, "black", linewidth=1.2, label=label)
        axes.set_title(f"{_TRANSMITTERS[name]}, {rows['backoff_db'][0]:.2f} dB of backoff", fontsize=9)
        axes.set(xlabel="Offset from the carrier (MHz)", xlim=(-1.5 * channel_mhz, 1.5 * channel_mhz))
        axes.set(ylabel="Relative power density (dB)", ylim=(-limit_db - 45, 5))
        axes.legend(loc="lower center", fontsize=8)
        axes.label_outer()
