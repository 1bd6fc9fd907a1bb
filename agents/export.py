"""An agent as an ONNX graph from observations to decisions. It is built from the arrays, without torch."""

import json
import math
from typing import Any

import numpy as np
import onnx
from numpy.typing import ArrayLike, DTypeLike
from onnx import TensorProto, helper, numpy_helper

import switchenv
from switchenv.agents.agent import Agent
from switchenv.envs.codec import Levels, flat_decisions, levers

FORMAT = 1
OPSET = 13  # old on purpose: embedded runtimes lag behind
IR_VERSION = 7


class _Graph:
    """Collects nodes and constants, and names what they give."""

    def __init__(self) -> None:
        self.nodes: list[onnx.NodeProto] = []
        self.constants: list[onnx.TensorProto] = []

    def constant(self, values: ArrayLike, dtype: DTypeLike = np.float32) -> str:
        name = f"constant_{len(self.constants)}"
        self.constants.append(numpy_helper.from_array(np.asarray(values, dtype), name))
        return name

    def add(self, operator: str, *inputs: str, output: str | None = None, **attributes: Any) -> str:
        output = output or f"{operator.lower()}_{len(self.nodes)}"
        self.nodes.append(helper.make_node(operator, inputs, [output], **attributes))
        return output

    def best(self, scores: str, start: int, stop: int, output: str | None = None) -> str:
        """Which of the columns from `start` to `stop` is highest; the first, in a tie."""
        columns = self.add("Slice", scores, *(self.constant([n], np.int64) for n in (start, stop, 1)))
        return self.add("ArgMax", columns, axis=1, keepdims=0, output=output)


def to_onnx(agent: Agent, saturation_w: float) -> onnx.ModelProto:
    """The agent's deterministic decisions for a batch. `power_w` is per chain, for this saturation power."""
    graph, values = _Graph(), "observation"
    for depth, (weights, bias) in enumerate(agent.layers):
        values = graph.add("Tanh", values) if depth else values
        values = graph.add("Gemm", values, graph.constant(weights), graph.constant(bias))
    decode = {"multidiscrete": _multidiscrete, "discrete": _discrete, "continuous": _continuous}
    levels = agent.action_levels
    decode[agent.action_kind](graph, values, levels)
    below_saturation_db = graph.add("Sum", *(name for name in levers(levels) if name.endswith("_db")))
    share = graph.add("Exp", graph.add("Mul", below_saturation_db, graph.constant(-math.log(10) / 10)))
    graph.add("Mul", share, graph.constant(saturation_w), output="power_w")

    inputs = [
        helper.make_tensor_value_info(
            "observation", TensorProto.FLOAT, ["batch", len(agent.observation_names)]
        )
    ]
    kinds = {name: helper.np_dtype_to_tensor_dtype(_type(grid)) for name, grid in levers(levels).items()}
    kinds = {"mode": TensorProto.INT64, **kinds, "power_w": TensorProto.FLOAT}
    outputs = [helper.make_tensor_value_info(name, kind, ["batch"]) for name, kind in kinds.items()]
    model = helper.make_model(
        helper.make_graph(graph.nodes, "policy", inputs, outputs, graph.constants),
        producer_name="switchenv",
        producer_version=switchenv.__version__,
        opset_imports=[helper.make_opsetid("", OPSET)],
        ir_version=IR_VERSION,
    )
    metadata = {
        "format": FORMAT,
        "observation_names": agent.observation_names,
        "modes": levels["modes"],
        "saturation_w": saturation_w,
        "origin": agent.origin,
    }
    helper.set_model_props(model, {name: json.dumps(value) for name, value in metadata.items()})
    onnx.checker.check_model(model, full_check=True)
    return model


def _multidiscrete(graph: _Graph, logits: str, levels: Levels) -> None:
    start = len(levels["modes"])
    graph.best(logits, 0, start, output="mode")
    for name, grid in levers(levels).items():
        graph.add(
            "Gather",
            graph.constant(grid, _type(grid)),
            graph.best(logits, start, start + len(grid)),
            output=name,
        )
        start += len(grid)


def _discrete(graph: _Graph, logits: str, levels: Levels) -> None:
    index = graph.add("ArgMax", logits, axis=1, keepdims=0)
    modes, *choices = flat_decisions(levels).T
    graph.add("Gather", graph.constant(modes, np.int64), index, output="mode")
    for (name, grid), chosen in zip(levers(levels).items(), choices, strict=True):
        graph.add("Gather", graph.constant(np.take(grid, chosen), _type(grid)), index, output=name)


def _continuous(graph: _Graph, means: str, levels: Levels) -> None:
    action = graph.add("Clip", means, graph.constant(-1), graph.constant(1))
    graph.best(action, 0, len(levels["modes"]), output="mode")
    for column, (name, grid) in enumerate(levers(levels).items(), len(levels["modes"])):
        level = graph.add("Gather", action, graph.constant(column, np.int64), axis=1)
        doubled = graph.add("Add", level, graph.constant(1))
        if _type(grid) == np.float32:
            graph.add("Mul", doubled, graph.constant(grid[-1] / 2), output=name)
        else:  # whole levels have equal parts of the range, and its very end is the last level too
            index = graph.add(
                "Cast", graph.add("Mul", doubled, graph.constant(len(grid) / 2)), to=TensorProto.INT64
            )
            graph.add("Gather", graph.constant([*grid, grid[-1]], np.int64), index, output=name)


def _type(grid: list[Any]) -> np.dtype[Any]:
    return np.dtype(np.int64 if isinstance(grid[0], int) else np.float32)
