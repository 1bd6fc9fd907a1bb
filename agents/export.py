"""An agent as an ONNX graph from observations to decisions. It is built from the arrays, without torch."""

import json
import math
from typing import Any

import numpy as np
import onnx
from onnx import TensorProto, helper

import switchenv
from switchenv.agents.agent import Agent
from switchenv.base.onnx_graph import Graph, Symbol
from switchenv.envs.codec import flat_decisions, levers

FORMAT = 1
OPSET = 13  # old on purpose: embedded runtimes lag behind
IR_VERSION = 7


def to_onnx(agent: Agent, saturation_w: float) -> onnx.ModelProto:
    """Return the agent's deterministic decisions for a batch. `power_w` is per chain, at this saturation."""
    graph = Graph()
    decision = _decision(agent, Symbol(graph, "observation"))
    below_saturation_db = sum(value for name, value in decision.items() if name.endswith("_db"))
    decision["power_w"] = saturation_w * np.exp(below_saturation_db * (-math.log(10) / 10))
    outputs = []
    for name, value in decision.items():
        graph.node("Identity", value, output=name)
        kind = TensorProto.INT64 if value.is_whole else TensorProto.FLOAT
        outputs.append(helper.make_tensor_value_info(name, kind, ["batch"]))
    shape = "batch", len(agent.observation_names)
    inputs = [helper.make_tensor_value_info("observation", TensorProto.FLOAT, shape)]
    used = {name for node in graph.nodes for name in node.input}
    constants = [constant for constant in graph.constants if constant.name in used]  # runtimes warn of others
    model = helper.make_model(
        helper.make_graph(graph.nodes, "policy", inputs, outputs, constants),
        producer_name="switchenv",
        producer_version=switchenv.__version__,
        opset_imports=[helper.make_opsetid("", OPSET)],
        ir_version=IR_VERSION,
    )
    metadata = {
        "format": FORMAT,
        "observation_names": agent.observation_names,
        "modes": agent.action_levels["modes"],
        "saturation_w": saturation_w,
        "origin": agent.origin,
    }
    helper.set_model_props(model, {name: json.dumps(value) for name, value in metadata.items()})
    onnx.checker.check_model(model, full_check=True)
    return model


def _decision(agent: Agent, observations: Symbol) -> dict[str, Any]:
    """Return the mode's index and each lever's value."""
    graph = observations.graph
    grids = levers(agent.action_levels)
    if agent.action_kind == "continuous":
        return _continuous_decision(agent, agent._outputs(observations).clip(-1, 1))
    parts = agent._choices(observations)
    if agent.action_kind == "discrete":
        parts = [graph.asarray(column, True)[parts[0]] for column in flat_decisions(agent.action_levels).T]
    mode, *indices = parts
    values = [_grid(graph, grid)[index] for grid, index in zip(grids.values(), indices, strict=True)]
    return {"mode": mode, **dict(zip(grids, values, strict=True))}


def _continuous_decision(agent: Agent, action: Symbol) -> dict[str, Any]:
    modes = len(agent.action_levels["modes"])
    decision = {"mode": action[:, :modes].argmax(1)}
    for column, (name, grid) in enumerate(levers(agent.action_levels).items(), modes):
        share = (action[:, column] + 1) / 2
        if isinstance(
            grid[0], int
        ):  # whole levels have equal parts of the range, and its very end is the last
            decision[name] = _grid(action.graph, [*grid, grid[-1]])[(share * len(grid)).whole()]
        else:
            decision[name] = share * grid[-1]
    return decision


def _grid(graph: Graph, levels: list[Any]) -> Symbol:
    return graph.asarray(levels, isinstance(levels[0], int))
