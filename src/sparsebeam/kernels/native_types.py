"""Teaches Numba the records, how to call LAPACK, and to multiply and add at once."""

from typing import Annotated, Any, get_args, get_origin

import numpy as np
from llvmlite import binding, ir
from numba import from_dtype, types
from numba.core import cgutils
from numba.core.imputils import lower_getattr_generic, lower_setattr_generic
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    get_cython_function_address,
    infer_getattr,
    intrinsic,
    lower_builtin,
    models,
    overload,
    register_model,
    type_callable,
    unbox,
)

from sparsebeam.kernels.lapack import ROUTINES, fortran, multiply_add
from sparsebeam.kernels.record import Record

_WORD = ir.IntType(64)


class RecordType(types.Type):
    def __init__(self, record: type[Record]) -> None:
        self.record = record
        super().__init__(f"{record.__module__}.{record.__name__}")


def native_type(kind: Any) -> Any:
    """Of the annotation of a field or an argument."""
    if get_origin(kind) is Annotated:
        _, dtype, dimensions = get_args(kind)
        return types.Array(from_dtype(np.dtype(dtype)), dimensions, "C")
    if get_origin(kind) is list:
        return types.Array(RecordType(*get_args(kind)), 1, "C")
    return {int: types.int64, float: types.float64}.get(kind) or RecordType(kind)


register_model(RecordType)(models.OpaqueModel)


@infer_getattr
class _Fields(AttributeTemplate):
    key = RecordType

    def generic_resolve(self, owner: RecordType, name: str) -> Any:
        return native_type(owner.record.slots[name].kind) if name in owner.record.slots else None


def _word(builder: Any, record: Any, word: int, content: Any) -> Any:
    pointer = builder.gep(builder.bitcast(record, _WORD.as_pointer()), [_WORD(word)])
    return builder.bitcast(pointer, content.as_pointer())


@lower_getattr_generic(RecordType)
def _read(context: Any, builder: Any, owner: RecordType, record: Any, name: str) -> Any:
    kind, word = owner.record.slots[name]
    if not isinstance(native := native_type(kind), types.Array):
        return builder.load(_word(builder, record, word, context.get_value_type(native)))
    array, item = context.make_array(native)(context, builder), context.get_data_type(native.dtype)
    shape = [builder.load(_word(builder, record, word + 1 + axis, _WORD)) for axis in range(native.ndim)]
    size = _WORD(context.get_abi_sizeof(item))
    strides = [builder.mul(length, size) for length in shape[1:]] + [size]
    data = builder.load(_word(builder, record, word, item.as_pointer()))
    context.populate_array(array, data=data, shape=shape, strides=strides, itemsize=size, meminfo=None)
    return array._getvalue()


@lower_setattr_generic(RecordType)
def _write(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    """Of numbers only."""
    (owner, given), (record, value) = signature.args, arguments
    kind, word = owner.record.slots[name]
    value = context.cast(builder, value, given, native_type(kind))
    builder.store(value, _word(builder, record, word, value.type))


@unbox(RecordType)
def _unbox(_: RecordType, record: Any, boxing: Any) -> Any:
    address = boxing.pyapi.object_getattr_string(record, "address")
    pointer = boxing.pyapi.long_as_voidptr(address)
    boxing.pyapi.decref(address)
    return NativeValue(pointer)


@intrinsic(prefer_literal=True)
def _call_by_reference(_: Any, routine: Any, arguments: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointers = []
        for kind, value in zip(arguments, cgutils.unpack_tuple(builder, values[1]), strict=True):
            if isinstance(kind, types.Array):
                pointers.append(context.make_array(kind)(context, builder, value).data)
            elif isinstance(kind, types.Integer):  # also a letter, as its first byte
                pointers.append(cgutils.alloca_once_value(builder, builder.trunc(value, ir.IntType(32))))
            else:
                pointers.append(cgutils.alloca_once_value(builder, value))
        returned = ir.DoubleType() if routine.literal_value == "ddot" else ir.VoidType()
        shape = ir.FunctionType(returned, [cgutils.voidptr_t] * len(pointers))
        function = cgutils.get_or_insert_function(builder.module, shape, f"sparsebeam_{routine.literal_value}")
        result = builder.call(function, [builder.bitcast(pointer, cgutils.voidptr_t) for pointer in pointers])
        if returned == ir.DoubleType():
            return result
        return builder.sitofp(builder.load(builder.bitcast(pointers[-1], ir.IntType(32).as_pointer())), ir.DoubleType())

    return (types.float64(routine, arguments), emit) if isinstance(routine, types.StringLiteral) else None


@type_callable(multiply_add)
def _type_multiply_add(_: Any) -> Any:
    return lambda first, second, third: types.float64(types.float64, types.float64, types.float64)


@lower_builtin(multiply_add, types.float64, types.float64, types.float64)
def _multiply_add(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    shape = ir.FunctionType(ir.DoubleType(), [ir.DoubleType()] * 3)
    return builder.call(cgutils.get_or_insert_function(builder.module, shape, "llvm.fmuladd.f64"), values)


@overload(fortran, inline="always", prefer_literal=True)
def _fortran(routine, arguments):  # type: ignore[no-untyped-def]  # Numba compares it with the lambda, annotations too
    return lambda routine, arguments: _call_by_reference(routine, arguments)


# By name, since code with an address in it could not be cached.
for _routine, _library in ROUTINES.items():
    binding.add_symbol(f"sparsebeam_{_routine}", get_cython_function_address(f"scipy.linalg.{_library}", _routine))
