"""The real DFT. The names in `__all__` are the public API; everything else is internal."""

from importlib import import_module
from typing import TYPE_CHECKING

from .errors import RealdftError, RealdftWarning

if TYPE_CHECKING:
    from .api import analyze, basis, forward, inverse, peaks, psd, read, synthesize
    from .results import Recording, Result

__version__ = "0.1.0"
__all__ = [
    "RealdftError",
    "RealdftWarning",
    "Recording",
    "Result",
    "analyze",
    "basis",
    "forward",
    "inverse",
    "peaks",
    "psd",
    "read",
    "synthesize",
]


def __getattr__(name: str) -> object:
    # Loaded on first use, so that the command can set NumPy's environment before NumPy is imported.
    if name in __all__:
        return getattr(import_module(".api", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
