"""The three render modes."""

import matplotlib
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from matplotlib.colors import to_rgb
from playing import IDS, episode, make

from switchenv.render import frames
from switchenv.render.style import MODE_COLOURS


def play_modes(env, modes):
    env.reset(seed=0)
    return [env.step(env.unwrapped.encode_action(mode))[4] for mode in modes]


def pixels(frame, mode):
    return np.all(frame == np.round(255 * np.array(to_rgb(MODE_COLOURS[mode]))), axis=-1).sum()


@pytest.mark.parametrize("env_id", IDS)
def test_a_picture_shows_the_last_200_modes_in_proportion(env_id):
    env = make(env_id, 300, render_mode="rgb_array")
    env.reset(seed=0)
    blank = env.render()
    play_modes(env, ["simo-cp"] * 100 + ["simo-dft"] * 150 + ["mimo-cp"] * 50)
    frame = env.render()
    assert (frame.shape, frame.dtype) == (blank.shape, blank.dtype) == ((560, 800, 3), np.uint8)
    strip = {mode: pixels(frame, mode) - pixels(blank, mode) for mode in ("simo-cp", "simo-dft", "mimo-cp")}
    assert strip["simo-cp"] == 0
    assert strip["simo-dft"] / strip["mimo-cp"] == pytest.approx(3, rel=0.05)


@pytest.mark.parametrize("env_id", IDS)
def test_text_shows_the_modes_and_the_latest_power(env_id):
    env = make(env_id, render_mode="ansi")
    last = play_modes(env, ["simo-cp", "simo-dft", "mimo-cp", "mimo-cp"])[-1]
    caption, *lines = env.render().splitlines()
    rows = {line.split()[0]: line for line in lines}
    assert caption.startswith(f"{env_id}, slot 4: mimo-cp")
    assert rows["mode"].split("|")[1].strip() == "cdMM"
    assert rows["power"].endswith(f" {last['ru_power_w']:.1f} W")
    env.reset()
    assert env.render() == f"{env_id}: no slot played yet\n"


@pytest.mark.parametrize("env_id", IDS)
def test_human_without_a_display_prints_each_slots_text(env_id, capsys):
    matplotlib.use("agg")
    human, text = make(env_id, render_mode="human"), make(env_id, render_mode="ansi")
    for env in human, text:
        episode(env, 0, steps=3)
    printed = capsys.readouterr().out
    assert printed.count(env_id) == 4
    assert printed.endswith(text.render() + "\n")
    assert human.render() is None


@pytest.mark.filterwarnings("ignore:FigureCanvasAgg is non-interactive")
def test_human_with_a_display_shows_the_picture_in_one_window_until_it_is_closed(monkeypatch):
    matplotlib.use("agg")
    from matplotlib import pyplot

    monkeypatch.setattr(frames, "has_display", lambda: True)
    human, picture = make(IDS[2], render_mode="human"), make(IDS[2], render_mode="rgb_array")
    for env in human, picture:
        episode(env, 0, steps=1)
    [number] = pyplot.get_fignums()
    assert np.array_equal(pyplot.figure(number).axes[0].images[0].get_array(), picture.render())
    pyplot.close(number)
    episode(human, 0, steps=1)
    assert not pyplot.get_fignums()
    human.close()


@pytest.mark.parametrize("env_id", IDS)
def test_a_vector_env_renders_what_its_environments_would(env_id):
    native = make(env_id, 20, envs=2, render_mode="ansi")
    sync = make(env_id, 20, envs=2, render_mode="ansi", vectorization_mode="sync")
    for env in native, sync:
        env.reset(seed=0)
        for step in range(30):
            env.step(np.array([[step % 3, 8, 0], [2, 8, step % 5]]))
    assert native.render() == sync.render()


def test_rendering_changes_no_result():
    assert np.array_equal(episode(make(IDS[1], render_mode="rgb_array"), 0), episode(make(IDS[1]), 0))


def test_render_says_what_it_lacks():
    with pytest.raises(ResetNeeded, match="before render"):
        make(IDS[0], render_mode="ansi").unwrapped.render()
    with pytest.warns(UserWarning, match="needs a render_mode"):
        assert make(IDS[0]).unwrapped.render() is None
