"""The cell as a Gymnasium environment."""

from typing import Any

from switchenv.cell.scenario.ids import CELL_ENV
from switchenv.cell.world.sources import CellChannelSource, CellTrafficSource
from switchenv.envs.env import BaseEnv
from switchenv.scenario import ScenarioLike


class CellEnv(BaseEnv):
    """The downlink of one 5G cell, in which a radio with 64 transmit chains serves ten users.

    Every millisecond the agent decides whether to send or to sleep, and with which waveform, how many chains
    and how much power. Its aim is to use little energy without making the users wait. Every 20 ms the radio
    sends its synchronisation signal blocks (the SSB) for 2 ms, whatever the action. It also has to listen,
    and it knows the users' channels only from the last time that it did.

    This specifies `SwitchDFT-Cell-v1`. The section Versions says how `SwitchDFT-Cell-v0` differs. Each number
    is the default of a scenario key; `switchenv scenario --env SwitchDFT-Cell-v1` prints them all.

    >>> import gymnasium
    >>> env = gymnasium.make("switchenv:SwitchDFT-Cell-v1", scenario={"cell.users": 20})
    >>> observation, info = env.reset(seed=0)
    >>> action = env.unwrapped.encode_action("cp", chains=16, users=2, backoff_db=7.0)
    >>> env.unwrapped.decode_action(action)
    CellDecision(mode='cp', chains=16, users=2, backoff_db=7.0, first=0)
    >>> observation, reward, terminated, truncated, info = env.step(action)
    >>> env.unwrapped.user_info()["backlog_bits"].shape
    (20,)

    ## Timetable

    A step has two slots of 14 symbols. The slots repeat DDDSU: D is downlink, S has 10 downlink symbols, and
    U is uplink. So the steps have 28, 24, 14, 28 and 10 symbols to send in, and the third and the fifth hold
    an uplink slot. Each SSB starts with the pattern. A radio that is awake listens in an uplink slot

    - at each random-access (PRACH) *occasion*, which is the first uplink slot after each SSB;
    - when an acknowledgement is owed, which is in the first uplink slot after a transmission. Slots play in
      order, so that may be in the same step;
    - when any user has bits queued at the start of the step.

    Listening takes no downlink symbol, and leaves the active chains as they were. Each user's channel
    *report* is its channel in the last earlier step in which the radio listened.

    ## Action Space

    The users who have bits queued stand in a *line*, by earliest deadline and then at random. A decision
    has five parts.

    | Num | Part       | Values                | Meaning                                                  |
    |-----|------------|-----------------------|----------------------------------------------------------|
    | 0   | mode       | cp, dft               | Send with CP-OFDM or DFT-s-OFDM                          |
    |     |            | micro-sleep           | 310 W; no time to wake                                   |
    |     |            | light-sleep           | 140 W; 0.51 J to enter, and 6 ms to wake                 |
    |     |            | deep-sleep            | 5.6 W; 5.6 J to enter, and 50 ms to wake                 |
    | 1   | chains     | 1, 2, 4 ... 64        | The active chains. A change costs 2 downlink symbols     |
    | 2   | users      | 1 to 4                | The most who share a transmission; dft serves one        |
    | 3   | backoff_db | up to 20              | How far each chain's mean output lies below its 44 dBm   |
    | 4   | first      | 0 to 3                | The place in line of the user who is served first        |

    The sleeps ignore parts 1 to 4. With nothing to send, cp and dft are micro sleep, but still set the
    chains. A backoff that is too small for the limits on distortion and leakage reaches nobody, and is paid
    for if there are bits to send.

    Light or deep sleep lasts while the agent asks for it or a deeper one. Any other action starts the
    wake-up, which draws the sleep's power and ignores actions. The radio also wakes by itself, in time for
    each SSB and occasion, and a sleep that would leave no time for that is played as the deepest one that
    does. While an acknowledgement is owed, that is micro sleep. Light sleep does not turn into deep sleep.

    | actions=        | Space                           | An action is                                     |
    |-----------------|---------------------------------|--------------------------------------------------|
    | "multidiscrete" | MultiDiscrete([ 5  7  4 15  4]) | an index for each part; action_codec.levels()    |
    |                 |                                 | lists the values                                 |
    | "discrete"      | Discrete(59)                    | a row of action_codec.table, a short list of     |
    |                 |                                 | useful decisions, in which first is 0            |
    | "continuous"    | Box(-1.0, 1.0, (9,), float32)   | five scores, whose highest picks the mode; then  |
    |                 |                                 | each part from -1 (its least) to 1 (its most)    |

    `encode_action(mode, backoff_db=7.0, chains=64, users=1, first=0)` gives the action for a decision in any
    of the three spaces; name each part that you give. `decode_action` gives a named tuple in the order of the
    first table, and `encode_action(**decision._asdict())` is the way back. A backoff between two levels is
    rounded up, and the discrete space takes its nearest listed decision. `action_masks()` gives the choices
    that are legal and distinct.

    ## Observation Space

    44 float32 entries for any number of users, named by `observation_names`. They are scaled as the table
    says, and `decode_observation` gives the physical values x. With t(x) = ln(1 + x/10) for times and
    b(x) = ln(1 + x/1000)/4 for bits:

    | Num | Name                   | Entry       | x                                                     |
    |-----|------------------------|-------------|-------------------------------------------------------|
    | 0   | burst_in_ms            | t(x)        | Time until the next SSB; 0 during one                 |
    | 1   | light_sleep            | x           | 1 in light sleep, and while waking from it            |
    | 2   | deep_sleep             | x           | 1 in deep sleep, and while waking from it             |
    | 3   | wake_left_ms           | t(x)        | What is left of a wake-up                             |
    | 4   | chains                 | ln(x)/4     | The active chains                                     |
    | 5   | delay_price_w_per_mbit | ln(1 + x)/2 | This episode's price of delay                         |
    | 6   | backlog_bits           | b(x)        | All queued bits                                       |
    | 7   | waiting_users          | ln(1 + x)   | The length of the line                                |
    | 8   | arrival_bits_per_ms    | b(x)        | Mean arrivals over about the last 100 ms              |
    | 9   | user_0_backlog_bits    | b(x)        | The queued bits of the first user in line             |
    | 10  | user_0_ready_bits      | b(x)        | Its due retransmission, or else its bits not yet sent |
    | 11  | user_0_time_left_ms    | t(x)        | Time to its next deadline, this step included         |
    | 12  | user_0_gain_db         | x/10        | Its SNR from 1 W on one chain, without fading         |
    | 13  | user_0_speed_kmh       | x/30        | Its speed, and so how fast its report goes stale      |
    | 14  | user_0_offset_db       | x/3         | Link adaptation's correction of its predicted SINR    |
    | 15  | user_0_retransmission  | x           | 1 if a retransmission is due                          |
    | 37  | report_age_ms          | t(x)        | The age of the reports that this step would use       |
    | 38  | downlink_symbols       | x/28        | The symbols that this step may send in                |
    | 39  | uplink_in_ms           | t(x)        | Time until the next uplink slot; 0 in a step with one |
    | 40  | access_in_ms           | t(x)        | Time until the next occasion; 0 in a step with one    |
    | 41  | ack_owed               | x           | 1 if an earlier step's acknowledgement is still owed  |
    | 42  | sync_period_ms         | t(x)        | Time from one SSB to the next                         |
    | 43  | users                  | ln(1 + x)   | The users of the cell                                 |

    Entries 16 to 36 repeat 9 to 15 for user_1, user_2 and user_3. They are zero where the line is shorter.
    With a pattern that has no uplink slot, the times of entries 39 and 40 are 1000 ms.

    ## Rewards

    The reward is minus the sum of four costs in joules, which `info` also holds. With `reward="ee"` it is the
    step's delivered Mbit per joule instead, and `info` holds the same costs.

    | Key            | Cost                                                                              |
    |----------------|-----------------------------------------------------------------------------------|
    | energy_j       | The radio's energy                                                                |
    | delay_cost_j   | The price of delay x the Mbit that are queued after the step x 1 ms               |
    | drop_cost_j    | 10 J for each dropped Mbit, and 5 J for each *late* packet, one that lost any bit |
    | backlog_cost_j | In the last step only, 1 J for each Mbit that is still queued                     |

    ## Info

    Beside the costs, `info` describes the step that was played. After a reset every value is 0.
    `user_info()` gives the same for each user.

    | Key                                     | Meaning                                                  |
    |-----------------------------------------|----------------------------------------------------------|
    | mode                                    | The index of the mode; micro sleep in an SSB, or with    |
    |                                         | nothing to send                                          |
    | sync                                    | 1 in an SSB                                              |
    | chains                                  | The active chains; all of them in an SSB                 |
    | backoff_db, tx_power_w                  | The backoff and a chain's output; 0 if no data was sent  |
    | active_symbols, served_users, layers    | Symbols with data, their users, and those users' layers  |
    | sinr_db                                 | The mean in dB over the subbands and layers sent         |
    | blocks, block_errors, retransmissions   | First tries, those of them that failed, and later tries  |
    | offered_bits, delivered_bits,           | Sums over the users. Over an episode, offered equals     |
    | dropped_bits, late_packets              | delivered + dropped + the last backlog                   |
    | backlog_bits                            | Queued after the step, failed blocks included            |
    | ru_power_w                              | The radio's mean power                                   |
    | energy_amplifier_j, energy_circuits_j   | The parts of energy_j in symbols with data,              |
    | energy_sleep_j, energy_transitions_j    | in sleep, in falling asleep, waking and changing chains, |
    | energy_sync_j, energy_uplink_j          | in an SSB, and in the slots in which it listened         |
    | listened                                | 1 if the radio listened                                  |
    | report_age_ms                           | The age of the reports that the step had                 |

    ## Starting State

    Each episode draws its users' channels and traffic classes, a load, and a price of delay that is
    log-uniform from 1 to 100 W per queued Mbit. It starts in an SSB, on all chains, with only the first
    step's arrivals queued, and with the reports of step -1. No action changes the users, their channels,
    their traffic or the draws of their block errors, so a seed gives every policy the same episode.

    ## Episode End

    An episode is truncated after 2000 steps (`episode.slots`), or sooner by `max_episode_steps`. Either way
    its last step pays for the backlog. It never terminates.

    ## Versions

    The two versions are one simulator with other defaults. v0's radio never listens, which flatters sleep.
    Its observation ends at entry 36, and its `info` lacks listened, report_age_ms and energy_uplink_j.

    | Key                    | v0    | v1    | In v0                                                     |
    |------------------------|-------|-------|-----------------------------------------------------------|
    | radio.tdd_pattern      | D     | DDDSU | No occasions or acknowledgements; each report is 2 ms old |
    | cell.observe_timetable | False | True  | Those entries and keys come only with a slot S or U       |
    | sleep.deep_from_light  | True  | False | Light sleep can turn into deep sleep                      |
    | link.fit_mcs           | False | True  | A short block keeps the MCS of link adaptation            |
    | link.cp_margin         | 1.28  | 0.75  | Link adaptation is more careful with CP-OFDM,             |
    | link.dft_margin        | 1.28  | 1.45  | and less so with DFT-s-OFDM                               |
    | reward.late_packet_j   | 2.0   | 5.0   | A late packet costs less                                  |

    ## Arguments

    `gymnasium.make` passes these on. `gymnasium.make_vec` takes them too, and plays all in one compiled loop.

    Args:
        env_id: The id whose defaults the scenario overrides. Gymnasium passes it.
        actions: The kind of action space: "multidiscrete", "discrete" or "continuous".
        scenario: Overrides of the defaults, as a dict, the path of a TOML file or a `CellScenario`.
        reward: "ee" or "energy". None keeps the scenario's.
        render_mode: "rgb_array" for a picture, "human" for a window, "ansi" for text, or None.
        channel_source: Your own channel, a `switchenv.CellChannelSource`, in place of the scenario's.
        traffic_source: Your own traffic, a `switchenv.CellTrafficSource`, in place of the scenario's.
    """

    def __init__(
        self,
        env_id: str = CELL_ENV,
        *,
        actions: str = "multidiscrete",
        scenario: ScenarioLike = None,
        reward: str | None = None,
        render_mode: str | None = None,
        channel_source: CellChannelSource | None = None,
        traffic_source: CellTrafficSource | None = None,
    ) -> None:
        sources: dict[str, Any] = {"channel_source": channel_source, "traffic_source": traffic_source}
        super().__init__(
            env_id, actions=actions, scenario=scenario, reward=reward, render_mode=render_mode, **sources
        )
