"""The tuned rule's view of the link: the decision that is best at a price, and the price of a rate.

A price is in watts per bit/s/Hz. At price λ the best decision has the highest λ·S − P_RU.
"""

import functools
import math

import numpy as np
from scipy.ndimage import map_coordinates

from switchenv.base.arrays import Array, Floats, Record
from switchenv.base.compiler import kernel, scalar
from switchenv.envs.single_link.actions import ActionCodec
from switchenv.errors import InputError
from switchenv.radio.link import distorted_sinr, mimo_sinr
from switchenv.radio.modes import MIMO_CP, SIMO_DFT, TRANSMIT_MODES, chains
from switchenv.radio.parameters import radio_parameters
from switchenv.radio.transmitter import from_db, operating_point
from switchenv.scenario import Scenario

TYPICAL_GAINS = 10 ** (np.array([1.84, 4.8, -5.5]) / 10)
"""Geometric means in Rayleigh fading of c_simo (either antenna), c_0 and c_1, over the large-scale gain."""

POINT = np.dtype(
    [("mode", "i8"), ("lmmse", "?")]
    + [(name, "f8") for name in ("backoff_db", "evm", "efficiency", "cap_w", "circuit_w", "gap", "cap_se")]
    + [("cap_sinr", "f8")],
    align=True,
)
"""A legal mode and backoff. `evm` is a power ratio; the last two are per layer."""

LINK = np.dtype(
    [(name, "f8") for name in ("cp", "dft", "mimo_0", "mimo_1", "leakage", "spread_se")]
    + [("price", "f8"), ("simo_switch", "f8"), ("mimo_switch", "f8")]
    + [("point", "i8"), ("power_w", "f8"), ("se", "f8"), ("ru_power_w", "f8")],
    align=True,
)
"""The expected gains; the price, and the share of a slot counted as lost in each mode; and the decision."""

_BACKOFF_STEP_DB = 0.5
_GAINS_DB = np.arange(-50.0, 91.0)
_PRICES = np.geomspace(0.01, 1e4, 160)
_RATES_SE = np.expm1(np.linspace(0, 4, 200))
_LN2 = math.log(2)


def operating_points(scenario: Scenario, codec: ActionCodec) -> Array:
    """The action grid's backoffs, which hold the EVM thresholds, and more between them where allowed."""
    radio = radio_parameters(scenario).view(np.recarray)[0]
    lattice_db = np.arange(0, codec.max_backoff_db, _BACKOFF_STEP_DB)
    rows = []
    for mode in range(len(TRANSMIT_MODES)):
        for backoff_db in np.unique(codec.safe_backoff_db([*codec.backoff_db, *lattice_db])):
            point = operating_point(radio, mode, backoff_db)
            evm, gap, cap_se = (
                (from_db(point.evm_db), radio.gap, point.layer_cap) if radio.lmmse else (0, 1, 100)
            )
            if point.legal or (backoff_db == codec.backoff_db[-1] and not scenario.radio.aclr_limit_db):
                power = point.efficiency, point.cap_w, radio.circuit_w[chains(mode)]
                rows.append((mode, radio.lmmse, backoff_db, evm, *power, gap, cap_se, gap * (2**cap_se - 1)))
    if not rows:
        raise InputError(
            "actions.backoff_db has no legal backoff under radio.aclr_limit_db; add a larger one"
        )
    return np.array(rows, POINT)


class PriceList:
    """The marginal cost of a rate on a typical channel, over the large-scale gain."""

    def __init__(self, points: Array, offsets: tuple[float, float], idle_w: float) -> None:
        """`offsets` are factors on simo-dft's and mimo-cp's gain; `idle_w` is the power of not sending."""
        links = np.zeros((len(_GAINS_DB), len(_PRICES)), LINK)
        simo, mimo_0, mimo_1 = np.multiply.outer(TYPICAL_GAINS, 10 ** (_GAINS_DB[:, None] / 10))
        links["cp"], links["dft"], links["price"] = simo, simo * offsets[0], _PRICES
        links["mimo_0"], links["mimo_1"] = mimo_0 * offsets[1], mimo_1 * offsets[1]
        decide_links(points, links.reshape(-1))
        rates_se = np.maximum.accumulate(links["se"], axis=1)
        table = np.array([np.interp(_RATES_SE, rates, np.log(_PRICES)) for rates in rates_se])
        # Below the most efficient rate it is cheaper to send at that rate, and then idle.
        least = ((links["ru_power_w"] - idle_w).clip(1e-3) / links["se"].clip(1e-12)).min(axis=1)
        self._log_prices = np.maximum(table, np.log(least)[:, None])
        self._top_se = rates_se[:, -1]

    def price(self, gain: Floats, rate_se: Floats) -> Floats:
        rows = np.interp(10 * np.log10(gain), _GAINS_DB, np.arange(len(_GAINS_DB)))
        columns = np.interp(rate_se, _RATES_SE, np.arange(len(_RATES_SE)))
        prices: Floats = np.exp(map_coordinates(self._log_prices, [rows, columns], order=1, mode="nearest"))
        return prices

    def top_se(self, gain: Floats) -> Floats:
        top_se: Floats = np.interp(10 * np.log10(gain), _GAINS_DB, self._top_se).clip(1e-9)
        return top_se


def price_list(points: Array, offsets: tuple[float, float], idle_w: float) -> PriceList:
    """Made once for all the scenarios that share a radio."""
    return _price_list(tuple(points.tolist()), offsets, idle_w)


@functools.lru_cache(maxsize=4)
def _price_list(
    rows: tuple[tuple[float, ...], ...], offsets: tuple[float, float], idle_w: float
) -> PriceList:
    return PriceList(np.array(list(rows), POINT), offsets, idle_w)


@scalar
def _layer_gain(point: Record, link: Record, power_w: float) -> tuple[float, float]:
    """A layer's SINR per watt before distortion, and the SINR's elasticity in the power."""
    if point.mode != MIMO_CP:
        return (link.dft if point.mode == SIMO_DFT else link.cp), 1.0
    mean, product = 0.5 * (link.mimo_0 + link.mimo_1), link.mimo_0 * link.mimo_1
    if point.lmmse:
        elasticity = 1 / (1 + power_w * mean) + power_w * product / (mean + power_w * product)
        return mimo_sinr(power_w, mean, mean, product) / power_w, elasticity
    root = math.sqrt(1 + power_w * (2 * mean + power_w * product))
    gain = (2 * mean + power_w * product) / (1 + root)
    return gain, (mean + power_w * product) / (root * gain)


@scalar
def _best_power_w(point: Record, link: Record, distortion: float, guess_w: float) -> float:
    """Where λ·dS/dp = dP_RU/dp, a quadratic in the SINR; at most what the modulation and the cap allow."""
    gain, elasticity = _layer_gain(point, link, guess_w)
    excess = max(link.price * elasticity * gain * point.efficiency / (point.gap * _LN2) - 1, 1e-9)
    slope = distortion + 1 / point.gap
    both = slope + distortion
    sinr = 2 * excess / (both + math.sqrt(both * both + 4 * slope * distortion * excess))
    if distortion * point.cap_sinr < 1:
        sinr = min(sinr, point.cap_sinr / (1 - distortion * point.cap_sinr))
    power_w: float = min(sinr / gain, point.cap_w)
    return power_w


@kernel
def decide_links(points: Array, links: Array) -> None:
    """Fill in each link's decision."""
    for row in range(len(links)):
        link, best, power_w = links[row], -np.inf, 1.0
        for i in range(len(points)):
            point = points[i]
            distortion = point.evm + link.leakage if point.lmmse else 0.0
            power_w = _best_power_w(point, link, distortion, power_w)
            layers = chains(point.mode)
            sinr = distorted_sinr(power_w * _layer_gain(point, link, power_w)[0], distortion)
            se = min(math.log2(1 + sinr / point.gap), point.cap_se + link.spread_se)
            if se > point.cap_se - link.spread_se:  # the mean of min(S, cap) for a uniform error in S
                se -= (se - point.cap_se + link.spread_se) ** 2 / (4 * link.spread_se + 1e-12)
            total_w = layers * power_w / point.efficiency + point.circuit_w
            lost = link.mimo_switch if layers == 2 else link.simo_switch
            score = link.price * layers * se * (1 - lost) - total_w
            if score > best:
                best, link.point, link.se = score, i, layers * se
                link.power_w, link.ru_power_w = power_w, total_w
