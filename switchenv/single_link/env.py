"""The single link as a Gymnasium environment."""

from switchenv.envs.env import BaseEnv


class SwitchEnv(BaseEnv):
    """One radio unit with two transmit chains, which serves one receiver.

    In every slot of 1 ms the agent chooses a mode of transmission, an amplifier backoff and a power. Its aim
    is to carry the traffic with little energy. The three single-link ids are this class with three scenarios.
    Each number here is the default of a scenario key; `switchenv scenario --env ID` prints them all.

    | Id                   | Traffic                   | Deadline  | Channel report | Reward | Slots |
    |----------------------|---------------------------|-----------|----------------|--------|-------|
    | SwitchDFT-v0         | a rate to meet; no queue  | this slot | current        | ee     | 200   |
    | SwitchDFT-Traffic-v0 | queued bursts of 40 kbit  | 20 ms     | 4 slots old    | energy | 1000  |
    | SwitchDFT-Sleep-v0   | queued bursts of 200 kbit | 100 ms    | 4 slots old    | energy | 1000  |

    >>> import gymnasium
    >>> env = gymnasium.make("switchenv:SwitchDFT-v0", scenario={"channel.path_loss_db": 118})
    >>> observation, info = env.reset(seed=0)
    >>> action = env.unwrapped.encode_action("simo-dft", backoff_db=5.5, power_reduction_db=4.0)
    >>> env.unwrapped.decode_action(action)
    LinkDecision(mode='simo-dft', backoff_db=5.5, power_reduction_db=4.0)
    >>> observation, reward, terminated, truncated, info = env.step(action)

    ## Action Space

    A decision has three parts. Each active chain sends 44 dBm, less the backoff and the reduction. The
    backoff sets the amplifier's distortion and efficiency, and the reduction changes neither.

    | Num | Part               | Values      | Meaning                                             |
    |-----|--------------------|-------------|-----------------------------------------------------|
    | 0   | mode               | simo-cp     | CP-OFDM on the antenna that is reported as better   |
    |     |                    | simo-dft    | DFT-s-OFDM on that antenna                          |
    |     |                    | mimo-cp     | Two CP-OFDM layers on two chains                    |
    |     |                    | micro-sleep | 6.6 W; no time to wake                              |
    |     |                    | light-sleep | 3 W; 10.8 mJ to enter, and 6 ms to wake             |
    |     |                    | deep-sleep  | 0.12 W; 120 mJ to enter, and 50 ms to wake          |
    | 1   | backoff_db         | a grid      | Output backoff; the grid follows from the amplifier |
    | 2   | power_reduction_db | 0 to 20     | In steps of 2 dB, or of 1 dB with a queue           |

    The grid has steps of 1 dB, and a point just above each backoff at which a limit on distortion is first
    met. A backoff that meets no such limit delivers nothing, and is paid for even if the queue is empty.
    Without a queue, the power is raised to what the demand needs on the true channel, as far as the backoff
    allows. With a queue, the radio sends for as many of the slot's 14 symbols as it needs, and micro-sleeps
    for the rest. A change of chains then costs two symbols at the new mode's power.

    Only SwitchDFT-Sleep-v0 has the sleeps, which ignore parts 1 and 2. Going deeper costs the difference in
    the energy to enter. Any shallower action starts the wake-up, which draws the sleep's power and ignores
    actions until it ends.

    | actions=        | Space         | An action is                                                    |
    |-----------------|---------------|-----------------------------------------------------------------|
    | "multidiscrete" | MultiDiscrete | an index for each part; action_codec.levels() lists the values  |
    | "discrete"      | Discrete      | the same three indices as one, in C order                       |
    | "continuous"    | Box(-1, 1)    | a score for each mode, whose highest wins; then the backoff and |
    |                 |               | the reduction, from -1 (0 dB) to 1 (the grid's top, and 30 dB)  |

    `encode_action` gives the action for a decision in any of the three spaces, and `decode_action` gives the
    three parts back as a named tuple. Continuous actions outside the box are clipped. `action_masks()` gives
    the choices that are legal and distinct.

    ## Observation Space

    The float32 entries are named by `observation_names`. They are scaled as the tables say, and
    `decode_observation` gives the physical values x. A *gain* is the linear SNR from 1 W on one chain, as a
    geometric mean over the band. A name that ends in `se` is a spectral efficiency in bit/s/Hz. The scales
    are the same in every scenario, and no entry holds a clock or anything from the future.

    | Num | Name        | Entry    | x                                          |
    |-----|-------------|----------|--------------------------------------------|
    | 0   | gain_simo   | log10(x) | The better antenna's gain, as reported     |
    | 1   | gain_mimo_0 | log10(x) | The stronger eigenmode's gain, as reported |
    | 2   | gain_mimo_1 | log10(x) | The weaker eigenmode's gain, as reported   |

    SwitchDFT-v0 has 6 entries:

    | Num | Name            | Entry    | x                                             |
    |-----|-----------------|----------|-----------------------------------------------|
    | 3   | demand_se       | x/5      | The rate to meet in this slot                 |
    | 4   | required_simo_w | log10(x) | The power that it needs on one chain          |
    | 5   | required_mimo_w | log10(x) | The power that it needs on each of two chains |

    SwitchDFT-Traffic-v0 has 12 entries, and SwitchDFT-Sleep-v0 has 15:

    | Num | Name               | Entry        | x                                                    |
    |-----|--------------------|--------------|------------------------------------------------------|
    | 3   | gain_large_scale   | log10(x)     | The gain of path loss and shadowing alone            |
    | 4   | speed_kmh          | x/100        | The receiver's speed, and so how stale the report is |
    | 5   | gain_simo_harmonic | log10(x)     | The harmonic mean gain, which DFT-s-OFDM gets        |
    | 6   | backlog_se         | ln(1 + x)    | The rate that would empty the queue in one slot      |
    | 7   | time_left_ms       | ln(1 + x/10) | Time to the next deadline; all of it if none waits   |
    | 8   | required_se        | ln(1 + x)    | The lowest steady rate that meets every deadline     |
    | 9   | arrival_se         | ln(1 + x)    | Mean arrivals over about the last 100 ms             |
    | 10  | since_arrival_ms   | ln(1 + x/10) | Time since the last arrival                          |
    | 11  | two_chains         | x            | 1 if the last transmission used two chains           |
    | 12  | light_sleep        | x            | 1 in light sleep, and while waking from it           |
    | 13  | deep_sleep         | x            | 1 in deep sleep, and while waking from it            |
    | 14  | wake_left_ms       | ln(1 + x/10) | What is left of a wake-up                            |

    ## Rewards

    | reward=  | A slot's reward                                                                   |
    |----------|-----------------------------------------------------------------------------------|
    | "ee"     | The delivered Mbit per joule. Without a queue, a slot that misses its demand gets |
    |          | rate/demand - 1 instead, and so -1 if its backoff breaks the limit on distortion  |
    | "energy" | Minus 0.1 for each millijoule, and minus 8 for each 18 kbit that are dropped      |

    ## Info

    `info` describes the slot that was played. After a reset every value is 0.

    | Key                                   | Meaning                                                     |
    |---------------------------------------|-------------------------------------------------------------|
    | mode, backoff_db, tx_power_w          | What was applied; the power is one chain's                  |
    | spectral_efficiency, delivered_bits   | The rate in bit/s/Hz, and the bits that it carried          |
    | evm_db                                | The distortion, as an error vector magnitude                |
    | gain_simo, gain_mimo_0, gain_mimo_1   | The slot's true gains                                       |
    | ru_power_w, energy_j                  | The radio unit's mean power and its energy                  |
    | energy_amplifier_j, energy_circuits_j | The parts of energy_j while sending,                        |
    | energy_sleep_j, energy_transitions_j  | in sleep, and in falling asleep, waking and changing chains |
    | demand_se, missed                     | Without a queue: the demand, and 1 if it was not met        |
    | offered_bits, dropped_bits            | With a queue: what arrived, and what passed its deadline,   |
    | backlog_bits, active_symbols          | what is still queued, and the symbols that were sent        |

    ## Starting State

    Each episode draws a new channel and new traffic. It starts awake, on one chain, with only the first
    slot's arrivals queued. No action changes what is drawn, so a seed gives every policy the same episode.

    ## Episode End

    An episode is truncated after `episode.slots` steps. It never terminates, and a further `step` raises
    `ResetNeeded`. Bits that are still queued cost nothing.

    ## Arguments

    `gymnasium.make` passes these on. `gymnasium.make_vec` takes them too, and plays all in one compiled loop.

    Args:
        env_id: The id whose defaults the scenario overrides. Gymnasium passes it.
        actions: The kind of action space: "multidiscrete", "discrete" or "continuous".
        scenario: Overrides of the defaults, as a dict, the path of a TOML file or a `Scenario`.
        reward: "ee" or "energy". None keeps the scenario's.
        render_mode: "rgb_array" for a picture, "human" for a window, "ansi" for text, or None.
        channel_source: Your own channel, a `switchenv.ChannelSource`, in place of the scenario's.
        traffic_source: Your own traffic, a `switchenv.TrafficSource`, in place of the scenario's.
    """
