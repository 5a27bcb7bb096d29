import numpy as np
import pytest

from helpers import SAMPLES, cosine, noise, write_wav


def test_the_table(realdft):
    write_wav(
        "a.wav", np.column_stack([cosine(8000, 440.3, 0.5, 1) + cosine(8000, 50.2, 0.05, -2), cosine(8000, 3000)])
    )
    done = realdft("peaks a.wav")
    assert (done.text.splitlines()[0], done.err) == ("file,channel,rank,f,hz,amplitude,dB,phase_rad", "")
    expected = [
        [1, 1, 440.3 / 8000, 440.3, 0.5, -6.0206, 1],
        [1, 2, 50.2 / 8000, 50.2, 0.05, -26.0206, -2],
        [2, 1, 0.375, 3000, 1, 0, 0],
    ]
    np.testing.assert_allclose(done.table.iloc[:, 1:], expected, atol=1e-4)


def test_a_band_keeps_tones_and_not_the_skirts_of_those_outside(realdft):
    write_wav("a.wav", cosine(8000, 75.5) + cosine(8000, 50.2, 0.01))
    assert realdft("peaks a.wav --band 40:70 --top 1").table.hz.tolist() == [pytest.approx(50.2, abs=0.01)]
    assert realdft("peaks a.wav --band 80:100").table.empty
    assert [
        len(realdft(f"peaks {SAMPLES}/two_tones.wav --band {band}").table) for band in (":440", "440:", "1250:")
    ] == [1, 2, 1]
    realdft("peaks a.wav --band 5k:").refused("4000 Hz")


def test_no_rate_and_silence(realdft):
    np.savetxt("t.csv", cosine(100, 25))
    assert realdft("peaks t.csv").text.splitlines()[1].split(",")[4] == ""
    assert (
        realdft(f"peaks {write_wav('a.wav', np.zeros(100))}").text == "file,channel,rank,f,hz,amplitude,dB,phase_rad\n"
    )


def test_frames_follow_a_sweep(realdft):
    table = realdft(f"peaks {SAMPLES}/rising_sweep.wav --frame 50ms --top 1").table
    assert list(table)[:5] == ["file", "channel", "frame", "time", "rank"]
    np.testing.assert_allclose(table.time, 0.025 * np.arange(1, 80))
    np.testing.assert_allclose(table.hz, 200 + 1400 * table.time, atol=0.1)


def test_a_sound_that_the_window_hides_is_warned_of(realdft):
    write_wav("a.wav", cosine(8000, 440) * np.exp(-np.arange(8000) / 500) + noise(8000) * 1e-6)
    warning = realdft("peaks a.wav").err
    assert "--frame" in warning
    assert "--start" in warning
