"""A vector register as one value: sixteen single-precision numbers, or eight in double precision.

Code written on `Lanes` reads like scalar code, and each operation becomes one vector instruction,
or as few as the processor allows. Only `total` and `largest` let one lane affect another. In
memory, a column of such values is a C-ordered array, whose type says which of the two it holds.
"""

import operator
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from fastsolvers.core import SingleArray
from fastsolvers.kernels.compiled import routine

WIDTH, DOUBLE_WIDTH = 16, 8
HAS_WIDE_REGISTERS = False  # whether 32 `Lanes` fit in the processor's registers, and not only 8
with suppress(RuntimeError):
    HAS_WIDE_REGISTERS = bool(binding.get_host_cpu_features().get("avx512f"))
Lanes = Any  # for annotations: the type exists only in compiled code

_INDEX = ir.IntType(32)
# Callers leave out an intrinsic's first argument, which numba's annotations do not express.
_instruction: Callable[[Any], Callable[..., Lanes]] = intrinsic


class _LanesType(types.Type):
    def __init__(self, number: Any, width: int) -> None:
        self.number, self.width = number, width
        super().__init__(name=f"Lanes{width}")

    @property
    def vector(self) -> Any:
        element = ir.FloatType() if self.number == types.float32 else ir.DoubleType()
        return ir.VectorType(element, self.width)


_SINGLES, _DOUBLES = _LanesType(types.float32, WIDTH), _LanesType(types.float64, DOUBLE_WIDTH)


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes_type: Any) -> None:
        super().__init__(manager, lanes_type, lanes_type.vector)


def _kind_of(*argument_types: Any) -> Any:
    return next((each for each in argument_types if isinstance(each, _LanesType)), None)


def _kind_in(array: Any) -> Any:
    if isinstance(array, types.Array) and array.layout == "C":
        return {types.float32: _SINGLES, types.float64: _DOUBLES}.get(array.dtype)
    return None


def _as_vector(context: Any, builder: Any, kind: Any, value: Any, value_type: Any) -> Any:
    if value_type == kind:
        return value
    number = context.cast(builder, value, value_type, kind.number)
    first = builder.insert_element(kind.vector(ir.Undefined), number, _INDEX(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INDEX, kind.width)(None))


def _on_vectors(emit: Callable[..., Any]) -> Callable[..., Any]:
    """Code for an operation. Plain numbers among its arguments fill every lane."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs, kind = zip(values, signature.args, strict=True), signature.return_type
        return emit(builder, *(_as_vector(context, builder, kind, *pair) for pair in pairs))

    return generate


def _typed(emit: Callable[..., Any], *argument_types: Any, kind: Any = _SINGLES) -> Any:
    return (_kind_of(*argument_types) or kind)(*argument_types), _on_vectors(emit)


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind = _kind_in(signature.args[0])
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    row = context.cast(builder, values[1], signature.args[1], types.intp)
    return builder.bitcast(
        builder.gep(data, [builder.mul(row, row.type(kind.width))]), kind.vector.as_pointer()
    )


@routine
def column(rows: int) -> SingleArray:
    """A column of zeros."""
    lanes = column_to_fill(rows)
    for row in range(rows):
        store(lanes, row, 0)
    return lanes


@routine
def column_to_fill(rows: int) -> SingleArray:
    """A column with arbitrary contents."""
    return np.empty((rows, WIDTH), np.float32)


@_instruction
def load(_: Any, array: Any, row: Any) -> Any:
    kind = _kind_in(array)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=4, typ=kind.vector)

    return (kind(array, row), generate) if kind else None


@_instruction
def store(_: Any, array: Any, row: Any, value: Any) -> Any:
    kind = _kind_in(array)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = _as_vector(context, builder, kind, values[2], signature.args[2])
        builder.store(vector, _address(context, builder, signature, values), align=4)

    return (types.void(array, row, value), generate) if kind else None


@_instruction
def load_four_columns(_: Any, matrix: Any, rows: Any, first: Any) -> Any:
    """Four `Lanes` that hold matrix[rows, first], ..., matrix[rows, first + 3].

    `rows` has a row's number in each lane. Four numbers are loaded from each row and transposed.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def shuffle(a: Any, b: Any, places: list[int]) -> Any:
            return builder.shuffle_vector(a, b, ir.VectorType(_INDEX, len(places))(places))

        def joined(a: Any, b: Any) -> Any:
            return shuffle(a, b, [*range(2 * a.type.count)])

        def in_each_quarter(a: Any, b: Any, places: tuple[int, ...]) -> Any:
            return shuffle(a, b, [start + i for start in range(0, WIDTH, 4) for i in places])

        array = context.make_array(signature.args[0])(context, builder, values[0])
        length, quad = builder.extract_value(array.shape, 1), ir.VectorType(ir.FloatType(), 4)
        column = context.cast(builder, values[2], signature.args[2], types.intp)
        quads = []
        for lane in range(WIDTH):
            row = builder.fptosi(builder.extract_element(values[1], _INDEX(lane)), length.type)
            entry = builder.gep(builder.gep(array.data, [builder.mul(row, length)]), [column])
            quads.append(builder.load(builder.bitcast(entry, quad.as_pointer()), align=4, typ=quad))
        a, b, c, d = (
            joined(joined(quads[i], quads[i + 4]), joined(quads[i + 8], quads[i + 12]))
            for i in range(4)
        )
        columns = []
        for i in (0, 2):
            interleaved = (i, WIDTH + i, i + 1, WIDTH + i + 1)
            ab, cd = in_each_quarter(a, b, interleaved), in_each_quarter(c, d, interleaved)
            columns += [
                in_each_quarter(ab, cd, (j, j + 1, WIDTH + j, WIDTH + j + 1)) for j in (0, 2)
            ]
        return context.make_tuple(builder, signature.return_type, columns)

    is_known = _kind_in(matrix) == rows == _SINGLES and matrix.ndim == 2
    return (types.UniTuple(_SINGLES, 4)(matrix, rows, first), generate) if is_known else None


@_instruction
def every(_: Any, number: Any) -> Any:
    """The number in every lane, in single precision."""
    return _typed(lambda builder, vector: vector, number)


@_instruction
def every_double(_: Any, number: Any) -> Any:
    return _typed(lambda builder, vector: vector, number, kind=_DOUBLES)


@_instruction
def lane_numbers(_: Any) -> Any:
    """0 to 7, in double precision."""
    return _typed(lambda builder: _DOUBLES.vector([*map(float, range(8))]), kind=_DOUBLES)


@_instruction
def sqrt(_: Any, a: Any) -> Any:
    def emit(builder: Any, vector: Any) -> Any:
        name = f"llvm.sqrt.v{a.width}f{a.number.bitwidth}"
        kind = ir.FunctionType(a.vector, [a.vector])
        function = builder.module.globals.get(name) or ir.Function(builder.module, kind, name)
        return builder.call(function, [vector])

    return _typed(emit, a)


@_instruction
def if_greater(_: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    """`then` in the lanes where a > b, and `otherwise` in the rest."""
    return _typed(_select, a, b, then, otherwise)


@_instruction
def larger(_: Any, a: Any, b: Any) -> Any:
    return _typed(lambda builder, x, y: _select(builder, x, y, x, y), a, b)


@_instruction
def smaller(_: Any, a: Any, b: Any) -> Any:
    return _typed(lambda builder, x, y: _select(builder, y, x, x, y), a, b)


@_instruction
def total(_: Any, a: Any) -> Any:
    """The sum of the lanes."""
    return _folded(lambda builder, x, y: builder.fadd(x, y), a)


@_instruction
def largest(_: Any, a: Any) -> Any:
    """The largest of the lanes."""
    return _folded(lambda builder, x, y: _select(builder, x, y, x, y), a)


def _folded(emit: Callable[..., Any], kind: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector, width = values[0], kind.width
        while width := width // 2:
            halves = [
                builder.shuffle_vector(vector, vector, ir.VectorType(_INDEX, width)([*lanes]))
                for lanes in (range(width), range(width, 2 * width))
            ]
            vector = emit(builder, *halves)
        return builder.extract_element(vector, _INDEX(0))

    return kind.number(kind), generate


def _select(builder: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), then, otherwise)


def _define_arithmetic(instruction: str, *operators: Any) -> None:
    def emit(builder: Any, a: Any, b: Any) -> Any:
        return getattr(builder, instruction)(a, b, flags=["contract"])  # allows fused multiply-add

    def result_type(_: Any) -> Any:
        return lambda a, b: _kind_of(a, b)

    for each in operators:
        type_callable(each)(result_type)
        for pair in ((_LanesType,) * 2, (_LanesType, types.Number), (types.Number, _LanesType)):
            lower_builtin(each, *pair)(_on_vectors(emit))


_define_arithmetic("fadd", operator.add, operator.iadd)
_define_arithmetic("fsub", operator.sub, operator.isub)
_define_arithmetic("fmul", operator.mul, operator.imul)
_define_arithmetic("fdiv", operator.truediv, operator.itruediv)
