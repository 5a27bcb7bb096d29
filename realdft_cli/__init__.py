"""The real DFT. The names in `__all__` are the public API; everything else is internal."""

from importlib import import_module
from typing import TYPE_CHECKING

from .errors import RealdftError, RealdftWarning

if TYPE_CHECKING:
    from .api.functions import analyze, bands, peaks, pitch, psd, read, synthesize, thd, transfer
    from .api.results import Recording, Result
    from .api.transform import basis, forward, inverse

__version__ = "0.2.0"
__all__ = [
    "RealdftError",
    "RealdftWarning",
    "Recording",
    "Result",
    "analyze",
    "bands",
    "basis",
    "forward",
    "inverse",
    "peaks",
    "pitch",
    "psd",
    "read",
    "synthesize",
    "thd",
    "transfer",
]
_BARE = ("basis", "forward", "inverse")


def __getattr__(name: str) -> object:
    # Loaded on first use, so that the command can set NumPy's environment before NumPy is imported.
    if name in __all__:
        return getattr(import_module(".api.transform" if name in _BARE else ".api.functions", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
