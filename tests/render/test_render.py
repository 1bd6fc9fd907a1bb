"""The three render modes."""

import matplotlib
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from matplotlib.colors import to_rgb
from playing import CELL, CELL_V1, CELLS, IDS, LINK_IDS, episode, make, some_actions, transcript

from switchenv.render import frames
from switchenv.render.style import ENERGY_COLOURS, MODE_COLOURS


def play_modes(env, modes):
    """Play one step in each of these modes from a reset, and return the steps' infos."""
    env.reset(seed=0)
    return [env.step(env.unwrapped.encode_action(mode))[4] for mode in modes]


def pixels(frame, mode):
    """Count the frame's pixels that have the colour of a mode, or of the uplink."""
    colour = (ENERGY_COLOURS | MODE_COLOURS)[mode]
    return np.all(frame == np.round(255 * np.array(to_rgb(colour))), axis=-1).sum()


@pytest.mark.parametrize("env_id", LINK_IDS)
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


@pytest.mark.parametrize("env_id", LINK_IDS)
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
    human = make(env_id, render_mode="human")
    text = make(env_id, render_mode="ansi")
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
    human = make(IDS[2], render_mode="human")
    picture = make(IDS[2], render_mode="rgb_array")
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
        transcript(env, some_actions(native, 30))
    assert native.render() == sync.render()


@pytest.mark.parametrize("env_id", [IDS[1], *CELLS])
def test_rendering_changes_no_result(env_id):
    assert np.array_equal(episode(make(env_id, render_mode="rgb_array"), 0), episode(make(env_id), 0))


def test_a_cells_picture_shows_its_modes_ssbs_and_active_chains():
    frames = {}
    for chains in 4, 16, 64:
        env = make(CELL, settings={"traffic.load": 20}, render_mode="rgb_array").unwrapped
        env.reset(seed=0)
        if not frames:
            frames[0] = env.render()  # before any step
        for mode in ["micro-sleep"] * 100 + ["cp"] * 100:
            env.step(env.encode_action(mode, chains=chains))
        frames[chains] = env.render()
    strip = {m: pixels(frames[64][:, :560], m) - pixels(frames[0][:, :560], m) for m in ("cp", "dft", "sync")}
    assert (strip["dft"], strip["cp"] / strip["sync"]) == (0, pytest.approx(90 / 20, rel=0.1))
    dots = [pixels(frames[chains][:, 600:], "cp") for chains in (4, 16, 64)]
    assert np.divide(dots, dots[-1]) == pytest.approx([1 / 16, 1 / 4, 1], rel=0.1)


def test_a_cells_text_and_picture_show_where_it_listened():
    marked = {}
    for mode in "light-sleep", "micro-sleep":
        env = make(CELL_V1, settings={"traffic.load": 20}, render_mode="rgb_array").unwrapped
        listened = [info["listened"] for info in play_modes(env, [mode] * 200)]
        marked[sum(listened)] = pixels(env.render(), "uplink")
    assert list(marked) == [10, 80]
    assert marked[80] > 3 * marked[10] > 0
    env.render_mode = "ansi"
    caption, *lines = env.render().splitlines()
    assert caption.endswith("micro-sleep, and listening")
    assert f"listened|{'  u u' * 10}| report 2 ms old" in lines


@pytest.mark.parametrize(("users", "chains"), [(1, 1), (64, 128)])
def test_the_smallest_and_the_largest_cell_are_drawn(users, chains):
    keys = {"cell.users": users, "cell.chains": chains, "traffic.load": 2}
    env = make(CELL, settings=keys, render_mode="rgb_array").unwrapped
    env.reset(seed=0)
    last = [env.step(env.encode_action("dft", chains=1))[4] for _ in range(23)][-1]
    assert env.render().shape == (560, 800, 3)
    env.render_mode = "ansi"
    rows = {line.split()[0]: line.split("|") for line in env.render().splitlines()}
    assert [step for step, letter in enumerate(rows["mode"][1]) if letter == "S"] == [0, 1, 20, 21]
    assert (rows["chains"][2], rows["power"][2]) == (f" 1 of {chains}", f" {last['ru_power_w']:.1f} W")
    assert [bar != " " for bar in rows["queues"][1]] == list(env.user_info()["backlog_bits"] > 0)


def test_render_says_what_it_lacks():
    with pytest.raises(ResetNeeded, match="before render"):
        make(IDS[0], render_mode="ansi").unwrapped.render()
    with pytest.warns(UserWarning, match="needs a render_mode"):
        assert make(IDS[0]).unwrapped.render() is None
