"""Record the FP switcher as a Minari data set, read it back, and replay an episode of it.

python examples/minari_dataset.py    # into ~/.minari/datasets, or $MINARI_DATASETS_PATH
"""

import argparse

import gymnasium
import minari
import numpy as np

from switchenv.baselines import make_baseline


def record(dataset_id: str, env_id: str, episodes: int, **credit: str | None) -> None:
    env = gymnasium.make(env_id, actions="continuous")
    policy = make_baseline("switch-dft", env)
    collector = minari.DataCollector(env, record_infos=True)
    for seed in range(episodes):
        observation, _ = collector.reset(seed=seed)
        truncated = False
        while not truncated:  # these episodes never terminate
            action, _ = policy.predict(observation, deterministic=True)
            observation, _, _, truncated, _ = collector.step(action)
    collector.create_dataset(
        dataset_id,
        eval_env=env,
        algorithm_name="switch-dft",
        description="The fractional-programming switcher between DFT-s-OFDM SIMO and CP-OFDM MIMO.",
        requirements=["switchenv"],
        **credit,
    )
    collector.close()


def read_back(dataset_id: str) -> None:
    dataset = minari.load_dataset(dataset_id)
    bits = sum(episode.infos["delivered_bits"].sum() for episode in dataset)
    joules = sum(episode.infos["energy_j"].sum() for episode in dataset)
    print(f"{dataset.total_episodes} episodes, {dataset.total_steps} steps, {bits / joules / 1e6:.2f} Mbit/J")

    env = dataset.recover_environment()
    episode = dataset[0]
    (metadata,) = dataset.storage.get_episode_metadata([0])
    env.reset(seed=int(metadata["seed"]))
    rewards = [env.step(action)[1] for action in episode.actions]
    print(f"a replay of the first episode gives the same rewards: {np.array_equal(rewards, episode.rewards)}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--dataset", default="switchenv/switch-dft-v0")
    parser.add_argument("--env", default="switchenv:SwitchDFT-v0")
    parser.add_argument("--episodes", type=int, default=20)
    for option in "--author", "--author-email", "--code-permalink":
        parser.add_argument(option, help="stored with the data set; Minari warns if it is missing")
    args = vars(parser.parse_args())
    dataset_id = args.pop("dataset")
    if dataset_id in minari.list_local_datasets():
        print(f"{dataset_id} exists already, so it is only read")
    else:
        record(dataset_id, args.pop("env"), args.pop("episodes"), **args)
    read_back(dataset_id)


if __name__ == "__main__":
    main()
