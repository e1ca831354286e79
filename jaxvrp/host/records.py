"""Records: classes whose typed fields define the layout of a NumPy structured array.

A Numba kernel that indexes such an array gets a reference to one record, and reads and writes its
fields as attributes. The class serves as the annotation of that reference, and is never
instantiated.
"""

from typing import Annotated, Any, ClassVar, Self, TypeAlias, cast, get_args

import numpy as np

# The NumPy format of a field, by its annotation.
FORMATS = {float: np.float64, int: np.int64, bool: np.bool_}

# A field of any other NumPy format states it in its annotation, as these two do.
Int32: TypeAlias = Annotated[int, np.int32]
Uint32: TypeAlias = Annotated[int, np.uint32]


def _numpy_format(annotation: Any) -> Any:
    if annotation in FORMATS:
        return FORMATS[annotation]
    _, stated_format = get_args(annotation)
    return stated_format


class KernelRecord:
    """The base class of records. Each subclass gets a `dtype` that is built from its fields.

    >>> class Window(KernelRecord):
    ...     ready: float
    ...     due: float
    >>> Window.zeros(3)["due"]
    array([0., 0., 0.])
    """

    dtype: ClassVar[np.dtype]

    def __init_subclass__(cls) -> None:
        fields = [(name, _numpy_format(declared)) for name, declared in cls.__annotations__.items()]
        cls.dtype = np.dtype(fields, align=True)

    @classmethod
    def zeros(cls, *shape: int) -> np.ndarray:
        """Return an array of this shape whose records are all zero."""
        return np.zeros(shape, cls.dtype)

    @classmethod
    def single(cls, **fields: float) -> Self:
        """Return one record with these fields, and zeros in all others.

        It is an array without dimensions, which a kernel reads as a record through `views.borrow`.
        """
        record = np.zeros((), cls.dtype)
        for name, value in fields.items():
            record[name] = value
        return cast(Self, record)
