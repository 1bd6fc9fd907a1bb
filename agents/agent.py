"""A trained policy as plain arrays, run on NumPy alone."""

from itertools import pairwise
from pathlib import Path
from typing import Any, Self

import numpy as np

from switchenv.agents.archive import read_archive, write_archive
from switchenv.base.arrays import Array, Floats
from switchenv.baselines.policy import Policy
from switchenv.envs.codec import Levels, action_space, head_sizes
from switchenv.errors import InputError
from switchenv.scenario.ids import SINGLE_LINK


class Agent(Policy):
    """A multilayer perceptron with tanh between its layers. The observation's normalisation is in the first.

    Attributes:
        layers: (weights of shape (inputs, outputs), bias) for each layer.
        origin: how it was made: `env`, `seed`, `steps`, `warm_start` and `command`.
    """

    def __init__(
        self,
        names: tuple[str, ...],
        kind: str,
        levels: Levels,
        layers: list[tuple[Floats, Floats]],
        deviations: Floats,
        origin: dict[str, Any],
        family: str = SINGLE_LINK,
    ) -> None:
        """`deviations` are those of continuous actions when they are sampled; otherwise it is empty."""
        super().__init__(names, kind, levels, action_space(kind, levels), family)
        heads = head_sizes(kind, levels)
        widths = [len(names), *(len(bias) for _, bias in layers[:-1]), sum(heads)]
        for (weights, bias), shape in zip(layers, pairwise(widths), strict=True):
            if (weights.shape, bias.shape) != (shape, shape[1:]) or not np.isfinite(weights + bias).all():
                raise ValueError("its layers do not fit together, or are not finite")
        self.layers, self.origin = layers, origin
        self._deviations, self._heads = deviations, list(pairwise(np.cumsum([0, *heads])))
        self._rng = np.random.default_rng(0)

    def _act(self, observations: Floats, deterministic: bool) -> Array:
        values = observations
        for weights, bias in self.layers[:-1]:
            values = np.tanh(values @ weights + bias)
        values = values @ self.layers[-1][0] + self.layers[-1][1]
        if self.action_kind == "continuous":
            noise = 0 if deterministic else self._deviations * self._rng.standard_normal(values.shape)
            return (values + noise).clip(-1, 1).astype(np.float32)
        if not deterministic:
            values = values + self._rng.gumbel(size=values.shape)
        choices = np.stack([values[:, start:stop].argmax(axis=1) for start, stop in self._heads], axis=1)
        return choices[:, 0] if self.action_kind == "discrete" else choices

    def save(self, path: Path) -> None:
        header = {
            "family": self.family,
            "observation_names": self.observation_names,
            "actions": self.action_kind,
            "levels": self.action_levels,
            "layers": len(self.layers),
            "origin": self.origin,
        }
        arrays = {"deviations": self._deviations}
        for i, (weights, bias) in enumerate(self.layers):
            arrays |= {f"weights_{i}": weights, f"bias_{i}": bias}
        write_archive(path, "agent", header, arrays)

    @classmethod
    def load(cls, path: Path) -> Self:
        header, arrays = read_archive(path, "agent")
        try:
            layers = [(arrays[f"weights_{i}"], arrays[f"bias_{i}"]) for i in range(header["layers"])]
            spaces_ = tuple(header["observation_names"]), header["actions"], header["levels"]
            family = header.get("family", SINGLE_LINK)
            return cls(*spaces_, layers, arrays["deviations"], dict(header["origin"]), family)
        except (KeyError, TypeError, ValueError, AssertionError, ImportError) as error:
            raise InputError(f"{path} is damaged: {error!r:.100}") from None
