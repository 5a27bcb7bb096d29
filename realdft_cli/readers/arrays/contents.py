"""What a file of arrays holds, in the same terms for every format."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Array:
    """An array or a scalar. An attribute is a scalar whose path goes on from its owner's."""

    path: tuple[str, ...]
    """Its groups or structs, then its own name."""
    shape: tuple[int, ...]
    kind: str
    """NumPy's letter for its type."""
    load: Callable[[], NDArray[Any]] = field(repr=False)
    unit: str = ""
    rate: float | None = None
    """The format's own, in Hz."""
    is_attribute: bool = False

    @property
    def name(self) -> str:
        return "/".join(self.path)

    @property
    def sides(self) -> tuple[int, ...]:
        """Its shape without the axes of length 1."""
        return tuple(side for side in self.shape if side != 1)

    @property
    def length(self) -> int:
        return max(self.shape, default=1) if all(self.shape) else 0


def in_memory(path: tuple[str, ...], values: NDArray[Any]) -> Iterator[Array]:
    """The array itself, or each of its fields."""
    for name in values.dtype.names or ():
        yield from in_memory((*path, name), values[name])
    if not values.dtype.names:
        yield Array(path, values.shape, values.dtype.kind, lambda: values)


def attributes_of(path: tuple[str, ...], attributes: Mapping[str, Any]) -> Iterator[Array]:
    """Those that are one number, or one text."""
    for name, value in attributes.items():
        values = np.asarray(value.decode("utf-8", "replace") if isinstance(value, bytes) else value)
        if values.size == 1 and values.dtype.kind in "iufU":
            yield Array((*path, str(name)), (), values.dtype.kind, values.ravel, is_attribute=True)
