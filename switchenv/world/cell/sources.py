"""What a cell's traffic or channel source must do. The built-in ones follow the same protocols.

Each environment works on its own deep copy of a source. `reset` starts an episode, and `generate` is then
called for one block of 1 ms steps after another: one step more than the episode has, for its last
observation. All randomness should come from the generator given to `reset`.
"""

import inspect
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from switchenv.base.arrays import Floats
from switchenv.errors import InputError

MAX_STEP_BITS = 5e10
MAX_STEP_PACKETS = 1e6


class CellChannelBlock(NamedTuple):
    """The users' large-scale channel over consecutive steps. The fading is simulated on top of it."""

    gain_db: ArrayLike  # (steps, users) minus the path loss of one antenna pair, shadowing included
    speed_kmh: ArrayLike  # (users,) or one for all, over this block; it sets the Doppler shift
    interference_db: ArrayLike | None = None  # (steps, users) the noise's rise; None takes the scenario's


class CellTrafficBlock(NamedTuple):
    """What arrives for the users over consecutive steps."""

    bits: ArrayLike  # (steps, users), rounded to whole bits
    packets: ArrayLike | None = None  # (steps, users) of equal size; None makes a step's bits one packet


class CellChannelSource(Protocol):
    def reset(self, rng: np.random.Generator, users: int) -> None:
        """Start an episode."""

    def generate(self, steps: int) -> CellChannelBlock:
        """The next `steps` steps."""


class CellTrafficSource(Protocol):
    def reset(self, rng: np.random.Generator, users: int) -> None:
        """Start an episode."""

    def generate(self, steps: int) -> CellTrafficBlock:
        """The next `steps` steps."""


def check_source(name: str, source: object) -> None:
    """Refuse what does not follow the protocol. `name` is "channel" or "traffic"."""
    methods = f"reset(rng, users), and generate(steps) that returns a Cell{name.title()}Block"
    reset, generate = getattr(source, "reset", None), getattr(source, "generate", None)
    if isinstance(source, type) or not (callable(reset) and callable(generate)):
        raise InputError(f"{name}_source must be an object with the methods {methods}")
    try:
        inspect.signature(reset).bind("rng", "users")
    except TypeError:
        raise InputError(
            f"{name}_source is a single-link source, which describes one user; "
            f"a cell's source describes each user, and has the methods {methods}"
        ) from None


def checked(values: object, shape: tuple[int, ...], what: str, low: float, high: float) -> Floats:
    """A source's answer as an array of `shape`, (steps, users) or (users,). One number stands for all."""
    try:
        numbers = np.asarray(values, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"the {what} must be numbers, in an array of shape {shape}") from None
    if numbers.shape not in (shape, ()):
        axes = "(steps, users)" if len(shape) == 2 else "(users,)"
        raise InputError(f"the {what} must have the shape {axes} = {shape}, not {numbers.shape}")
    if not low <= numbers.min() <= numbers.max() <= high:
        raise InputError(f"the {what} must be finite numbers from {low:g} to {high:g}")
    return numbers if numbers.ndim else np.full(shape, numbers)
