"""The scripts that a user would write instead: python peers.py NAME INPUT OUTPUT. Each imports only what it needs."""

import sys

import numpy as np


def spectrum_columns(x: np.ndarray, rate: float) -> dict[str, np.ndarray]:
    spectrum = np.fft.rfft(x)
    k = np.arange(len(spectrum))
    return {"k": k, "f": k / len(x), "hz": k * rate / len(x), "ReX": spectrum.real, "ImX": spectrum.imag}


def savetxt(source: str, target: str) -> None:
    import soundfile

    columns = spectrum_columns(*soundfile.read(source))
    table = np.column_stack(list(columns.values()))
    np.savetxt(target, table, fmt=["%d"] + ["%.17g"] * 4, delimiter=",", header=",".join(columns), comments="")


def polars(source: str, target: str) -> None:
    import polars
    import soundfile

    polars.DataFrame(spectrum_columns(*soundfile.read(source))).write_csv(target)


def loadtxt(source: str, target: str) -> None:
    import soundfile

    k, f, hz, re, im = np.loadtxt(source, delimiter=",", skiprows=1, unpack=True)
    x = np.fft.irfft(re + 1j * im, round(k[-1] / f[-1]))
    soundfile.write(target, np.rint(x * 32768).astype(np.int16), round(hz[-1] / f[-1]))


def polars_back(source: str, target: str) -> None:
    import polars
    import soundfile

    table = polars.read_csv(source)
    k, f, hz = (table[name][-1] for name in ("k", "f", "hz"))
    x = np.fft.irfft(table["ReX"].to_numpy() + 1j * table["ImX"].to_numpy(), round(k / f))
    soundfile.write(target, np.rint(x * 32768).astype(np.int16), round(hz / f))


def welch(source: str, target: str) -> None:
    import scipy.signal
    import soundfile

    x, rate = soundfile.read(source)
    hz, psd = scipy.signal.welch(x, rate, nperseg=4096, axis=0)
    k = np.arange(len(hz))
    np.savetxt(target, np.column_stack([k, k / 4096, hz, psd]), delimiter=",", header="k,f,hz,psd_1,psd_2", comments="")


def octave_bank(source: str, target: str) -> None:
    import pyoctaveband
    import soundfile

    x, rate = soundfile.read(source)
    levels, _ = pyoctaveband.octavefilter(x, rate, fraction=3, limits=[20, 20_000], dbfs=True)
    np.savetxt(target, levels + 10 * np.log10(2), header="dB", comments="")


def csd(source: str, target: str) -> None:
    import scipy.signal
    import soundfile

    pair, rate = soundfile.read(source)
    x, y = pair.T
    h = scipy.signal.csd(x, y, rate, nperseg=4096)[1] / scipy.signal.welch(x, rate, nperseg=4096)[1]
    coherence = scipy.signal.coherence(x, y, rate, nperseg=4096)[1]
    table = np.column_stack([20 * np.log10(np.abs(h)), coherence])
    np.savetxt(target, table, delimiter=",", header="gain_dB,coherence", comments="")


def argmax(source: str, target: str) -> None:
    import os

    import soundfile

    with open(target, "w") as table:
        table.write("hz\n")
        for name in sorted(os.listdir(source)):
            x, rate = soundfile.read(os.path.join(source, name))
            table.write(f"{np.abs(np.fft.rfft(x)).argmax() * rate / len(x)}\n")


def hann_argmax(source: str, target: str) -> None:
    import soundfile

    x, rate = soundfile.read(source, always_2d=True)
    window = np.hanning(len(x))
    hz = [np.abs(np.fft.rfft(channel * window)).argmax() * rate / len(x) for channel in x.T]
    np.savetxt(target, hz, header="hz", comments="")


def pandas(source: str, target: str) -> None:
    import pandas

    time, x = pandas.read_csv(source).to_numpy().T
    pandas.DataFrame(spectrum_columns(x, (len(x) - 1) / (time[-1] - time[0]))).to_csv(target, index=False)


def pandas_npz(source: str, target: str) -> None:
    import pandas

    time, x = pandas.read_csv(source).to_numpy().T
    np.savez(target, **spectrum_columns(x, (len(x) - 1) / (time[-1] - time[0])))


def read_excel(source: str, target: str) -> None:
    import pandas

    time, x = pandas.read_excel(source, engine="openpyxl").to_numpy().T
    np.savez(target, **spectrum_columns(x, (len(x) - 1) / (time[-1] - time[0])))


def _lomb_scargle(source: str, low: float, high: float) -> tuple[np.ndarray, np.ndarray]:
    """On realdft's grid: five frequencies for each cycle over the record. Days in, hertz out."""
    from astropy.timeseries import LombScargle

    t, x, errors = np.loadtxt(source, delimiter=",", skiprows=1, unpack=True)
    step = 1 / (5 * (t[-1] - t[0]))
    per_day = step * np.arange(int(low / step), int(high / step) + 1)
    return per_day / 86400, LombScargle(t, x, errors).power(per_day, method="fast", assume_regular_frequency=True)


def astropy(source: str, target: str) -> None:
    import os

    paths = [os.path.join(source, name) for name in sorted(os.listdir(source))] if os.path.isdir(source) else [source]
    periodograms = (_lomb_scargle(path, 0.5, 5 if len(paths) > 1 else 200) for path in paths)
    np.savetxt(target, [hz[power.argmax()] for hz, power in periodograms], header="hz", comments="")


def praat(source: str, target: str) -> None:
    import parselmouth

    pitch = parselmouth.Sound(source).to_pitch_ac(time_step=0.01)
    table = np.column_stack([pitch.xs(), pitch.selected_array["frequency"]])
    np.savetxt(target, table, delimiter=",", header="time,hz", comments="")


def hilbert(source: str, target: str) -> None:
    import scipy.signal
    import soundfile

    x, rate = soundfile.read(source)
    band = scipy.signal.sosfiltfilt(scipy.signal.butter(6, (2000, 4000), "bandpass", fs=rate, output="sos"), x)
    hz, psd = scipy.signal.welch(np.abs(scipy.signal.hilbert(band)), rate, nperseg=4096)
    np.savetxt(target, np.column_stack([hz, psd]), delimiter=",", header="hz,psd", comments="")


if __name__ == "__main__":
    globals()[sys.argv[1]](*sys.argv[2:])
