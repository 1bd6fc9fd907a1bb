# PPO hyperparameters for rl-zoo3:
#   python -m rl_zoo3.train --algo ppo --gym-packages switchenv --env SwitchDFT-v0 --conf-file examples/zoo_ppo.yml

SwitchDFT-v0: &common
  policy: MlpPolicy
  n_timesteps: 200000
  n_envs: 32
  normalize: {norm_obs: false, norm_reward: true}  # observations are of order one already
  n_steps: 128
  batch_size: 512
  n_epochs: 4
  learning_rate: lin_3e-3
  gamma: 0.0  # no action changes a later slot
  ent_coef: 0.01

# Starting points for the queue environments, where `switchenv train` does better and is faster.
SwitchDFT-Traffic-v0: &queue
  <<: *common
  n_timesteps: 4000000
  n_envs: 64
  batch_size: 1024
  gamma: 0.97
  gae_lambda: 0.9
  ent_coef: 0.003

SwitchDFT-Sleep-v0:
  <<: *queue
  n_timesteps: 6000000
  n_steps: 256
  batch_size: 4096
  gamma: 0.997
  gae_lambda: 0.98

SwitchDFT-Cell-v1: &cell
  <<: *queue
  gamma: 0.99

SwitchDFT-Cell-v0: *cell
