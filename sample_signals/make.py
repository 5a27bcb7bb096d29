"""Write the sample signals into a folder, by default this one: python sample_signals/make.py [FOLDER]"""

import sys
from pathlib import Path

import numpy as np
import soundfile


def write_table(path: Path, names: str, *columns: np.ndarray) -> None:
    np.savetxt(path, np.column_stack(columns), fmt="%.10g", delimiter=",", header=names, comments="")


def write_wav(path: Path, x: np.ndarray, rate: int, noise: np.random.RandomState) -> None:
    """16 bits, with triangular dither."""
    dither = noise.uniform(-0.5, 0.5, x.shape) + noise.uniform(-0.5, 0.5, x.shape)
    soundfile.write(path, np.rint(x * 32768 + dither).astype(np.int16), rate)


def main(folder: Path) -> None:
    noise = np.random.RandomState(8)  # Unlike a Generator's, its numbers are the same in every NumPy.

    # A lopsided pulse: all 9 cosines, and all 7 sines that are not zero throughout, have a share in it.
    pulse = np.array([0, 1, 4, 9, 12, 10, 6, 3, 1, -1, -3, -4, -3, -2, 0, 2])
    write_table(folder / "sixteen_points.csv", "x", pulse)

    i = np.arange(128)
    write_table(folder / "ringing_128_points.csv", "x", np.round(np.exp(-i / 24) * np.sin(2 * np.pi * 12 * i / 128), 6))

    t = np.arange(8000) / 8000
    tones = 0.5 * np.sin(2 * np.pi * 440 * t) + 0.1 * np.cos(2 * np.pi * 1250 * t)
    write_wav(folder / "two_tones.wav", tones, 8000, noise)

    t = np.arange(16000) / 8000
    write_wav(folder / "rising_sweep.wav", 0.5 * np.sin(2 * np.pi * (200 * t + 700 * t**2)), 8000, noise)

    t = np.arange(2000) / 1000
    hum = 0.2 * np.sin(2 * np.pi * 50.2 * t) + 0.03 * np.sin(2 * np.pi * 150.6 * t)
    volts = 1.5 + np.sin(2 * np.pi * 7 * t) + hum + noise.normal(0, 0.01, len(t))
    write_table(folder / "sensor_with_hum.csv", "time (s),volts", t, np.round(volts, 4))

    angle = 2 * np.pi * 997 * np.arange(16000) / 32000
    distorted = 0.5 * np.sin(angle) + 0.005 * np.sin(2 * angle) + 0.0025 * np.sin(3 * angle)
    write_wav(folder / "distorted_tone.wav", distorted, 32000, noise)

    # Noise, and the same through y[i] = x[i - 40] / 2 + x[i - 41] / 2, whose gain is cos(pi f).
    x = noise.normal(0, 0.15, 16041)
    write_wav(folder / "noise_through_a_filter.wav", np.column_stack([x[41:], (x[1:-40] + x[:-41]) / 2]), 8000, noise)

    # A pulsating star with a period of 0.5731 days, seen on 90 of 700 nights.
    days = np.sort(noise.choice(700, 90, replace=False) + noise.uniform(-0.12, 0.12, 90))
    wave = sum(0.4 / order**1.3 * np.sin(2 * np.pi * order * days / 0.5731) for order in (1, 2, 3))
    errors = noise.uniform(0.01, 0.04, 90)
    mag = 15 + wave + noise.normal(0, errors)
    write_table(
        folder / "variable_star.csv", "MJD,mag,err", np.round(60000 + days, 5), np.round(mag, 3), np.round(errors, 3)
    )

    # G3, B3 and D4, as a telephone would pass them: with orders 2 to 6, and no fundamental.
    angle = 2 * np.pi * np.cumsum(np.repeat([196, 246.94, 293.66], 4000)) / 8000
    write_wav(
        folder / "three_notes.wav", sum(0.3 / order * np.sin(order * angle) for order in range(2, 7)), 8000, noise
    )

    # A bearing that knocks 107 times a second and rings at 3 kHz, under a shaft's tone that is far stronger.
    t = np.arange(16000) / 8000
    knocks = 0.1 * np.exp(-(t % (1 / 107)) / 0.001) * np.sin(2 * np.pi * 3000 * (t % (1 / 107)))
    machine = 0.5 * np.sin(2 * np.pi * 29.5 * t) + knocks + noise.normal(0, 0.01, len(t))
    write_wav(folder / "knocking_bearing.wav", machine, 8000, noise)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent)
