"""The stored agent from which a run starts."""

from switchenv.agents import load_agent
from switchenv.agents.settings import RunConfig
from switchenv.agents.structured import StructuredAgent
from switchenv.errors import InputError
from switchenv.scenario import AnyScenario


def starting_agent(config: RunConfig, scenario: AnyScenario) -> StructuredAgent | None:
    """Return the agent that the run starts from, if there is one. Refuse one that does not suit the run."""
    if not config.start_from:
        return None
    try:
        agent = load_agent(config.start_from)
        if not isinstance(agent, StructuredAgent):
            raise InputError("it does not have the structured learner's network")
        agent.check_scenario(scenario)
        width = len(agent.layers[0][1])
        if width != config.ppo.hidden[0]:
            raise InputError(f"its network needs PPO's hidden = [{width}]")
    except InputError as error:
        raise InputError(f"training cannot start from {config.start_from}: {error}") from None
    return agent.for_scenario(scenario)
