"""What compiled code shares: records with named fields, decorators and cheap state passing."""

from collections.abc import Callable
from typing import (
    Annotated,
    Any,
    ClassVar,
    Protocol,
    TypeVar,
    get_args,
    get_origin,
    get_type_hints,
    overload,
)

import numba
import numpy as np
from llvmlite import ir
from numba import extending, types
from numpy.typing import NDArray

from .code_store import internal
from .jit_cache import cached_by_source
from .linking import EntryPointCompiler, KernelCompiler

F = TypeVar("F", bound=Callable[..., Any])

R_co = TypeVar("R_co", covariant=True)

Table = Any
"""A NumPy array of one kind of `Record`. NumPy's own types know nothing of records' fields."""
Key = Annotated[int, np.uint64]
"""Sixty-four bits: a random stream or a set of flags."""
Small = Annotated[int, np.int8]
Single = Annotated[float, np.float32]

# Numba's own types leave out the options that are used here.
_njit: Any = numba.njit

# Numba has no public form of these, so `pyproject.toml` gives it an upper bound.
cgutils = internal("core", "cgutils")
internal("core.dispatcher", "Dispatcher.get_call_template")
for _option in ("_nrt", "no_cpython_wrapper", "no_cfunc_wrapper"):
    internal("core.cpu", f"CPUTargetOptions.{_option}")

_CACHE_LINE_BYTES = 64
_FETCHED_BYTES = 192
"""A record that is longer has its most used fields first."""


class Rows(Protocol[R_co]):
    """A `Table` whose rows the type checker knows, so that it checks compiled code's fields."""

    @overload
    def __getitem__(self, at: int | tuple[int, int], /) -> R_co: ...
    @overload
    def __getitem__(self, at: str | slice, /) -> Any: ...
    def __setitem__(self, at: Any, value: Any, /) -> None: ...
    def __len__(self) -> int: ...
    @property
    def shape(self) -> tuple[int, ...]: ...


class Record:
    """A class whose annotations lay out a NumPy record, so that fields have names and types.

    Compiled code reads fields as attributes. `Annotated[list[T], n]` is an array of `n` values.
    """

    dtype: ClassVar[np.dtype[Any]]

    def __init_subclass__(cls) -> None:
        hints = get_type_hints(cls, include_extras=True)
        del hints["dtype"]
        cls.dtype = np.dtype([(name, _layout(hint)) for name, hint in hints.items()], align=True)

    @classmethod
    def table(cls, shape: int | tuple[int, ...], **columns: Any) -> Table:
        """Make an array of these records, for example to try a rule on a view of your own.

        Args:
            shape: The number of records, or the shape of the array.
            **columns: Values by field. Every other field is zero.

        Returns:
            A structured NumPy array.

        Raises:
            ValueError: If there is no such field, or its values do not fit the shape.
        """
        rows = np.zeros(shape, cls.dtype)
        for name, values in columns.items():
            rows[name] = values
        return rows


def _layout(hint: Any) -> Any:
    if get_origin(hint) is Annotated:
        inner, detail = get_args(hint)
        return (_layout(get_args(inner)[0]), (detail,)) if isinstance(detail, int) else detail
    if issubclass(hint, Record):
        return hint.dtype
    return {float: np.float64, int: np.int32, bool: np.bool_}[hint]


def copy_rows(table: Table, rows: NDArray[Any] | None = None) -> Table:
    """A copy of a table or of some rows, made as plain bytes: NumPy would go field by field."""
    raw = table.view(np.dtype((np.void, table.dtype.itemsize)))
    return (raw.copy() if rows is None else raw.take(rows)).view(table.dtype)


def intrinsic(function: Any) -> Callable[..., Any]:
    """Numba's decorator, typed to say that the result is not called as it is defined."""
    return extending.intrinsic(function)


def kernel(function: F, *, inlined: bool = False) -> F:
    """Compile a step that allocates nothing, and so can skip Numba's reference counting."""
    options = {
        "no_cpython_wrapper": True,
        "no_cfunc_wrapper": True,
        "pipeline_class": KernelCompiler,
    }
    dispatcher: Any = _njit(_nrt=False, error_model="numpy", forceinline=inlined, **options)(
        function
    )
    # Numba would compile it again for each constant and each width of integer that it is given.
    template = dispatcher.get_call_template
    dispatcher.get_call_template = lambda args, kws: template(tuple(map(_widen, args)), kws)
    return dispatcher


def inlined_kernel(function: F) -> F:
    """A `kernel` on the path of every car through every link, where a call costs too much."""
    return kernel(function, inlined=True)


def _widen(kind: Any) -> Any:
    kind = types.unliteral(kind)
    if kind == types.float32:
        return types.float64
    return types.int64 if kind in types.signed_domain else kind


def entry_point(function: F) -> F:
    """Compile a function that Python calls, and keep it on disk with the kernels that it uses."""
    options = {"nogil": True, "no_cfunc_wrapper": True, "pipeline_class": EntryPointCompiler}
    with cached_by_source(function):
        return _njit(cache=True, _nrt=False, error_model="numpy", **options)(function)


@intrinsic
def prefetch(typing_context: Any, table: Any, row: Any) -> Any:
    """Have the processor start to load a row that will soon be read. No row is out of range."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(table)(context, builder, arguments[0]).data
        index = context.cast(builder, arguments[1], signature.args[1], types.intp)
        start = builder.bitcast(builder.gep(data, [index]), cgutils.voidptr_t)
        size = min(context.get_abi_sizeof(context.get_data_type(table.dtype)), _FETCHED_BYTES)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        for_reading_data = [cgutils.int32_t(flag) for flag in (0, 3, 1)]
        for offset in sorted({*range(0, size, _CACHE_LINE_BYTES), max(size - 8, 0)}):
            builder.call(hint, [builder.gep(start, [cgutils.intp_t(offset)]), *for_reading_data])
        return context.get_dummy_value()

    return types.none(table, row), generate
