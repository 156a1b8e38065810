"""Let kernels call operations on vectors, and functions that are made of those.

Numba takes about as long to compile a helper of two lines as a whole kernel. So an `unrolled`
helper is not compiled. It runs in Python while its kernel is compiled, on stand-ins for its
arguments, and each operation that it calls writes its instructions into that kernel.
"""

import functools
import operator
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

from .vector_type import Call, Emission, VectorType

Function = TypeVar("Function", bound=Callable[..., Any])
#: Given the types of an operation's arguments, it returns what to emit, or None if they do not fit.
Definition = Callable[..., Emission | None]

_INDEX_INSTRUCTIONS = {
    operator.add: "add",
    operator.sub: "sub",
    operator.mul: "mul",
    operator.and_: "and_",
    operator.lshift: "shl",
    operator.rshift: "ashr",
}
_vector_operators: dict[Any, Definition] = {}
# The calls of the unrolled functions that are running. None stands for one that only finds its
# result's type. Numba compiles under a lock, so no other thread can add to this.
_running: list[Call | None] = []


def operation(define: Definition) -> Callable[..., Any]:
    """Make a function that kernels and `unrolled` functions can call."""

    @functools.wraps(define)
    def apply(*arguments: Any) -> Any:
        return _apply(define, arguments)

    _declare(apply, define, types.VarArg(types.Any))
    return apply


def define_operator(symbol: Any, define: Definition) -> None:
    """Give one of Python's operators a meaning where a vector stands on its left."""
    _vector_operators[symbol] = define
    _declare(
        symbol,
        lambda left, right: define(left, right) if isinstance(left, VectorType) else None,
        VectorType,
        types.Any,
    )


def unrolled(function: Function) -> Function:
    """Paste a function's operations into each kernel that calls it.

    Its loops and branches run while the kernel is compiled, so they can depend only on constants,
    on dtypes and on the lengths of tuples. Besides operations, it can use vectors' operators, and
    ``+ - * & << >>`` on integers.
    """

    def run(call: Call | None, kinds: tuple[Any, ...]) -> tuple[Any, Any]:
        values = call.values if call else [None] * len(kinds)
        _running.append(call)
        try:
            return _pack(function(*map(_stand_in, kinds, values)))
        finally:
            _running.pop()

    @functools.cache
    def define(*kinds: Any) -> Emission:
        result = types.unliteral(run(None, kinds)[0])
        return Emission(result, lambda call: run(call, kinds)[1])

    _declare(function, define, types.VarArg(types.Any))
    return function


def _declare(function: Any, define: Definition, *pattern: Any) -> None:
    """Tell Numba the type of a function's result, and how to emit a call that fits `pattern`."""

    class Template(AbstractTemplate):  # type: ignore[misc]
        key = staticmethod(function)
        prefer_literal = True

        def generic(self, kinds: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
            emission = None if keywords else define(*kinds)
            return emission and emission.result(*kinds)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        call = Call(context, builder, signature.args, signature.return_type, values)
        value = cast(Emission, define(*signature.args)).emit(call)
        return context.get_dummy_value() if signature.return_type == types.none else value

    infer_global(function, types.Function(Template))
    lower_builtin(function, *pattern)(lower)


class _StandIn:
    """A vector, a number or an array whose value only the running kernel will know."""

    # Otherwise a NumPy number on the left of an operator would take this object for an array.
    __array_ufunc__ = None

    def __init__(self, kind: Any, value: Any) -> None:
        self.kind, self.value = kind, value

    @property
    def dtype(self) -> np.dtype[Any]:
        """The type of an array's items, or of a vector's lanes."""
        is_vector = isinstance(self.kind, VectorType)
        return np.dtype(str(self.kind.element if is_vector else self.kind.dtype))

    def __bool__(self) -> bool:
        raise TypeError("an unrolled function can branch only on constants")


def _add_operator(symbol: Any) -> None:
    def apply(left: Any, right: Any) -> Any:
        if isinstance(getattr(left, "kind", None), VectorType):
            return _apply(_vector_operators[symbol], (left, right))
        return _apply(functools.partial(_on_indices, symbol), (left, right))

    name = symbol.__name__.rstrip("_")
    setattr(_StandIn, f"__{name}__", apply)
    setattr(_StandIn, f"__r{name}__", lambda right, left: apply(left, right))


for _symbol in (*_INDEX_INSTRUCTIONS, operator.or_, operator.truediv, operator.lt):
    _add_operator(_symbol)


def _on_indices(symbol: Any, *kinds: Any) -> Emission | None:
    def emit(call: Call) -> Any:
        operands = map(call.as_index, call.values, kinds)
        return getattr(call.builder, _INDEX_INSTRUCTIONS[symbol])(*operands)

    are_integers = all(isinstance(each, types.Integer) for each in kinds)
    return Emission(types.intp, emit) if are_integers and symbol in _INDEX_INSTRUCTIONS else None


def _apply(define: Definition, arguments: tuple[Any, ...]) -> Any:
    """Emit one operation of the unrolled function that is running."""
    kinds, values = zip(*map(_pack, arguments), strict=True)
    if (emission := define(*kinds)) is None:
        raise TypeError(f"{define} does not take {kinds}")
    value = None
    if outer := _running[-1]:
        value = emission.emit(Call(outer.context, outer.builder, kinds, emission.result, values))
    return _stand_in(emission.result, value)


def _stand_in(kind: Any, value: Any) -> Any:
    """Return a kernel's value as an unrolled function sees it. Constants and tuples are real."""
    if isinstance(kind, types.Literal):
        return kind.literal_value
    if kind == types.none:
        return None
    if not isinstance(kind, types.BaseTuple):
        return _StandIn(kind, value)
    call = _running[-1]
    values = cgutils.unpack_tuple(call.builder, value, len(kind)) if call else [None] * len(kind)
    members = map(_stand_in, kind, values)
    is_named = isinstance(kind, types.BaseNamedTuple)
    return kind.instance_class(*members) if is_named else tuple(members)


def _pack(thing: Any) -> tuple[Any, Any]:
    """Undo `_stand_in`: return a type, and its value if instructions are being emitted."""
    call = _running[-1]
    if isinstance(thing, _StandIn):
        return thing.kind, thing.value
    if isinstance(thing, tuple):
        kinds, values = zip(*map(_pack, thing), strict=True)
        kind = types.Tuple([types.unliteral(each) for each in kinds])
        return kind, call and call.context.make_tuple(call.builder, kind, values)
    if thing is None or isinstance(thing, type):  # None and types need no value at run time.
        return numba.typeof(thing), None
    kind = types.literal(thing) if type(thing) is int else numba.typeof(thing)
    return kind, call and call.context.get_constant(types.unliteral(kind), thing)
