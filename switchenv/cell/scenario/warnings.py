"""Values that a `CellScenario` accepts, but that are probably not what the user meant."""

import warnings
from math import inf
from typing import Any

from switchenv.scenario.shared_warnings import SHARED
from switchenv.scenario.warnings import WarningRules


def warn_of_idle_deadline(scenario: Any) -> None:
    """Warn if `traffic.deadline_ms` is given to a cell that plays its built-in traffic.

    The rules below cannot do that, since they do not know whether a traffic source will be given.
    """
    if not scenario.traffic.trace and scenario.traffic.is_given("deadline_ms"):
        keys = "traffic.ftp_deadline_ms and those of the other classes"
        warnings.warn(f"traffic.deadline_ms has no effect on the built-in traffic; set {keys}", stacklevel=1)


def _band_is_unfilled(radio: Any) -> bool:
    """Return whether the subcarriers leave much of the channel empty, as in an edited printout."""
    least_share = 0.75 if radio.is_given("subcarriers") else 0.94
    return bool(radio.occupied_hz < least_share * radio.bandwidth_mhz * 1e6)


def _between_ssbs_ms(scenario: Any) -> int:
    """Return the time from the end of one SSB to the start of the next."""
    return int(scenario.cell.sync_period_ms - scenario.cell.sync_ms)


WARNING_RULES = WarningRules(
    idle=(
        ("sleep.* radio.chain_w amplifier.efficiency amplifier.dc_power_w amplifier.doherty_peak",
         "with radio.model = field", lambda s: s.radio.model == "field"),
        ("amplifier.saturation_dbm", "with radio.model = field, whose chains send radio.field_max_output_w",
         lambda s: s.radio.model == "field" and not s.amplifier.datasheet),
        ("radio.field_*", "unless radio.model is field", lambda s: s.radio.model != "field"),
        *SHARED.idle,
        ("radio.bandwidth_mhz",
         "on the bits, the fading and the noise, which span radio.subcarriers × radio.spacing_khz; "
         "raise radio.subcarriers, or leave it out", lambda s: _band_is_unfilled(s.radio)),
        ("sleep.light_w sleep.light_entry_j", "while sleep.light_wake_ms does not fit between two SSBs",
         lambda s: s.sleep.light_wake_ms >= _between_ssbs_ms(s)),
        ("sleep.deep_w sleep.deep_entry_j", "while sleep.deep_wake_ms does not fit between two SSBs",
         lambda s: s.sleep.deep_wake_ms >= _between_ssbs_ms(s)),
        ("cell.sync_blocks cell.sync_backoff_db", "at cell.sync_symbols = 0",
         lambda s: not s.cell.sync_symbols),
        ("radio.switch_symbols cell.sector_deg channel.tx_correlation", "with cell.chains = 1",
         lambda s: s.cell.chains == 1),
        ("link.layers", "with cell.chains = 1, which carries one layer",
         lambda s: s.cell.chains == 1 and s.link.layers == 2),
        ("cell.access_* sleep.listen_w", "without U in radio.tdd_pattern", lambda s: not s.radio.has_uplink),
        ("radio.special_symbols", "without S in radio.tdd_pattern", lambda s: "S" not in s.radio.tdd_pattern),
        ("channel.report_delay_ms", "with U in radio.tdd_pattern, as the reports then come from listening",
         lambda s: s.radio.has_uplink),
        ("cell.observe_timetable", "with S or U in radio.tdd_pattern, which is always observed",
         lambda s: s.observes_timetable and not s.cell.observe_timetable),
        ("channel.report_delay_ms", "at channel.speed_kmh = 0",
         lambda s: s.channel.speed_kmh == 0 and not s.channel.trace),
        ("link.block_error_target", "without an outer loop: link.offset_step_db or link.max_offset_db is 0",
         lambda s: not (s.link.offset_step_db and s.link.max_offset_db)),
        ("link.harq_delay_ms", "with link.harq_tries = 1", lambda s: s.link.harq_tries == 1),
        ("traffic.load", "with traffic.trace; set trace.scale", lambda s: s.traffic.trace),
        ("traffic.*_deadline_ms", "with traffic.trace; set traffic.deadline_ms", lambda s: s.traffic.trace),
        ("channel.interference_db", "with channel.trace, whose SNR includes the interference",
         lambda s: s.channel.trace),
        ("traffic.load traffic.ftp_*", "without ftp3 in traffic.mix", lambda s: not s.traffic.mix.ftp3),
        ("traffic.im_*", "without im in traffic.mix", lambda s: not s.traffic.mix.im),
        ("traffic.voip_*", "without voip in traffic.mix", lambda s: not s.traffic.mix.voip),
        ("traffic.xr_*", "without xr in traffic.mix", lambda s: not s.traffic.mix.xr),
        ("reward.*_j reward.*_per_mbit", "on the reward unless reward.kind is energy",
         lambda s: s.reward.kind != "energy"),
    ),
    units=(
        *SHARED.units,
        ("radio.bandwidth_mhz", 1, inf, "MHz, not GHz"),
        ("radio.chain_w radio.field_awake_w radio.field_sending_w radio.field_amplifier_w", 0, 200,
         "W, not mW"),
        ("radio.field_max_output_w", 0, 1000, "W, not mW"),
        ("radio.field_static_w sleep.micro_w sleep.light_w sleep.listen_w", 2, 20_000, "W, not kW or mW"),
        ("sleep.deep_w", 0, 2000, "W, not mW"),
        ("sleep.*_entry_j", 0, 200, "J, not mJ"),
        ("cell.sector_deg", 1.6, inf, "degrees, not radians"),
        ("traffic.im_file_mbyte", 0, 20, "MB, not kB"),
        ("traffic.im_interval_ms", 5, inf, "ms, not seconds"),
    ),
)  # fmt: skip
