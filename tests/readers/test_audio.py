import io
import os
import signal
import struct
from pathlib import Path

import numpy as np
import pytest
import soundfile

from helpers import cosine, linux_only, needs, noise, read_signal, read_wav, shell, start, write_pcm, write_wav
from realdft_cli.writers.audio import wav_header


def spectrum_of(x):
    return np.fft.rfft(np.reshape(x, (len(x), -1))[:, 0]).real


def assert_analyzed(done, x):
    np.testing.assert_allclose(done.table.filter(like="ReX").iloc[:, 0], spectrum_of(x), rtol=0, atol=1e-9)
    assert done.table.f[1] == 1 / len(x)


def resized(size, path="a.wav"):
    data = Path(path).read_bytes()
    at = data.index(b"data") + 4
    Path(path).write_bytes(data[:at] + struct.pack("<I", size) + data[at + 4 :])


file_or_pipe = pytest.mark.parametrize("command", ["realdft analyze a.wav", "cat a.wav | realdft analyze"])


@pytest.mark.parametrize(
    ("format", "subtype", "endian"),
    [
        ("WAV", subtype, "FILE")
        for subtype in ("PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE", "ULAW", "IMA_ADPCM")
    ]
    + [("WAV", "PCM_24", "BIG"), ("WAV", "FLOAT", "BIG"), ("WAVEX", "PCM_24", "FILE"), ("RF64", "PCM_16", "FILE")]
    + [(format, None, "FILE") for format in ("FLAC", "AIFF", "AU", "W64", "CAF", "NIST", "OGG", "MP3")],
)
def test_every_kind_of_audio_reads_as_in_libsndfile(format, subtype, endian):
    write_wav("named.csv", noise(3001, 2) / 2, subtype=subtype, format=format, endian=endian)
    x, opened, said = read_signal("named.csv")
    np.testing.assert_allclose(x.T, read_wav("named.csv"), rtol=0, atol=1e-6 * (format == "MP3"))
    assert (opened.rate, said) == (8000, [])
    piped = shell("cat named.csv | realdft analyze --start 100")
    assert_analyzed(piped, x.T[100:])
    assert piped.err == ""


@file_or_pipe
@pytest.mark.parametrize("size", [0xFFFFFFFF, 0x80000000, 0x7FFFF000 // 6 * 6])
def test_placeholder_sizes(command, size):
    x = write_pcm("a.wav", 101, 2, 24)
    resized(size)
    done = shell(command)
    assert_analyzed(done, x)
    assert done.err == ""


@file_or_pipe
@pytest.mark.parametrize("subtype", ["PCM_16", "ALAW"])
@pytest.mark.parametrize("size", [0, 100])
def test_a_recorder_that_died(command, size, subtype):
    x = read_wav(write_wav("a.wav", noise(5000), subtype=subtype))
    resized(size)
    done = shell(command)
    assert_analyzed(done, x)
    assert "header" in done.err


@file_or_pipe
def test_a_file_that_is_cut_short(command):
    x = write_pcm("a.wav", 100)
    os.truncate("a.wav", 44 + 141)
    done = shell(command)
    assert_analyzed(done, x[:70])
    assert "70 samples of the 100" in done.err


@pytest.mark.parametrize("format", ["FLAC", "AIFF", "AU", "W64", "NIST", "OGG", "MP3"])
def test_other_formats_that_are_cut_short(format):
    whole = read_wav(write_wav("a", noise(80_000) / 2, subtype=None, format=format))
    os.truncate("a", os.path.getsize("a") // 2)
    x, _, said = read_signal("a")
    assert 20_000 < x.shape[1] < 50_000
    np.testing.assert_allclose(x.T, whole[: x.shape[1]], atol=1e-6)
    assert ["cut short" in message for message in said] == [True]
    piped = shell("cat a | realdft analyze")
    assert piped.table.ReX[0] == pytest.approx(whole[: round(1 / piped.table.f[1])].sum(), abs=1e-3)
    assert "cut short" in piped.err


@file_or_pipe
@pytest.mark.parametrize("trailer", [b"LIST\x04\0\0\0INFO", b"TAG" + b"x" * 125, b"\0" * 16])
def test_what_follows_the_samples_is_not_samples(command, trailer):
    x = write_pcm("a.wav", 101, bits=8)
    Path("a.wav").write_bytes(Path("a.wav").read_bytes() + trailer)
    done = shell(command)
    assert_analyzed(done, x)
    assert done.err == ""


@file_or_pipe
def test_the_pad_byte_of_an_8_bit_stream_is_no_sample(command):
    x = read_wav(write_wav("a.wav", np.full(101, 0.25), subtype="PCM_U8"))
    resized(0x7FFFF000)
    assert_analyzed(shell(command), x)


@linux_only
@pytest.mark.parametrize("kind", ["RF64", "wrapped"])
def test_a_slice_past_4_gib(realdft, kind):
    size, tail = 2**32 + 4000, np.arange(-50, 50, dtype="<i2")
    header = wav_header(1, 8000, "PCM_16", size if kind == "RF64" else 4000)
    with open("big.wav", "wb") as file:
        file.write(header)
        file.seek(len(header) + size - 200)  # A sparse file, which takes no disk.
        file.write(tail.tobytes())
    if kind == "RF64":
        assert soundfile.info("big.wav").frames == size // 2
    done = realdft(f"analyze big.wav --start {size // 2 - 100}")
    assert_analyzed(done, tail / 32768)
    assert ("header" in done.err) == (kind == "wrapped")


@pytest.mark.parametrize(
    ("name", "subtype"),
    [
        ("u8", "PCM_U8"),
        ("s16le", "PCM_16"),
        ("s24le", "PCM_24"),
        ("s32le", "PCM_32"),
        ("f32le", "FLOAT"),
        ("f64le", "DOUBLE"),
    ],
)
def test_raw_samples(name, subtype):
    write_wav("a.raw", noise(99, 2), subtype=subtype, endian="LITTLE")
    x = soundfile.read("a.raw", samplerate=8000, channels=2, subtype=subtype, endian="LITTLE")[0]
    done = shell(f"cat a.raw | realdft analyze --raw {name}:2 --start 9")
    assert_analyzed(done, x[9:])
    assert "hz" not in done.table


def test_what_cannot_be_read_rightly_is_refused(realdft):
    layout = struct.pack("<HHIIHH", 1, 2, 8000, 64000, 8, 24)
    Path("slots.wav").write_bytes(b"RIFF\0\0\0\0WAVEfmt \x10\0\0\0" + layout + b"data\x10\0\0\0" + bytes(range(16)))
    realdft("analyze slots.wav").refused("4-byte slots")
    Path("header.wav").write_bytes(Path("slots.wav").read_bytes()[:30])
    realdft("analyze header.wav").refused("header")
    realdft(f"analyze {write_wav('none.wav', np.zeros(0))}").refused("no samples")
    realdft(f"analyze {write_wav('nan.wav', [0, 1, np.nan])}").refused("sample 2", "--missing")
    Path("junk").write_bytes(bytes(range(256)) * 9)
    realdft("analyze junk").refused("--raw")
    realdft("analyze absent.wav").refused("absent.wav", "No such file")
    Path("chain.ogg").write_bytes(Path(write_wav("a.ogg", noise(900), subtype=None)).read_bytes() * 2)
    realdft("analyze chain.ogg").refused("several Ogg streams")
    shell("cat chain.ogg | realdft analyze").refused("several Ogg streams")


@pytest.mark.parametrize("format", ["FLAC", "OGG", "MP3"])
def test_compressed_pipes_are_decoded_as_they_arrive(format):
    data = Path(write_wav("a", noise(80_000) / 2 + cosine(80_000, 4400, 0.3), subtype=None, format=format)).read_bytes()
    with start("peaks", "--frame", 4000, "--top", 1, "--no-header") as process:
        process.stdin.write(data[: min(60_000, len(data) // 2)])
        process.stdin.flush()
        assert process.stdout.readline().startswith(b"stdin,1,0,")  # It would hang if the end were waited for.
        process.send_signal(signal.SIGINT)
        process.stdin.close()
        assert (process.wait(), process.stderr.read()) == (130, b"")


@needs("ffmpeg")
@pytest.mark.parametrize(
    "options", ["-f wav", "-f wav -c:a pcm_s24le", "-f wav -rf64 always", "-f flac", "-f aiff", "-f au"]
)
def test_pipes_from_ffmpeg(options):
    x = write_pcm("a.wav", 20_001, 2)
    done = shell(f"ffmpeg -v error -i a.wav {options} - | realdft analyze")
    assert_analyzed(done, x)
    assert done.err == ""


@needs("ffmpeg")
def test_a_vbr_mp3_with_no_length_is_read_whole():
    write_wav("a.wav", noise(200_000) * np.linspace(0.5, 0, 200_000) ** 4, 44100)
    shell("ffmpeg -v error -i a.wav -q:a 4 -f mp3 - | cat > a.mp3")
    theirs = np.frombuffer(shell("ffmpeg -v error -i a.mp3 -f f64le -").out)
    np.testing.assert_allclose(read_signal("a.mp3")[0], [theirs], atol=1e-5)


@needs("sox")
def test_w64_whose_header_repeats_is_refused():
    shell("sox -V1 -n -r 8000 -t w64 - synth 1 sine 440 | cat > a; realdft analyze a").refused("header repeats")


def test_joined_mp3_files_are_warned_of():
    Path("b").write_bytes(Path(write_wav("a.mp3", noise(40_000) / 2, subtype=None)).read_bytes() * 2)
    assert ["only the first" in message for message in read_signal("b")[2]] == [True]


@needs("sox")
def test_a_pipe_from_sox():
    done = shell("sox -V1 -n -r 8000 -b 24 -t wav - synth 1001s sine 1000 | realdft peaks --top 1")
    assert (done.table.hz[0], done.err) == (pytest.approx(1000, abs=0.01), "")


@needs("sox", "ffmpeg")
@pytest.mark.parametrize("subtype", ["PCM_U8", "PCM_24", "FLOAT"])
@pytest.mark.parametrize("reader", ["sox -t wav - -t f64 -", "ffmpeg -v warning -i - -f f64le -"])
def test_wav_on_standard_output_is_valid(reader, subtype):
    x = write_pcm("a.wav", 1001, 3, 8)
    done = shell(f"realdft analyze a.wav | realdft synthesize --format wav --subtype {subtype} | {reader}")
    np.testing.assert_allclose(np.frombuffer(done.out).reshape(-1, 3), x, rtol=0, atol=1e-9)
    assert "WARN" not in done.err


def test_wav_has_the_same_bytes_as_libsndfiles(realdft):
    write_pcm("a.wav", 100, 2)
    realdft("analyze a.wav -o a.csv")
    written = realdft("synthesize a.csv --format wav").out
    assert written == Path("a.wav").read_bytes()
    assert soundfile.info(io.BytesIO(written)).frames == 100
