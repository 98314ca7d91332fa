"""Passing a named tuple of tables through compiled code cheaply."""

import hashlib
import operator
from typing import Any

from numba import types
from numba.extending import (
    infer_getattr,
    lower_builtin,
    lower_getattr_generic,
    models,
    register_model,
)

from .code_store import internal
from .jit import cgutils, intrinsic

# Numba has no public form of this, so `pyproject.toml` gives it an upper bound.
_AttributeTemplate: Any = internal("core.typing.templates", "AttributeTemplate")


class _Reference(types.Type):
    """The Numba type of a pointer to a named tuple."""

    def __init__(self, target: Any) -> None:
        self.target = target
        name = hashlib.sha256(str(target).encode()).hexdigest()[:12]
        super().__init__(name=f"Reference_{name}")


class _Table(types.Array):
    """An array in which -1 is not the last row. Allowing for that takes a sixth of a day's work."""

    def __init__(self, array: Any) -> None:
        super().__init__(array.dtype, array.ndim, array.layout, name=f"table({array})")

    @property
    def key(self) -> Any:
        return self.name


register_model(_Table)(models.ArrayModel)


@register_model(_Reference)
class _ReferenceModel(models.PrimitiveModel):
    def __init__(self, manager: Any, reference: _Reference) -> None:
        pointer = manager.lookup(reference.target).get_value_type().as_pointer()
        super().__init__(manager, reference, pointer)


@infer_getattr
class _ReferenceFields(_AttributeTemplate):
    key = _Reference

    def generic_resolve(self, reference: _Reference, field: str) -> Any:
        return _Table(reference.target[reference.target.fields.index(field)])


@lower_getattr_generic(_Reference)
def _load_field(context: Any, builder: Any, reference: _Reference, pointer: Any, field: str) -> Any:
    position = reference.target.fields.index(field)
    return builder.load(cgutils.gep_inbounds(builder, pointer, 0, position))


def _cell(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    kind, kinds = signature.args[:2]
    indices = [(arguments[1], kinds)]
    if kind.ndim > 1:
        indices = zip(cgutils.unpack_tuple(builder, arguments[1]), kinds, strict=True)
    at = [context.cast(builder, index, given, types.intp) for index, given in indices]
    table, checked = (
        context.make_array(kind)(context, builder, arguments[0]),
        context.enable_boundscheck,
    )
    return cgutils.get_item_pointer(context, builder, kind, table, at, boundscheck=checked)


@lower_builtin(operator.getitem, _Table, types.Integer)
@lower_builtin(operator.getitem, _Table, types.BaseTuple)
def _read_cell(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    cell = _cell(context, builder, signature, arguments)
    return context.unpack_value(builder, signature.return_type, cell)


@lower_builtin(operator.setitem, _Table, types.Integer, types.Any)
def _write_cell(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    kind = signature.args[0].dtype
    value = context.cast(builder, arguments[2], signature.args[2], kind)
    context.pack_value(builder, kind, value, _cell(context, builder, signature, arguments))
    return context.get_dummy_value()


@intrinsic
def by_reference(typing_context: Any, target: Any) -> Any:
    """Wrap a named tuple so that calls pass one pointer, not a copy of every array's header.

    The result reads like the tuple, and is valid until the calling function returns. Its tables
    take one whole number from 0 up for each dimension.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return cgutils.alloca_once_value(builder, arguments[0])

    return _Reference(target)(target), generate
