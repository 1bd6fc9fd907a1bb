"""Symbols that behave like NumPy's arrays, and write down each operation as a node of an ONNX graph."""

from collections.abc import Callable
from typing import Any

import numpy as np
import onnx
from numpy.lib.mixins import NDArrayOperatorsMixin
from onnx import TensorProto, helper, numpy_helper

_OPERATORS = {
    "add": "Add",
    "subtract": "Sub",
    "multiply": "Mul",
    "divide": "Div",
    "matmul": "MatMul",
    "maximum": "Max",
    "minimum": "Min",
    "absolute": "Abs",
    "sign": "Sign",
    "tanh": "Tanh",
    "exp": "Exp",
    "log": "Log",
}
_COMPOSED: dict[str, Callable[..., Any]] = {
    "expm1": lambda x: np.exp(x) - 1,
    "log1p": lambda x: np.log(x + 1),
    "greater": lambda x, y: x.graph.node("Greater", x, y).whole(),
}


class Graph:
    """The nodes and constants that have been written down. It can stand for the module `np` itself."""

    def __init__(self) -> None:
        self.nodes: list[onnx.NodeProto] = []
        self.constants: list[onnx.TensorProto] = []

    def asarray(self, values: Any, whole: bool = False) -> "Symbol":
        """Return a symbol for a constant, as float32 or else as int64. A symbol stays as it is."""
        if isinstance(values, Symbol):
            return values
        name = f"constant_{len(self.constants)}"
        self.constants.append(
            numpy_helper.from_array(np.asarray(values, np.int64 if whole else np.float32), name)
        )
        return Symbol(self, name, whole)

    def node(self, operator: str, *inputs: Any, output: str | None = None, **attributes: Any) -> "Symbol":
        """Add a node. Its constants, and its result, are of the same type as its first symbol."""
        whole = next(each.is_whole for each in inputs if isinstance(each, Symbol))
        names = [self.asarray(each, whole).name for each in inputs]
        output = output or f"{operator.lower()}_{len(self.nodes)}"
        self.nodes.append(helper.make_node(operator, names, [output], **attributes))
        return Symbol(self, output, whole)

    def concatenate(self, parts: list[Any], axis: int) -> "Symbol":
        """Join the parts along an existing axis, as `np.concatenate` does."""
        return self.node("Concat", *parts, axis=axis)

    def stack(self, parts: list["Symbol"], axis: int) -> "Symbol":
        """Join the parts along a new axis, as `np.stack` does."""
        return self.concatenate([part[(slice(None),) * axis + (None,)] for part in parts], axis)

    exp = np.exp  # which hands a symbol to its `__array_ufunc__`


class Symbol(NDArrayOperatorsMixin):
    """A value in a graph. It has those operations of an array that our agents use."""

    def __init__(self, graph: Graph, name: str, is_whole: bool = False) -> None:
        self.graph = graph
        self.name = name
        self.is_whole = is_whole  # int64, and not float32

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        if composed := _COMPOSED.get(ufunc.__name__):
            return composed(*inputs)
        return self.graph.node(_OPERATORS[ufunc.__name__], *inputs)

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        return getattr(self.graph, function.__name__)(*arguments, **options)

    def __getitem__(self, key: Any) -> "Symbol":
        graph = self.graph
        result = self
        axis = 0
        for index in key if isinstance(key, tuple) else (key,):
            if index is None:
                result = graph.node("Unsqueeze", result, graph.asarray([axis], True))
            elif not isinstance(index, slice):
                result = graph.node("Gather", result, graph.asarray(index, True), axis=axis)
            elif index != slice(None):
                bounds = index.start or 0, index.stop or np.iinfo(np.int32).max, axis
                result = graph.node("Slice", result, *(graph.asarray([bound], True) for bound in bounds))
            axis += not isinstance(index, int)
        return result

    def clip(self, low: float | None, high: float | None) -> "Symbol":
        result = self if low is None else self.graph.node("Max", self, low)
        return result if high is None else self.graph.node("Min", result, high)

    def sum(self, axis: int) -> "Symbol":
        return self.graph.node("ReduceSum", self, self.graph.asarray([axis], True), keepdims=0)

    def argmax(self, axis: int) -> "Symbol":
        return Symbol(self.graph, self.graph.node("ArgMax", self, axis=axis, keepdims=0).name, True)

    def whole(self) -> "Symbol":
        """Return the values as int64, rounded towards zero."""
        return Symbol(self.graph, self.graph.node("Cast", self, to=TensorProto.INT64).name, True)
