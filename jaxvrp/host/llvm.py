"""LLVM types and small code generators, for the package's extensions of Numba.

Numba compiles a kernel to LLVM instructions, which it writes with the library llvmlite. The modules
that add data types to Numba, such as `vectors` and `views`, must write those instructions
themselves. To emit is to append instructions to the function being compiled, through llvmlite's
`builder`.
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
    """Return a digest of a Numba type's name, which can be pages long."""
    return hashlib.sha256(numba_type.name.encode()).hexdigest()[:12]


def pack_struct(builder: Any, members: list[Any]) -> Any:
    """Emit code that builds a struct of these members, and return the struct."""
    struct = ir.LiteralStructType([member.type for member in members])(ir.Undefined)
    for position, member in enumerate(members):
        struct = builder.insert_value(struct, member, position)
    return struct


def unpack_struct(builder: Any, struct: Any, count: int) -> list[Any]:
    """Emit code that extracts the first `count` members of a struct or a tuple, and return them."""
    return [builder.extract_value(struct, position) for position in range(count)]
