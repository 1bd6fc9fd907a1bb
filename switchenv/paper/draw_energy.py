"""Pictures of power and energy efficiency."""

from itertools import chain

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullFormatter

from switchenv.paper.draw_waveforms import signed
from switchenv.paper.results import Results
from switchenv.paper.setting import Columns, where
from switchenv.render.style import MODE_COLOURS, POLICY_COLOURS

_SE = "Spectral efficiency (bit/s/Hz)"
_MODES = {"mimo-cp": "MIMO, CP-OFDM", "simo-cp": "SIMO, CP-OFDM", "simo-dft": "SIMO, DFT-s-OFDM"}
_POLICIES = {"full-mimo": "Full-MIMO", "switch-cp": "Switch-CP", "switch-dft": "Switch-DFT"}
_WIDTHS = {"full-mimo": 3.2, "switch-cp": 2.1, "switch-dft": 1.2}  # all three show where they coincide
_READINGS = {"exact": "Exactly this rate", "at-least": "At least this rate (Algorithm 1)"}
_RATE_MODELS = {"capacity": "Capacity formula", "lmmse": "Link model"}
_GAINS = LinearSegmentedColormap.from_list("gains", ["#D98E00", "#FFFFFF", MODE_COLOURS["simo-dft"]])


def _setting(results: Results) -> str:
    setting = results.summary["setting"]
    return f"{setting['path_loss_db']:g} dB path loss, {setting['efficiency']} efficiency"


def crossover(fig: Figure, table: Columns, results: Results) -> None:
    axes = fig.subplots()
    for mode, label in _MODES.items():
        rows = where(table, mode=mode)
        se, power_w, legal = rows["se_bit_per_s_hz"], rows["ru_power_w"], rows["within_cap"]
        axes.plot(se[legal], power_w[legal], color=MODE_COLOURS[mode], label=label)
        axes.plot(se[~legal], power_w[~legal], ":", color=MODE_COLOURS[mode])
    axes.plot([], [], ":", color="#555555", label="Past the amplifier's cap")
    top_w = where(table, mode="mimo-cp", within_cap=True)["ru_power_w"].max()
    for mode, offset in ("simo-cp", (-50, 18)), ("simo-dft", (28, -42)):
        point = results.summary["crossover"][mode]
        if point and point["se_bit_per_s_hz"] <= se.max():
            at = point["se_bit_per_s_hz"], point["ru_power_w"]
            axes.plot(*at, "o", color=MODE_COLOURS[mode], markeredgecolor="black", markersize=5, zorder=3)
            text, line = f"s* = {at[0]:.2f}, p* = {at[1]:.1f} W", {"arrowstyle": "-", "linewidth": 0.6}
            axes.annotate(
                text, at, offset, textcoords="offset points", ha="center", fontsize=8, arrowprops=line
            )
            top_w = max(top_w, at[1])
    axes.set(xlabel=_SE, ylabel="RU power (W)", ylim=(0, 1.15 * top_w), xlim=(0, se.max()))
    axes.set_title(_setting(results), fontsize=9)
    axes.legend(loc="upper left", fontsize=8)


def _policies(fig: Figure, table: Columns, results: Results, column: str, label: str) -> list[Axes]:
    panels = list(fig.subplots(1, 2, sharey=True))
    for axes, (reading, title) in zip(panels, _READINGS.items(), strict=True):
        for policy, name in _POLICIES.items():
            rows, colour = where(table, rate=reading, policy=policy), POLICY_COLOURS[policy]
            axes.plot(
                rows["se_bit_per_s_hz"], rows[column], color=colour, linewidth=_WIDTHS[policy], label=name
            )
        axes.set(title=title, xlabel=_SE, xlim=(0, None))
    panels[0].set(ylabel=label, ylim=(0, 1.08 * np.nanmax(table[column])))
    panels[0].legend(loc="lower right")
    fig.suptitle(_setting(results), fontsize=9)
    return panels


def optimised_power(fig: Figure, table: Columns, results: Results) -> None:
    _policies(fig, table, results, "ru_power_w", "RU power (W)")


def optimised_ee(fig: Figure, table: Columns, results: Results) -> None:
    axes = _policies(fig, table, results, "ee_mbit_per_j", "Energy efficiency (Mbit/J)")[0]
    for policy, peak in results.summary["ee_peak"].items():
        at = peak["se_bit_per_s_hz"], peak["ee_mbit_per_j"]
        axes.plot(*at, "o", color=POLICY_COLOURS[policy], markeredgecolor="black", markersize=5)


def convergence(fig: Figure, table: Columns, results: Results) -> None:
    ee, gap = fig.subplots(1, 2)
    for mode, label in _MODES.items():
        rows, colour = where(table, mode=mode), MODE_COLOURS[mode]
        values = rows["ee_mbit_per_j"]
        ee.plot(rows["iteration"], values, "o-", color=colour, markersize=3, label=label)
        short = 1 - values / values[-1]
        gap.plot(rows["iteration"], np.where(short > 1e-12, short, np.nan), "o-", color=colour, markersize=3)
    ee.set(xlabel="Iteration", ylabel="Energy efficiency (Mbit/J)", xlim=(-0.3, 6.3))
    ee.margins(y=0.1)
    gap.set(xlabel="Iteration", ylabel="Relative gap to the last iterate", ylim=(1e-12, 1), yscale="log")
    gap.yaxis.set_major_formatter(FuncFormatter(lambda share, _: _power_of_ten(share)))
    gap.yaxis.set_minor_formatter(NullFormatter())
    for axes in ee, gap:
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    fig.legend(loc="outside lower center", ncols=3)
    fig.suptitle(_setting(results), fontsize=9)


def _power_of_ten(value: float) -> str:
    return "10" + str(round(np.log10(value))).translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))


def _maps(fig: Figure, panels: dict[str, tuple[Columns, str]], label: str) -> None:
    """One column of maps for each rate model and one row for each of `panels`."""
    grid = [
        [(f"{title}, {panel}", where(table, rate_model=name), column) for name, title in _RATE_MODELS.items()]
        for panel, (table, column) in panels.items()
    ]
    draw_maps(fig, grid, label)


def draw_maps(fig: Figure, panels: list[list[tuple[str, Columns, str]]], label: str) -> None:
    """Rows of maps on one colour scale. A panel is a title, a table, and the column of it to show."""
    grid = fig.subplots(len(panels), len(panels[0]), sharex=True, sharey=True, squeeze=False)
    values = np.concatenate([rows[column] for _, rows, column in chain(*panels)])
    limit = max(float(np.quantile(np.abs(np.nan_to_num(values)), 0.9)), 1)
    for axes, (title, rows, column) in zip(grid.flat, chain(*panels), strict=True):
        spreads_ns, losses_db = np.unique(rows["delay_spread_ns"]), np.unique(rows["path_loss_db"])
        cells = rows[column].reshape(len(spreads_ns), len(losses_db))
        image = axes.imshow(
            cells, _GAINS, vmin=-limit, vmax=limit, origin="lower", aspect="auto", interpolation="none"
        )
        for (row, place), gain in np.ndenumerate(cells):
            text = signed(f"{round(gain, 1) + 0:.{0 if abs(gain) >= 9.95 else 1}f}").replace("nan", "")
            colour = "white" if gain > 0.7 * limit else "black"
            number = axes.text(place, row, text, ha="center", va="center", fontsize=7, color=colour)
            number.set_in_layout(False)  # with no interpolation above, this saves a third of the time
        axes.set_xticks(range(len(losses_db)), [f"{loss:g}" for loss in losses_db], fontsize=8)
        axes.set_yticks(range(len(spreads_ns)), [f"{spread:g}" for spread in spreads_ns], fontsize=8)
        axes.set_title(title, fontsize=9)
        axes.set(xlabel="Path loss (dB)", ylabel="Delay spread (ns)")
        axes.label_outer()
        axes.grid(False)
    fig.colorbar(image, ax=grid, label=label, extend="both", aspect=12 * len(panels))
    fig.set_figheight(0.6 + 1.65 * len(panels))


def gain_ee(fig: Figure, table: Columns, results: Results) -> None:
    column = "switch_best_ee_gain_percent"
    panels = {name: (where(table, efficiency=name), column) for name in dict.fromkeys(table["efficiency"])}
    _maps(fig, panels, "Best EE, Switch-DFT over Switch-CP (%)")


def gain_rate(fig: Figure, table: Columns, results: Results) -> None:
    panels = {
        "on one chain": (table, "simo_top_rate_gain_percent"),
        "MIMO allowed": (table, "switch_top_rate_gain_percent"),
    }
    _maps(fig, panels, "Top rate, Switch-DFT over Switch-CP (%)")
