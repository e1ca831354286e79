"""Records: classes whose typed fields define the layout of a NumPy structured array.

A kernel that indexes such an array gets a reference to one record, and reads and writes its fields
as attributes. The class serves as the annotation of that reference, and is never instantiated.
"""

from typing import ClassVar, Self, cast

import numpy as np

from jaxvrp.host.vectors import WIDTH

FORMATS = {float: np.float64, int: np.int64, bool: np.bool_}


class Record:
    """The base of records that are stored one after another.

    >>> class Window(Record):
    ...     ready: float
    ...     due: float
    >>> Window.zeros(3)["due"]
    array([0., 0., 0.])
    """

    dtype: ClassVar[np.dtype]

    def __init_subclass__(cls) -> None:
        fields = [(name, FORMATS[declared]) for name, declared in cls.__annotations__.items()]
        cls.dtype = np.dtype(fields, align=True)

    @classmethod
    def zeros(cls, *shape: int) -> np.ndarray:
        """Return an array of this shape whose records are all zero."""
        return np.zeros(shape, cls.dtype)

    @classmethod
    def single(cls, **fields: float) -> Self:
        """Return an array without dimensions, which a kernel sees as one record with these fields.

        Its other fields are zero.
        """
        record = np.zeros((), cls.dtype)
        for name, value in fields.items():
            record[name] = value
        return cast(Self, record)


class BlockRecord:
    """The base of records of floats that are stored in blocks of WIDTH, field by field.

    Indexing such an array in a kernel gives one record, as usual. `views.block` gives a whole
    block, each of whose fields is a vector that loads from one cache line.
    """

    dtype: ClassVar[np.dtype]

    def __init_subclass__(cls) -> None:
        cls.dtype = np.dtype([(name, np.float64, (WIDTH,)) for name in cls.__annotations__])

    @classmethod
    def zeros(cls, *shape: int) -> np.ndarray:
        """Return an array of blocks of this shape, aligned to the size of a vector."""
        vector_bytes = 8 * WIDTH
        size = int(np.prod(shape)) * cls.dtype.itemsize
        padded = np.zeros(size + vector_bytes, np.uint8)
        first = -padded.ctypes.data % vector_bytes
        return padded[first : first + size].view(cls.dtype).reshape(shape)
