"""The real DFT. `forward`, `inverse` and `basis` are the public API; everything else is internal."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .api import basis, forward, inverse

__version__ = "0.1.0"
__all__ = ["basis", "forward", "inverse"]


def __getattr__(name: str) -> object:
    # Loaded on first use, so that the command can set NumPy's environment before NumPy is imported.
    if name in __all__:
        from . import api

        return getattr(api, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
