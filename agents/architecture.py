"""The structured network: an actor and a critic that have the shape of the scheduling problem.

One encoder serves every user in line, so what is learned of one user holds for all. The actor chooses the
parts of an action one after another. The code uses only what NumPy, torch and `onnx_graph.Symbol` share, so
this one description is trained, played and exported.
"""

from collections.abc import Callable, Mapping
from itertools import accumulate, pairwise
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from switchenv.base.arrays import Array
from switchenv.envs.codec import Levels

Tensor: TypeAlias = Any  # an array of NumPy or torch, or a symbol of an ONNX graph
Layers: TypeAlias = Mapping[str, Callable[[Tensor], Tensor]]  # linear ones, by name
Choose: TypeAlias = Callable[[str, Tensor], Tensor]  # from a part's name and logits to the levels taken
Shapes: TypeAlias = dict[str, tuple[int, int]]  # each layer's numbers of inputs and outputs

_FORBIDDEN = 1e4  # taken from the logit of a masked choice
_DEEP_SLEEP_HANDICAP = 1.0  # so that an agent that has never met deep sleep prefers light sleep
_FIRST_GUESS_DB = {"backoff_db": (7.5, 2.0), "power_reduction_db": (3.0, 3.0)}  # mean and deviation


class Features(NamedTuple):
    """What the networks read of a batch of observations."""

    radio: Tensor  # (rows, entries)
    users: Tensor  # (rows, places in line, entries); the first entry is 1 if there is such a user
    backlogs: Tensor  # (rows, places + 1); the last is that of all who are not observed
    chain_doublings: Tensor  # (rows, 1): log2 of the active chains


class Encoding(NamedTuple):
    """What the encoder makes of the features."""

    summary: Tensor  # (rows, 2 × width)
    users: Tensor  # (rows, places, width)


def encode(xp: Any, layers: Layers, features: Features) -> Encoding:
    """Encode each user beside the radio's state, and sum the users up. `xp` is the array library."""
    radio = layers["radio"](features.radio)
    present = features.users[:, :, 0]
    if hasattr(present, "index_put_"):  # training skips the empty places, which are most
        rows, places = present.nonzero().T
        found = _encode_users(layers, features.users[rows, places], radio.index_select(0, rows))
        users = found.new_zeros((*present.shape, found.shape[1])).index_put_((rows, places), found)
    else:
        users = _encode_users(layers, features.users, radio[:, None]) * present[:, :, None]
    together = xp.concatenate([_relu(radio), users.sum(1), users[:, 0]], axis=1)
    return Encoding(_relu(layers["summary"](together)), users)


def value(xp: Any, layers: Layers, features: Features) -> Tensor:
    """Return the critic's value: a term for the radio's state, less a learned price for each backlog."""
    summary, users = encode(xp, layers, features)
    radio = layers["radio_value"](summary)
    raw_prices = xp.concatenate([2 * layers["user_price"](users)[:, :, 0], radio[:, 1:2]], axis=1)
    prices = xp.logaddexp(raw_prices + 0.5, xp.zeros(1)) + 0.1 * radio[:, 2:]
    return 3 * radio[:, 0] - (prices * features.backlogs).sum(1)


def critic_shapes(example: Features, width: int) -> Shapes:
    """Return the shapes of the critic's layers."""
    return _encoder_shapes(example, width) | {"radio_value": (2 * width, 3), "user_price": (width, 1)}


class Actor:
    """The policy, which chooses the mode, then whom to serve, and then the ordered levers."""

    def __init__(self, xp: Any, layers: Layers, levels: Levels, legal_backoffs: Array) -> None:
        self._xp = xp
        self._layers = layers
        sizes = {part: len(values) for part, values in levels.items()}
        self._mask_columns = _slices(sizes)
        self._scales = {part: xp.asarray(scale) for part, scale in _ordered_scales(levels).items()}
        self._bias_columns = _slices({part: sizes[part] for part in self._scales})
        self._one_hot = {part: xp.asarray(np.eye(size, dtype=np.float32)) for part, size in sizes.items()}
        self._legal_backoffs = xp.asarray(legal_backoffs.astype(np.float32))
        if "first" in levels:
            self._served = xp.asarray(_served_places(sizes["first"], sizes["users"]))
            self._most_users = sizes["users"]

    def decide(self, features: Features, masks: Tensor, choose: Choose) -> None:
        """Call `choose` for each part of the action. The masks are 1 for a choice that is left, or else 0."""
        encoding = encode(self._xp, self._layers, features)
        mode = self.choose_mode(encoding, masks, choose)
        self.choose_levers(encoding, features.chain_doublings, masks, mode, choose)

    def choose_mode(self, encoding: Encoding, masks: Tensor, choose: Choose) -> Tensor:
        """Choose between the waveforms and the sleeps. The last two modes are light and deep sleep.

        In a cell, deep sleep's logit builds on light sleep's, so an agent that stays in the one stays in the
        other. Else it wakes at once from each deep sleep that it tries, and learns that none pays.
        """
        logits = 3 * self._layers["modes"](encoding.summary)
        if "chains" in self._one_hot:  # the single link needs no light sleep, and did worse with this
            logits = logits + self._one_hot["modes"][-1:] * (logits[:, -2:-1] - _DEEP_SLEEP_HANDICAP)
        return choose("modes", self._masked("modes", logits, masks))

    def choose_levers(
        self, encoding: Encoding, chain_doublings: Tensor, masks: Tensor, mode: Tensor, choose: Choose
    ) -> None:
        """Choose how to send. An ordered lever's distribution is a Gaussian over its levels."""
        xp = self._xp
        modes = self._one_hot["modes"][mode]
        served = self._choose_users(encoding, masks, choose) if "first" in self._one_hot else []
        hidden = self._layers["levers_hidden"](xp.concatenate([encoding.summary, modes, *served], axis=1))
        outputs = self._layers["levers"](_relu(hidden))
        biases = self._layers["level_biases"](modes)
        for index, (part, scale) in enumerate(self._scales.items()):
            mean = 1.75 * outputs[:, 2 * index, None]
            sharpness = xp.exp(outputs[:, 2 * index + 1, None].clip(None, 2))
            deviations = (scale - mean) * sharpness
            logits = biases[:, self._bias_columns[part]] - 0.5 * deviations * deviations
            if part == "chains":  # keeping them saves the symbols that a change takes
                kept = _relu(1 - abs(scale - scale[:1] - chain_doublings))
                logits = logits + 2 * outputs[:, -1:] * kept
            if part == "backoff_db":
                logits = logits + _FORBIDDEN * (self._legal_backoffs[mode] - 1)
            choose(part, self._masked(part, logits, masks))

    def _choose_users(self, encoding: Encoding, masks: Tensor, choose: Choose) -> list[Tensor]:
        """Point at the user who goes first, choose how many share, and return a description of them."""
        summary, users = encoding
        scores = (users * self._layers["first"](summary)[:, None]).sum(2)
        first = choose("first", self._masked("first", scores, masks))
        count = choose("users", self._masked("users", 2 * self._layers["users"](summary), masks))
        leader = self._one_hot["first"][first]
        group = self._served[first * self._most_users + count]
        sums = [(users * places[:, :, None]).sum(1) for places in (leader, group)]
        return [*sums, self._one_hot["users"][count]]

    def _masked(self, part: str, logits: Tensor, masks: Tensor) -> Tensor:
        return logits + _FORBIDDEN * (masks[:, self._mask_columns[part]] - 1)


def actor_shapes(example: Features, width: int, levels: Levels) -> Shapes:
    """Return the shapes of the actor's layers. The first is the one that reads the radio's features."""
    modes = len(levels["modes"])
    scales = _ordered_scales(levels)
    shapes = _encoder_shapes(example, width) | {"modes": (2 * width, modes)}
    lever_inputs = 2 * width + modes
    if "first" in levels:
        shapes |= {"first": (2 * width, width), "users": (2 * width, len(levels["users"]))}
        lever_inputs += 2 * width + len(levels["users"])
    return shapes | {
        "levers_hidden": (lever_inputs, 2 * width),
        "levers": (2 * width, 2 * len(scales) + ("chains" in scales)),
        "level_biases": (modes, sum(map(len, scales.values()))),
    }


def _encode_users(layers: Layers, users: Tensor, radio: Tensor) -> Tensor:
    return _relu(layers["user_hidden"](_relu(layers["user"](users) + radio)))


def _encoder_shapes(example: Features, width: int) -> Shapes:
    return {
        "radio": (example.radio.shape[-1], width),
        "user": (example.users.shape[-1], width),
        "user_hidden": (width, width),
        "summary": (3 * width, 2 * width),
    }


def _ordered_scales(levels: Levels) -> dict[str, Array]:
    """Return the levels of each ordered lever in deviations from an untrained actor's mean."""
    scales = {}
    for part, values in levels.items():
        if part == "chains":
            scales[part] = np.log2(4 * np.array(values) / values[-1]).astype(np.float32)
        elif part in _FIRST_GUESS_DB:
            mean_db, deviation_db = _FIRST_GUESS_DB[part]
            scales[part] = (np.array(values, np.float32) - mean_db) / deviation_db
    return scales


def _served_places(places: int, most_users: int) -> Array:
    """Return which places in line share the first transmission, for each `first` and then each `users`."""
    first, others, place = np.ogrid[:places, :most_users, :places]
    turn = np.where(place == first, 0, place + (place < first))
    return np.asarray(turn <= others, np.float32).reshape(-1, places)


def _slices(sizes: Mapping[str, int]) -> dict[str, slice]:
    edges = pairwise(accumulate(sizes.values(), initial=0))
    return {name: slice(start, stop) for name, (start, stop) in zip(sizes, edges, strict=True)}


def _relu(values: Tensor) -> Tensor:
    return values.relu() if hasattr(values, "relu") else values.clip(0, None)
