"""LLVM types and small code generators that the data types of kernels share.

To emit is to append instructions to the function being compiled, through llvmlite's `builder`.
"""

import hashlib
from functools import cache
from typing import Any

from llvmlite import ir
from numba import types

BIT = ir.IntType(1)
INT32 = ir.IntType(32)
INDEX = ir.IntType(types.intp.bitwidth)  # type: ignore[attr-defined]
BYTE_POINTER = ir.IntType(8).as_pointer()


@cache
def short_name(numba_type: Any) -> str:
    """Return a digest of a type's name. Full names would run to pages in every error message."""
    return hashlib.sha256(numba_type.name.encode()).hexdigest()[:12]


def pack_struct(builder: Any, members: list[Any]) -> Any:
    """Emit a struct that has these members."""
    struct = ir.LiteralStructType([member.type for member in members])(ir.Undefined)
    for position, member in enumerate(members):
        struct = builder.insert_value(struct, member, position)
    return struct


def unpack_struct(builder: Any, struct: Any, count: int) -> list[Any]:
    """Emit the first `count` members of a struct or a tuple."""
    return [builder.extract_value(struct, position) for position in range(count)]
