"""A float32 matrix product for compiled code.

BLAS would bring its thread pool into every forked worker, and SciPy's import time. Plain loops take much
longer, since the compiler does not keep their sums in registers.
"""

from typing import Any

from llvmlite import ir  # type: ignore[import-untyped]
from numba import extending, types

from switchenv.base.arrays import Floats
from switchenv.base.compiler import in_kernels

try:
    from numba.core.cgutils import alloca_once_value, for_range, get_item_pointer

    _HAS_BUILDERS = True
except ImportError:  # they are not part of Numba's public interface
    _HAS_BUILDERS = False

TILE_ROWS, TILE_COLUMNS = 4, 16


def padded(size: int, multiple: int) -> int:
    return -(-size // multiple) * multiple


def multiply(a: Floats, b: Floats, out: Floats) -> None:
    """out = a @ b for C-contiguous matrices. `out` must be whole tiles; what is left over is not written."""
    rows, columns = out.shape[0] // TILE_ROWS * TILE_ROWS, out.shape[1] // TILE_COLUMNS * TILE_COLUMNS
    out[:rows, :columns] = a[:rows] @ b[:, :columns]


def _by_tiles(a: Floats, b: Floats, out: Floats) -> None:
    for row in range(out.shape[0] // TILE_ROWS):
        for column in range(out.shape[1] // TILE_COLUMNS):
            _tile(a, b, out, row * TILE_ROWS, column * TILE_COLUMNS)


def _by_loops(a: Floats, b: Floats, out: Floats) -> None:
    for row in range(out.shape[0] // TILE_ROWS * TILE_ROWS):
        for column in range(out.shape[1] // TILE_COLUMNS * TILE_COLUMNS):
            out[row, column] = 0
            for inner in range(a.shape[1]):
                out[row, column] += a[row, inner] * b[inner, column]


in_kernels(multiply, _by_tiles if _HAS_BUILDERS else _by_loops)


@extending.intrinsic  # type: ignore[untyped-decorator]
def _tile(typing_context: Any, a: Any, b: Any, out: Any, row: Any, column: Any) -> Any:
    """The tile of `out` at (row, column). Each of its rows is summed in one LLVM vector."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        arrays = [context.make_array(signature.args[i])(context, builder, values[i]) for i in range(3)]
        vector = ir.VectorType(ir.FloatType(), TILE_COLUMNS)
        zeros, everywhere = vector(None), ir.VectorType(ir.IntType(32), TILE_COLUMNS)(None)
        rows = [builder.add(values[3], values[3].type(i)) for i in range(TILE_ROWS)]

        def address(array: int, i: Any, j: Any) -> Any:
            return get_item_pointer(context, builder, signature.args[array], arrays[array], [i, j])

        def lanes(array: int, i: Any) -> Any:
            return builder.bitcast(address(array, i, values[4]), vector.as_pointer())

        sums = [alloca_once_value(builder, zeros) for _ in rows]
        with for_range(builder, builder.extract_value(arrays[0].shape, 1)) as inner:
            right = builder.load(lanes(1, inner.index), align=4)
            for i, total in zip(rows, sums, strict=True):
                left = builder.insert_element(
                    zeros, builder.load(address(0, i, inner.index)), ir.IntType(32)(0)
                )
                product = builder.fmul(
                    builder.shuffle_vector(left, zeros, everywhere), right, flags=["contract"]
                )
                builder.store(builder.fadd(builder.load(total), product, flags=["contract"]), total)
        for i, total in zip(rows, sums, strict=True):
            builder.store(builder.load(total), lanes(2, i), align=4)

    matrix = types.float32[:, ::1]
    return types.none(matrix, matrix, matrix, types.intp, types.intp), generate
