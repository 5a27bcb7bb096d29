"""The public functions. Each checks its arguments, then calls `measure` or `dsp`.

Options are named as the command's long options, and mean the same: see docs/reference.md.
"""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from . import calls, keywords
from .calls import Path, SignalLike
from .dsp import backends, forms, sinusoids, welch
from .dsp.trend import Detrend
from .errors import RealdftError
from .keywords import BandLike, SignalOptions, SizeLike, TextOptions, group, one_of, parsed
from .measure import analyze as analyzing
from .measure import peaks as finding
from .measure import psd as averaging
from .measure import synthesize as synthesizing
from .measure.options import Shaping
from .measure.rows import BinOptions, FormOptions
from .model import Floats, Report
from .readers.arrays.columns import named_columns
from .readers.formats import read_spectrum_table
from .readers.raw_table import RawTable
from .readers.reading import Reading
from .results import Recording, Result
from .system.machine import require_memory


def read(path: Path, **options: Unpack[SignalOptions]) -> Recording:
    """Return the samples and the rate of any file that the command reads.

    `channel`, `mix`, `start` and `length` choose samples. `rate`, `time_column`, `time_unit`, `uneven`, `step`,
    `missing`, `na`, `flatten`, `delimiter`, `decimal`, `encoding`, `skip_rows`, `sheet` and `raw` overrule what is
    worked out from the file.

    >>> scope = read("sample_signals/sensor_with_hum.csv", length="1s")
    >>> scope.samples.shape, scope.rate
    ((1000, 1), 1000.0)
    """
    if calls.path_of(path) is None:
        raise RealdftError(f"path: give a str or a pathlib.Path, not a {type(path).__name__}")

    def work(report: Report) -> Recording:
        with calls.opened(path, options, report) as source:
            bytes_a_sample = 8 * len(source.channels)
            x = source.whole(
                lambda n: require_memory(bytes_a_sample * n, f"{n:,} samples", "take a slice with --length")
            )
            names, units = zip(*source.channels, strict=True)
            return Recording(x.T, source.rate, names, units, source.subtype)

    return calls.call(work, calls.name_of(path))


def analyze(
    signal: SignalLike,
    *,
    form: forms.FormName = "rect",
    axis: str | Sequence[str] | None = None,
    band: BandLike | None = None,
    top: int | None = None,
    degrees: bool = False,
    unwrap: bool = False,
    window: str | None = None,
    detrend: Detrend = "none",
    pad: int | str | None = None,
    frame: SizeLike | None = None,
    hop: SizeLike | None = None,
    backend: backends.Backend = "fft",
    **options: Unpack[SignalOptions],
) -> Result:
    """Return a signal's spectrum: N//2 + 1 rows of k, f, hz, ReX and ImX, or of another `form`.

    `signal` is a path, a `Recording`, or an array shaped (N,) or (N, channels). `options` are those of `read`.

    >>> spectrum = analyze([0, 1, 0, -1], rate=8000)
    >>> spectrum["hz"].tolist(), spectrum["ImX"].tolist()
    ([0.0, 2000.0, 4000.0], [0.0, -2.0, 0.0])
    """
    wanted = partial(
        analyzing.AnalyzeOptions,
        group(Shaping, window=window, detrend=detrend, pad=pad, frame=frame, hop=hop),
        group(BinOptions, axis=axis, band=band, top=top),
        FormOptions(parsed("form", form, one_of(forms.FORMS)), parsed("degrees", degrees), parsed("unwrap", unwrap)),
        parsed("backend", backend),
    )
    return calls.call(calls.measuring(analyzing.analyze, wanted, signal, options), calls.name_of(signal))


def synthesize(
    spectrum: Path | Mapping[str, ArrayLike],
    *,
    length: SizeLike | None = None,
    backend: backends.Backend = "fft",
    **options: Unpack[TextOptions],
) -> Recording:
    """Return the signal of a spectrum: a path, or a `Result` of `analyze`, edited or not. Absent bins are zero.

    `length` and `rate` are for a spectrum that does not give them.

    >>> spectrum = analyze([1, 2, 1, 0])
    >>> spectrum["ReX"][0] = 0
    >>> synthesize(spectrum).samples[:, 0].tolist()
    [0.0, 1.0, 0.0, -1.0]
    """
    keywords.refuse_unknown(options, TextOptions)
    reading = group(Reading, **options)
    wanted = group(synthesizing.SynthesizeOptions, length=length, rate=reading.rate, backend=backend)

    def table(report: Report) -> RawTable:
        if (path := calls.path_of(spectrum)) is not None:
            return read_spectrum_table(path, reading, report)
        calls.refuse_file_options(options)
        return named_columns(calls.columns_of(spectrum), spectrum.record if isinstance(spectrum, Result) else {})

    def work(report: Report) -> Recording:
        signal = synthesizing.synthesize(partial(table, report), wanted, report)
        names = tuple(signal.channel_names)
        units = spectrum.units if isinstance(spectrum, Result) else ()
        if len(units) != len(names):
            units = ("",) * len(names)
        return Recording(signal.samples.T + 0.0, signal.rate, names, units, signal.subtype)

    return calls.call(work, calls.name_of(spectrum, "spectrum"))


def peaks(
    signal: SignalLike,
    *,
    top: int = 10,
    band: BandLike | None = None,
    axis: str | Sequence[str] | None = None,
    degrees: bool = False,
    errors: bool = False,
    decay: bool = False,
    window: str | None = None,
    detrend: Detrend = "mean",
    frame: SizeLike | None = None,
    hop: SizeLike | None = None,
    **options: Unpack[SignalOptions],
) -> Result:
    """Return the tones in a signal, strongest first, with frequency, amplitude and phase measured between bins.

    `errors` adds each tone's height over the noise and its standard errors, and `decay` its time constant and Q.
    `signal` and `options` are as in `analyze`.

    >>> tones = peaks("sample_signals/two_tones.wav")
    >>> tones["hz"].round(2).tolist(), tones["amplitude"].round(3).tolist()
    ([440.0, 1250.0], [0.5, 0.1])
    """
    shaping = group(Shaping, window=window, detrend=parsed("detrend", detrend), frame=frame, hop=hop)
    wanted = partial(
        group,
        finding.PeaksOptions,
        {"shaping": shaping},
        top=top,
        band=band,
        axis=axis,
        degrees=degrees,
        errors=errors,
        decay=decay,
    )
    return calls.call(calls.measuring(finding.peaks, wanted, signal, options), calls.name_of(signal))


def psd(
    signal: SignalLike,
    *,
    form: welch.PowerFormName = "psd",
    axis: str | Sequence[str] | None = None,
    band: BandLike | None = None,
    top: int | None = None,
    window: str | None = None,
    detrend: Detrend = "mean",
    pad: int | str | None = None,
    frame: SizeLike | None = None,
    hop: SizeLike | None = None,
    **options: Unpack[SignalOptions],
) -> Result:
    """Return the averaged spectrum, as `scipy.signal.welch` computes it.

    `signal` and `options` are as in `analyze`.

    >>> floor = psd("sample_signals/sensor_with_hum.csv", frame=250, band=(200, 480))
    >>> round(float(floor["psd"].mean() ** 0.5), 5)  # Volts a root hertz.
    0.00046
    """
    wanted = partial(
        averaging.PsdOptions,
        group(Shaping, window=window, detrend=parsed("detrend", detrend), pad=pad, frame=frame, hop=hop),
        group(BinOptions, axis=axis, band=band, top=top),
        parsed("form", form, one_of(welch.FORMS)),
    )
    return calls.call(calls.measuring(averaging.psd, wanted, signal, options), calls.name_of(signal))


def forward(x: ArrayLike, backend: str = "fft") -> tuple[Floats, Floats]:
    """Return (ReX, ImX), each of N//2 + 1 values, for N real samples.

    ReX[k] = sum x[i] cos(2 pi k i / N) and ImX[k] = -sum x[i] sin(2 pi k i / N), unscaled.
    """
    spectrum = backends.forward(_vector(x, "x"), _backend(backend))
    return spectrum.real.copy(), spectrum.imag.copy()


def inverse(re: ArrayLike, im: ArrayLike, n: int, backend: str = "fft") -> Floats:
    """Return the n samples whose `forward` transform is (re, im).

    im[0], and im[n/2] for even n, weigh sines that are all zeros, so they have no effect.
    """
    n = _integer(n, "n", 1)
    real, imaginary = _vector(re, "re"), _vector(im, "im")
    if not len(real) == len(imaginary) == n // 2 + 1:
        raise RealdftError(f"n = {n} needs {n // 2 + 1} values in re and in im, not {len(real)} and {len(imaginary)}")
    return backends.inverse(real + 1j * imaginary, n, _backend(backend))


def basis(n: int, k: int) -> tuple[Floats, Floats]:
    """Return (c, s): cos(2 pi k i / n) and sin(2 pi k i / n) for i = 0 .. n - 1, with 0 <= k <= n//2."""
    n, k = _integer(n, "n", 1), _integer(k, "k", 0)
    if k > n // 2:
        raise RealdftError(f"k must be at most n//2 = {n // 2}, not {k}")
    return sinusoids.on_circle(k * np.arange(n), n)


def _vector(values: ArrayLike, name: str) -> Floats:
    array = np.asarray(values)
    if array.dtype.kind not in "biuf" or array.ndim != 1 or array.size == 0:
        raise RealdftError(f"{name} must be a real, one-dimensional, non-empty array, not {array.dtype} {array.shape}")
    if np.ma.is_masked(values) or not np.isfinite(array).all():
        raise RealdftError(f"{name} holds a NaN, infinite or masked value")
    return array.astype(np.float64, copy=False)


def _integer(value: object, name: str, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < least:
        raise RealdftError(f"{name} must be an integer of at least {least}, not {value!r}")
    return int(value)


def _backend(name: str) -> backends.Backend:
    if name not in backends.NAMES:
        raise RealdftError(f"backend must be {' or '.join(map(repr, backends.NAMES))}, not {name!r}")
    return name
