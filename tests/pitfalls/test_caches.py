"""Nothing that other code computed is taken from a cache, and no cache can stop the program."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import switchenv
from switchenv.single_link.world.traces import scenario_traces

CHECKOUT = Path(switchenv.__file__).parents[1]
PROBE = {
    "__init__.py": "",
    "constants.py": "SYMBOLS = 14\n",
    "helper.py": "from switchenv.probe.constants import SYMBOLS\n\nTWICE = 2 * SYMBOLS\n",
    "unrelated.py": "OTHER = 1\n",
    "kernel.py": (
        "from switchenv.base.compiler import kernel\nfrom switchenv.probe import helper\n\n"
        "@kernel\ndef twice():\n    return helper.TWICE\n"
    ),
}
TWICE = "from switchenv.probe.kernel import twice; print(twice())"
STAND_IN = """
import numpy as np, switchenv
from switchenv.phy import characterisation, curves
curves.simulate_curves = lambda *_: print("simulated") or np.ones((2, 2, 4, 601))
characterisation.characterise(switchenv.load_scenario())
"""
KEYS = """
from pathlib import Path
from switchenv.sweep.plan import Request, plan
print(plan(Request("SwitchDFT-v0", (), {}, ["random"], range(1), 1, None), Path("runs"))[0].key)
"""
NO_PRIVATE_PARTS = """
import sys, numba, numpy as np
from numba.core import cgutils, compiler, cpu
del compiler.CompileResult._rebuild, next(c for c in cpu.CPUTargetOptions.__mro__ if "_nrt" in vars(c))._nrt
hidden = vars(cgutils).pop("alloca_once_value")
from switchenv.base.compiler import bare_kernel
from switchenv.sources.autoregression import Autoregression
from switchenv.base.matmul import multiply
cgutils.alloca_once_value = hidden  # this Numba needs it itself

a, b, out = np.ones((4, 3), "f4"), np.full((3, 16), 2, "f4"), np.ones((4, 16), "f4")
bare_kernel(lambda a, b, out: multiply(a, b, out))(a, b, out)
print(out.min(), out.max(), Autoregression(np.random.default_rng(0), 0.5).generate(10_000).std().round(1))
"""
NO_BUILDERS = """
import sys, numba.extending
sys.modules["numba.core.cgutils"] = None
del numba.core.cgutils
import switchenv.cell.simulator, switchenv.single_link.simulator
import switchenv.baselines.single_link.bound, switchenv.baselines.cell, switchenv.baselines.single_link
print("imported")
"""
CURVES = """
import hashlib, types, numpy as np, switchenv
from switchenv.phy import curves
from switchenv.phy.fit import fit_memory_polynomial
from switchenv.files.amplifiers.capture import Split
x = np.random.default_rng(0).standard_normal(60_000).view(complex) / 5
y = np.tanh(abs(x)) / abs(x) * x + 0.1 * np.roll(x, 1)
capture = types.SimpleNamespace(splits={"train": Split(x, y)}, sample_rate_hz=1e8)
curves._SIGNALS = curves._SIGNALS[:1] + curves._SIGNALS[1:2] * 4  # one modulation stands for all four
scenario = switchenv.load_scenario("SwitchDFT-v0", {"amplifier.efficiency": "doherty"})
for values in curves.simulate_curves(scenario), fit_memory_polynomial(capture, 5, 32).coefficients:
    print(hashlib.sha256(values.tobytes()).hexdigest())
"""


def python(script, **variables):
    environment = os.environ | {name: str(value) for name, value in variables.items()}
    done = subprocess.run(
        [sys.executable, "-P", "-c", script], env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.strip(), "compiling" in done.stderr


class Copy:
    """The package in a folder of its own, with a cache of its own."""

    def __init__(self, folder):
        self.folder = folder
        for name in "switchenv", "agents", "baselines":
            shutil.copytree(CHECKOUT / name, folder / name, symlinks=True)
        (folder / "switchenv/probe").mkdir()
        for name, text in PROBE.items():
            (folder / "switchenv/probe" / name).write_text(text)

    def run(self, script):
        return python(script, PYTHONPATH=self.folder, SWITCHENV_CACHE_DIR=self.folder / "cache")

    def edit(self, pattern, replacement):
        """In whichever file defines it."""
        texts = {file: file.read_text("utf-8") for file in self.folder.rglob("*.py")}
        [file] = [file for file, text in texts.items() if re.search(f"(?m)^{pattern}", text)]
        file.write_text(re.sub(f"(?m)^{pattern}", replacement, texts[file]), "utf-8")


@pytest.fixture
def copy(tmp_path):
    return Copy(tmp_path)


def test_a_kernel_follows_a_constant_two_imports_away_and_nothing_else(copy):
    assert copy.run(TWICE) == ("28", True)
    copy.edit("OTHER = 1", "OTHER = 22")
    copy.edit("SYMBOLS = 14", "# A comment.\nSYMBOLS = 14")
    assert copy.run(TWICE) == ("28", False)
    copy.edit("SYMBOLS = 14", "SYMBOLS = 7")
    assert copy.run(TWICE) == ("14", True)


def test_an_edit_during_a_run_leaves_no_old_kernel_under_the_new_name(copy):
    edit = "from switchenv.probe import constants as c; open(c.__file__, 'a').write('SYMBOLS = 7');"
    assert copy.run(edit + TWICE)[0] == "28"
    assert copy.run(TWICE)[0] == "14"


def test_curves_and_sweep_cells_follow_the_code(copy):
    simulated, key = copy.run(STAND_IN + KEYS)[0].split()
    assert (simulated, copy.run(STAND_IN + KEYS)[0]) == ("simulated", key)
    copy.edit(r"SYMBOLS_PER_SLOT = 14", "SYMBOLS_PER_SLOT = 7")
    simulated, new_key = copy.run(STAND_IN + KEYS)[0].split()
    assert (simulated, new_key != key) == ("simulated", True)


@pytest.mark.heavy
def test_the_simulator_follows_the_number_of_symbols(copy):
    script = """
import gymnasium
env = gymnasium.make("switchenv:SwitchDFT-Traffic-v0", scenario={"traffic.load": 9})
env.reset(seed=0)
print(max(env.step([0, 8, 0])[-1]["active_symbols"] for _ in range(50)))
"""
    assert float(copy.run(script)[0]) == 14
    copy.edit(r"SYMBOLS_PER_SLOT = 14", "SYMBOLS_PER_SLOT = 7")
    assert float(copy.run(script)[0]) == 7


@pytest.mark.skipif(sys.platform == "win32", reason="Windows keeps no time of the last change")
def test_a_trace_that_is_overwritten_with_its_size_and_date_is_read_again(tmp_path):
    file, totals = tmp_path / "log.csv", []
    for rate in 2, 6:
        file.write_text("time (s),rate (Mbit/s)\n" + "".join(f"{t},{rate}\n" for t in range(20)))
        os.utime(file, (1e9, 1e9))
        trace = scenario_traces(switchenv.load_scenario("SwitchDFT-Traffic-v0", {"traffic.trace": file}))[1]
        totals.append(trace.binned_rate_bps(1)[1][0])
    assert totals == pytest.approx([2e6, 6e6])


def test_a_numba_without_its_private_parts_costs_the_cache_and_not_the_program():
    from switchenv.sources.autoregression import Autoregression

    Autoregression(np.random.default_rng(0), 0.5).generate(1)  # so that there is a file to load
    assert python(NO_PRIVATE_PARTS) == ("6.0 6.0 1.0", True)


def test_a_numba_whose_private_module_has_moved_does_not_stop_an_import():
    assert python(NO_BUILDERS)[0] == "imported"


def test_what_is_cached_has_the_same_bits_on_any_number_of_threads():
    one, two = (python(CURVES, OMP_NUM_THREADS=n, OPENBLAS_NUM_THREADS=n)[0].split() for n in (1, 2))
    assert one == two


def scores(env_id, names, bound_episodes):
    results = switchenv.evaluate(
        {name: name for name in names}, env_id, {"episode.slots": 16}, 1, bound_episodes=bound_episodes
    )
    found = {name: row["mean_reward"] for name, row in results["policies"].items()}
    return found | ({"bound": results["bound"]["mean_reward"]} if bound_episodes else {})


@pytest.mark.parametrize(
    "jobs",
    [
        [
            (f"SwitchDFT{kind}-v0", ["switch-dft", "crossover", "random"], 0)
            for kind in ("", "-Traffic", "-Sleep")
        ],
        [("SwitchDFT-Cell-v0", ["random"], 0)],
        pytest.param(
            [(f"SwitchDFT-{k}-v0", ["tuned"], 1) for k in ("Traffic", "Sleep")], marks=pytest.mark.heavy
        ),
    ],
    ids=["environments", "the cell", "the tuned rule and the bound"],
)
def test_without_the_compiler_the_results_are_the_same(jobs):
    expected = [scores(*job) for job in jobs]
    script = f"import json, pitfalls.test_caches as t; print(json.dumps([t.scores(*job) for job in {jobs}]))"
    path = os.pathsep.join(map(str, [Path(__file__).parents[1], CHECKOUT]))
    found = json.loads(python(script, NUMBA_DISABLE_JIT=1, PYTHONPATH=path, PYTHONWARNINGS="error")[0])
    assert found == [pytest.approx(rewards, rel=1e-4) for rewards in expected]
