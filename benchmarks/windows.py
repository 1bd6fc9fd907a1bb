"""How often the interval of `replay(..., windows=N)` covers the full replay's figure, over seeds."""

import argparse
import logging
import tempfile
from pathlib import Path

import numpy as np

from switchenv.evaluation.replay import replay

CASES = {  # the mean rate in Mbit/s, and the scenario
    "SwitchDFT-Cell-v0": (100, {}),
    "SwitchDFT-Traffic-v0": (15, {"channel.path_loss_db": 115}),
}
KEYS = ("tuned", "energy_wh"), ("full-mimo", "energy_wh"), ("tuned", "saved_wh")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=100)
    parser.add_argument("--windows", type=int, default=16)
    arguments = parser.parse_args()
    logging.getLogger("switchenv").disabled = True
    for env_id, (mean_mbps, keys) in CASES.items():
        with tempfile.TemporaryDirectory() as folder:
            rates = np.random.default_rng(0).gamma(3, mean_mbps / 3, 20)
            path = Path(folder, "ten-minutes.csv")
            path.write_text("time_s,rate_mbps\n" + "".join(f"{30 * i},{r}\n" for i, r in enumerate(rates)))
            given = {"tuned": "tuned"}, env_id, keys | {"traffic.trace": path}
            whole = replay(*given, reference="full-mimo")["policies"]
            parts = [
                replay(*given, seed, reference="full-mimo", windows=arguments.windows)["policies"]
                for seed in range(arguments.seeds)
            ]
        for name, key in KEYS:
            low, high = np.transpose([part[name][f"{key}_ci95"] for part in parts]) / whole[name][key] - 1
            print(
                f"{env_id} {name} {key}: covered {np.mean((low < 0) & (high > 0)):.0%}, "
                f"mean error {np.mean(low + high) / 2:+.2%}, mean interval ±{np.mean(high - low) / 2:.1%}",
                flush=True,
            )


if __name__ == "__main__":
    main()
