"""Gymnasium environments for energy-efficient radio control. Importing the package registers them."""

import os as _os

# In a checkout, `agents` and `baselines` link to folders beside this one, unless Git made text files of them.
if not _os.path.isdir(_os.path.join(__path__[0], "agents")):
    __path__.append(_os.path.dirname(__path__[0]))

from switchenv import aliases as _aliases  # noqa: F401
from switchenv.base import fingerprint as _fingerprint  # noqa: F401  (first, as it notes when the imports began)
from switchenv.cell.scenario import CellScenario
from switchenv.cell.scenario.ids import CELL_IDS as _CELL_IDS
from switchenv.cell.world.sources import (
    CellChannelBlock,
    CellChannelSource,
    CellTrafficBlock,
    CellTrafficSource,
)
from switchenv.envs import register as _register
from switchenv.errors import InputError
from switchenv.evaluation import as_policy, evaluate
from switchenv.network.entry import parallel_env
from switchenv.network.scenario import NetworkScenario
from switchenv.network.scenario.ids import NETWORK_IDS as _NETWORK_IDS
from switchenv.scenario import load_scenario
from switchenv.single_link.scenario import Scenario
from switchenv.single_link.scenario.ids import LINK_IDS as _LINK_IDS
from switchenv.single_link.world.sources import ChannelBlock, ChannelSource, TrafficSource

__version__ = "0.1.0"
__all__ = [
    "CellChannelBlock",
    "CellChannelSource",
    "CellScenario",
    "CellTrafficBlock",
    "CellTrafficSource",
    "ChannelBlock",
    "ChannelSource",
    "InputError",
    "NetworkScenario",
    "Scenario",
    "TrafficSource",
    "as_policy",
    "evaluate",
    "load_scenario",
    "parallel_env",
]

_register(_LINK_IDS, Scenario, "switchenv.single_link.env:SwitchEnv")
_register(_CELL_IDS, CellScenario, "switchenv.cell.env:CellEnv")
_register(_NETWORK_IDS, NetworkScenario, "switchenv.network.env:NetworkEnv")
