"""NumPy's broadcasting as two cheap steps, for functions that go element by element."""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from pvbench.compiled.lane_types import I64

_MISMATCH = "arrays of these shapes cannot be broadcast together"


def is_number(kind: Any) -> bool:
    return isinstance(kind, types.Number | types.Boolean)


def is_absent(kind: Any) -> bool:
    """Whether an argument is None, as given or by default."""
    return getattr(kind, "value", kind) is None or isinstance(kind, types.NoneType)


def _axes(context: Any, builder: Any, kind: Any, value: Any) -> list[tuple[Any, Any]]:
    """The size and the stride of each axis, from the last one."""
    if not isinstance(kind, types.Array):
        return []
    array = context.make_array(kind)(context, builder, value)
    sizes, strides = (cgutils.unpack_tuple(builder, part) for part in (array.shape, array.strides))
    return list(zip(sizes, strides, strict=True))[::-1]


@intrinsic
def common_shape(_: Any, operands: Any) -> Any:
    """The shape to which a tuple of arrays and numbers broadcasts, if it does."""
    shape = types.UniTuple(types.intp, max(getattr(kind, "ndim", 0) for kind in operands))

    def build(context: Any, builder: Any, __: Any, arguments: Any) -> Any:
        sizes = [I64(1)] * len(shape)
        for operand in zip(operands, cgutils.unpack_tuple(builder, arguments[0]), strict=True):
            for axis, (size, _) in enumerate(_axes(context, builder, *operand)):
                is_open = builder.icmp_signed("==", sizes[axis], I64(1))
                sizes[axis] = builder.select(is_open, size, sizes[axis])
        return context.make_tuple(builder, shape, sizes[::-1])

    return shape(operands), build


@intrinsic
def stretched(_: Any, operand: Any, shape: Any) -> Any:
    """A view of an array or a number in `shape`. `operand` must be an argument of the caller."""
    if not (is_number(operand) or 0 <= getattr(operand, "ndim", -1) <= len(shape)):
        return None
    view = types.Array(getattr(operand, "dtype", operand), len(shape), "A", readonly=True)

    def build(context: Any, builder: Any, __: Any, arguments: Any) -> Any:
        value, sizes = arguments[0], cgutils.unpack_tuple(builder, arguments[1])
        strides = [I64(0)] * len(sizes)
        for axis, (size, stride) in enumerate(_axes(context, builder, operand, value), 1):
            fits = builder.icmp_signed("==", size, sizes[-axis])
            is_one = builder.icmp_signed("==", size, I64(1))
            with cgutils.if_unlikely(builder, builder.not_(builder.or_(fits, is_one))):
                context.call_conv.return_user_exc(builder, ValueError, (_MISMATCH,))
            strides[-axis] = builder.select(fits, stride, I64(0))
        if is_number(operand):
            stored = context.data_model_manager[operand].as_data(builder, value)
            data = cgutils.alloca_once_value(builder, stored)
        else:
            data = context.make_array(operand)(context, builder, value).data
        array = context.make_array(view)(context, builder)
        item = context.get_abi_sizeof(context.get_data_type(view.dtype))
        context.populate_array(
            array, data=data, shape=sizes, strides=strides, itemsize=item, meminfo=None
        )
        return array._getvalue()

    return view(operand, shape), build
