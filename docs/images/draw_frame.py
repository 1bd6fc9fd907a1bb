"""Redraw render-cell.png, and print the same step as text, for the page on rendering."""

from pathlib import Path

import gymnasium
from matplotlib.image import imsave

from switchenv.baselines import make_baseline

STEPS = 165


def rendered(render_mode):
    """Return the frame after `tuned` has played the first steps of an episode."""
    env = gymnasium.make("switchenv:SwitchDFT-Cell-v1", scenario={"traffic.load": 1}, render_mode=render_mode)
    policy = make_baseline("tuned", env)
    observation, _ = env.reset(seed=0)
    for _ in range(STEPS):
        observation, *_ = env.step(policy.predict(observation)[0])
    return env.render()


if __name__ == "__main__":
    imsave(Path(__file__).with_name("render-cell.png"), rendered("rgb_array"))
    print(rendered("ansi"))
