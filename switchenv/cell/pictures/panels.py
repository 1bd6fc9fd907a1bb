"""The cell's panels of a run's report."""

from collections.abc import Iterator, Mapping

from switchenv.cell.pictures.decisions import LEAST_STEPS, draw_decisions
from switchenv.cell.pictures.episode import draw_episode
from switchenv.cell.scenario import CellScenario
from switchenv.metrics.episodes import Recording, typical_episode
from switchenv.render.panel import Panel

_SHOWN_STEPS = 300


def report_panels(played: Mapping[str, Recording], reference: str, scenario: CellScenario) -> Iterator[Panel]:
    """Yield the panel of each policy's decisions, and that of one typical episode."""
    recorded_steps, episodes = played["ppo"].rewards.shape
    yield Panel(
        "decisions",
        "Decisions",
        f"What each policy did in the first {recorded_steps} steps of {episodes} held-out episodes. Chains "
        "and backoff are means over the steps that sent data; that of the chains is geometric. The SNR is "
        "that of the first user in line, from one chain. Asleep means in light or deep sleep, or waking, as "
        f"a share of the steps outside the SSBs. A point stands for at least {LEAST_STEPS} steps. The load "
        "differs between episodes too, so compare the policies at one price rather than along the axis.",
        4.6,
        lambda picture: draw_decisions(picture, played, scenario),
    )

    steps = min(_SHOWN_STEPS, recorded_steps)
    episode = typical_episode(played["ppo"], played[reference], steps)
    outcomes = {name: recording.outcomes[:steps, episode] for name, recording in played.items()}
    price = played["ppo"].seen["delay_price_w_per_mbit"][0, episode]
    yield Panel(
        "timeline",
        "One episode",
        f"The first {steps} ms of held-out episode {episode}, with the same users and traffic for all, at a "
        f"price of delay of {price:.3g} W per queued Mbit. Of those {episodes} episodes, it is the one with "
        f"the median difference in reward between ppo and {reference} over these steps. The dots are the "
        "steps that sent data.",
        2.5 + 1.5 * len(played),
        lambda picture: draw_episode(picture, outcomes, scenario),
    )
