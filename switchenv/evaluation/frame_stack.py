"""The last few observations as one, for a model that was trained on such stacks."""

import math
from typing import Any, Self

import numpy as np

from switchenv.base.arrays import Floats
from switchenv.errors import InputError


class FrameStack:
    """Turns observations into those of the space `wanted`, the oldest frame first.

    Before an episode's first frame, SB3's `VecFrameStack` has zeros, and Gymnasium's `FrameStackObservation`
    repeats that frame. The space tells them apart: the latter adds an axis, or, flattened, tiles the bounds.
    """

    def __init__(self, wanted: Any, given: Any) -> None:
        self._shape = wanted.shape
        self._repeats_first = len(wanted.shape) > 1 or _has_bounds(wanted, given, np.tile)
        self._frames: Floats = np.empty(0)

    @classmethod
    def between(cls, given: Any, wanted: Any) -> Self | None:
        """None if the spaces have one shape. A space that is no stack of the given one is refused."""
        if wanted.shape == given.shape:
            return None
        stack, bounded = cls(wanted, given), np.isfinite(getattr(wanted, "low", np.inf)).any()
        stack._depth(given.shape[0])
        if bounded and not (stack._repeats_first or _has_bounds(wanted, given, np.repeat)):
            raise stack._misfit(given.shape[0])
        return stack

    def push(self, observations: Floats, episode_start: Any) -> Floats:
        """The stacks that end with a batch of observations. Its episodes start together."""
        if np.shape(observations)[1:] == self._shape:
            return observations
        frame = np.asarray(observations)[:, None]
        if np.any(episode_start):
            self._frames = np.repeat(frame * self._repeats_first, self._depth(frame.shape[2]), axis=1)
        self._frames = np.concatenate([self._frames[:, 1:], frame], axis=1)
        return self._frames.reshape(len(frame), *self._shape).copy()

    def _depth(self, entries: int) -> int:
        if self._shape[-1] % entries or (len(self._shape) > 1 and self._shape[1:] != (entries,)):
            raise self._misfit(entries)
        return int(math.prod(self._shape) // entries)

    def _misfit(self, entries: int) -> InputError:
        return InputError(
            f"it takes observations of shape {self._shape}, but this environment's have {entries} entries"
        )


def _has_bounds(wanted: Any, given: Any, stack: Any) -> bool:
    """Whether the bounds of `wanted` are those of `given`, stacked by `np.tile` or `np.repeat`."""
    return np.array_equal(getattr(wanted, "low", ()), stack(given.low, wanted.shape[-1] // given.shape[0]))
