"""Made-up exports of a radio whose watts are known."""

import numpy as np
import pandas as pd

IDLE_W = 250.0
FULL_LOAD_W = 720.0
LOAD = "DL PRB utilisation (%)"
VOLUME = "DL volume (GB)"
ENERGY = "Radio energy (Wh)"


def week(seed=0, noise=0.03, capacity_mbps=400.0, peak_load=0.5, days=7):
    """Return a table with a row for every quarter of an hour, and a load that follows the time of day."""
    rng = np.random.default_rng(seed)
    times = pd.date_range("2025-03-13", periods=96 * days, freq="15min")
    daily = 0.55 - 0.45 * np.cos(2 * np.pi * (np.arange(len(times)) - 16) / 96)
    load = (peak_load * daily * rng.lognormal(0, 0.15, len(times))).clip(0, 1)
    power_w = (IDLE_W + (FULL_LOAD_W - IDLE_W) * load) * rng.normal(1, noise, len(times))
    volume_gb = load * capacity_mbps * 900 / 8e3
    return pd.DataFrame(
        {"Time": times, "Cell": "A", LOAD: 100 * load, VOLUME: volume_gb, ENERGY: power_w / 4}
    )


def with_dropouts(table, seed=0):
    """Return the table with zeros, blanks and spikes in its energy, and with rows and half a day missing."""
    table = table.copy()
    chance = np.random.default_rng(seed).random(len(table))
    table.loc[chance < 0.04, ENERGY] = 0
    table.loc[chance > 0.97, ENERGY] = np.nan
    table.loc[(chance > 0.5) & (chance < 0.51), ENERGY] = 65535
    table.loc[(chance > 0.6) & (chance < 0.62), ENERGY] /= 2
    return table[(chance < 0.2) | (chance > 0.22)].drop(range(200, 248), errors="ignore")


def with_shutdown(table, hours=6):
    """Return the table with the radio shut down for the first hours of each day."""
    table = table.copy()
    table.loc[table["Time"].dt.hour < hours, [LOAD, VOLUME, ENERGY]] = 0, 0, 20
    return table


def saved(table, folder, name="export.csv"):
    """Write the table, and return its path."""
    table.to_csv(folder / name, index=False, float_format="%.9g")
    return folder / name
