"""Workbooks, packed files, files of arrays and what ffmpeg decodes, each written by another library or program."""

import bz2
import datetime as dt
import gzip
import lzma
import os
import re
import shutil
import zipfile
from pathlib import Path

import edfio
import h5py
import nptdms
import numpy as np
import openpyxl
import pandas as pd
import pytest
import scipy.io
import xlwt

from helpers import cosine, linux_only, needs, noise, shell, write_pcm, write_text, write_wav
from realdft_cli import RealdftError, RealdftWarning, read
from realdft_cli.readers import libraries

X = noise(96, 2).round(6)
T = np.arange(96) / 250
TABLE = "time,a,b\n" + "".join(f"{t},{a},{b}\n" for t, (a, b) in zip(T, X, strict=True))
pytestmark = pytest.mark.filterwarnings("error::realdft_cli.RealdftWarning")


def xlsx(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(list(row))
    book.save(path)
    return path


def xls(path):
    sheet = (book := xlwt.Workbook()).add_sheet("a")
    for row, cells in enumerate([["time", "a", "b"], *np.column_stack([T, X]).tolist()]):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell)
    book.save(path)


def hdf5(path, fill, **settings):
    with h5py.File(path, "w", **settings) as file:
        fill(file)
    return path


def groups(file):
    file["run/x"], file["run/flags"] = X, [1, 2, 3]
    file["run/x"].attrs["sample_rate"] = 250


def mat73(path):
    def fill(file):
        file["x"], file["fs"], file["note"] = X.T, [[250.0]], np.full((200, 1), 65, np.uint16)
        for name, kind in (("x", "double"), ("fs", "double"), ("note", "char")):
            file[name].attrs["MATLAB_class"] = np.bytes_(kind)

    hdf5(path, fill, userblock_size=512)
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def tdms(path):
    with nptdms.TdmsWriter(path) as writer:
        properties = {"wf_increment": 0.004, "unit_string": "V"}
        writer.write_segment([nptdms.ChannelObject("g", f"c{at}", X[:, at].copy(), properties) for at in (0, 1)])


def edf(path, signal=edfio.EdfSignal, kind=edfio.Edf):
    signals = [signal(X[:, at], 250, label=f"c{at}", physical_range=(-1, 1)) for at in (0, 1)]
    kind([*signals, signal(X[:48, 0], 125, label="slow")], data_record_duration=0.128).write(path)


def zipped(path, **members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return path


def npy(path):
    with open(path, "wb") as file:
        np.save(file, np.rec.fromarrays([T, *X.T], names="t,a,b"))


MAKERS = {
    "xlsx": lambda path: xlsx(
        path, notes=[["Bench", 3]], run=[["Title"], [], ["t (ms)", "a", "b"], *np.c_[1e3 * T, X]]
    ),
    "xls": xls,
    "ods": lambda path: pd.DataFrame({"time": T, "a": X[:, 0], "b": X[:, 1]}).to_excel(path, engine="odf", index=False),
    "gz": lambda path: Path(path).write_bytes(gzip.compress(TABLE.encode())),
    "bz2": lambda path: Path(path).write_bytes(bz2.compress(TABLE.encode())),
    "xz": lambda path: Path(path).write_bytes(lzma.compress(Path(write_wav("b.wav", X, 250)).read_bytes())),
    "zip": lambda path: zipped(path, **{"run/a.csv": TABLE, "__MACOSX/._a.csv": "x"}),
    "npy": npy,
    "mat4": lambda path: scipy.io.savemat(path, {"x": X, "dt": 0.004}, format="4"),
    "mat5": lambda path: scipy.io.savemat(path, {"gain": 7, "x": X.T, "Fs": 250}),
    "mat7": lambda path: scipy.io.savemat(
        path, {"s": {"t": T, "y": {"a": X[:, 0], "b": X[:, 1]}}}, do_compression=True
    ),
    "mat73": mat73,
    "h5": lambda path: hdf5(path, groups),
    "tdms": tdms,
    "edf": edf,
    "bdf": lambda path: edf(path, edfio.BdfSignal, edfio.Bdf),
}


@pytest.mark.parametrize("kind", MAKERS)
def test_each_format_from_a_file_and_a_pipe(kind):
    MAKERS[kind](f"a.{kind}")
    os.rename(f"a.{kind}", "a")
    recording = read("a")
    np.testing.assert_allclose(recording.samples, X, atol=2e-5 if "df" in kind else 1e-15)
    assert recording.rate == 250
    done = shell("cat a | realdft analyze")
    np.testing.assert_allclose(done.table.iloc[:, 3], np.fft.rfft(recording.samples[:, 0]).real, atol=1e-12)
    assert done.err == ""


@pytest.mark.parametrize("kind", MAKERS)
def test_a_damaged_file_gets_one_line(realdft, kind):
    MAKERS[kind](f"a.{kind}")
    data, random = Path(f"a.{kind}").read_bytes(), np.random.default_rng(0)
    Path("a").write_bytes(data[: len(data) // 2])
    done = realdft("analyze a")
    assert len(done.err.splitlines()) == 1, "a cut file is refused or warned of"
    for _ in range(4):
        spoiled = np.frombuffer(data, np.uint8).copy()
        spoiled[random.integers(12, min(len(data), 3000), 12)] = random.integers(0, 256, 12)
        Path("a").write_bytes(spoiled.tobytes())
        done = realdft("analyze a")
        assert done.status == 0 or (done.status, done.err.count("error:")) == (1, 1)


def test_dates_in_a_sheet_are_dates():
    start = dt.datetime(2024, 2, 28, 22)
    xlsx("a.xlsx", log=[["when", "x"], *([start + dt.timedelta(minutes=30 * i), x] for i, x in enumerate(X[:, 0]))])
    assert read("a.xlsx").rate == pytest.approx(1 / 1800)
    xlsx("b.xlsx", log=[[dt.timedelta(seconds=50 + i / 4), x] for i, x in enumerate(X[:, 0])])
    assert read("b.xlsx").rate == 4


def test_sheets(realdft):
    xlsx("a.xlsx", one=X[:, :1], two=[["x"], *X[:20, 1:], ["oops"], *X[20:, 1:]])
    with pytest.warns(RealdftWarning, match="also samples in 'two'; choose with sheet="):
        np.testing.assert_array_equal(read("a.xlsx").samples, X[:, :1])
    for name in ("2", "two", "TWO"):
        realdft(f"analyze a.xlsx --sheet {name}").refused("row 22", "oops")
    realdft("analyze a.xlsx --sheet 3").refused("1 'one', 2 'two'")


@pytest.mark.parametrize("pack", [gzip.compress, lambda data: Path(zipped("z", s=data)).read_bytes()])
def test_a_packed_spectrum_is_synthesized(realdft, pack):
    Path("s").write_bytes(pack(realdft(f"analyze {write_text('a.csv', TABLE)}").out))
    np.testing.assert_allclose(realdft("synthesize s").table.iloc[:, 2:], X, atol=1e-12)


@pytest.mark.parametrize("shape", [(96,), (96, 2), (2, 96), (1, 96, 1)])
def test_the_long_axis_is_time(shape):
    np.save("a.npy", x := noise(*shape))
    recording = read("a.npy")
    np.testing.assert_array_equal(recording.samples, x.T if shape == (2, 96) else x.reshape(96, -1))
    assert recording.rate is None


def test_names_reach_the_shorter_arrays_and_the_summary_lists_them(realdft):
    scipy.io.savemat(
        "a.mat", {"eeg": X, "other": {"x": X[:50, 0], "t": np.arange(50) / 10}, "cube": np.ones((2, 3, 4))}
    )
    assert (read("a.mat").names, read("a.mat").rate) == (("eeg_1", "eeg_2"), None)
    assert [read("a.mat", channel=name).names for name in ("eeg_2", 2, "eeg")] == [("eeg_2",)] * 2 + [
        ("eeg_1", "eeg_2")
    ]
    assert (read("a.mat", channel="other/x").rate, len(read("a.mat", channel="x").samples)) == (10, 50)
    assert "left out 'other/x' (50)" in realdft("analyze a.mat --format table").text
    realdft("analyze a.mat -c eeg -c x").refused("differ in length")
    realdft("analyze a.mat -c y").refused("'eeg', 'x'")


@pytest.mark.parametrize(
    ("scalars", "rate"),
    [
        ({"samplingFrequency": 100}, 100),
        ({"fs_kHz": 2}, 2000),
        ({"dt_ms": np.float32(0.1)}, 10_000),
        ({"settings": {"SampleRate": 48}}, 48),
        ({"gain": 100, "frequency": 50, "heart_rate": 60}, None),
        ({"other": {"fs": 10, "y": [1, 2, 3]}}, None),
    ],
)
def test_only_what_is_named_as_a_rate_is_one(scalars, rate):
    scipy.io.savemat("a.mat", {**scalars, "x": X[:, 0]})
    assert read("a.mat").rate == rate


def test_rates_that_differ_are_refused():
    scipy.io.savemat("a.mat", {"a": {"x": X[:, 0], "fs": 10}, "b": {"x": X[:, 1], "fs": 20}})
    with pytest.raises(RealdftError, match="same rate"):
        read("a.mat")
    assert read("a.mat", channel="b/x").rate == 20


def test_what_is_never_read(realdft):
    scipy.io.savemat("complex.mat", {"t": T, "iq": X @ [1, 1j]})
    realdft("analyze complex.mat").refused("'iq'", "complex")
    np.save("pickle.npy", np.array([{}]), allow_pickle=True)
    realdft("analyze pickle.npy").refused("pickled")
    hdf5("other.h5", groups)
    X[:, 0].tofile("other.bin")

    def links(file):
        file["linked"] = h5py.ExternalLink("other.h5", "run/x")
        file.create_dataset("stored", (96,), "f8", external=[("other.bin", 0, 768)])
        layout = h5py.VirtualLayout((96, 2), "f8")
        layout[:] = h5py.VirtualSource("other.h5", "run/x", (96, 2))
        file.create_virtual_dataset("virtual", layout)
        file["own"] = [1.0, 5, 2]

    done = realdft(f"analyze {hdf5('a.h5', links)}")
    assert (done.table.ReX[0], done.err.count("not followed")) == (8, 3)
    realdft(f"analyze {zipped('a.zip', a=TABLE, b=TABLE)}").refused("2 files", "unzip")


def test_packed_integers_follow_the_cf_conventions():
    def fill(file):
        file["x"], file["time"] = np.array([2, -99, 6, 0], np.int16), [0, 6, 12, 18]
        file["x"].attrs.update(scale_factor=0.5, add_offset=1.0, _FillValue=-99, units="K")
        file["time"].attrs["units"] = "hours since 2020-01-01"

    recording = read(hdf5("a.nc", fill), missing="interpolate")
    assert (recording.samples[:, 0].tolist(), recording.units) == ([2, 3, 4, 1], ("K",))
    assert recording.rate == pytest.approx(1 / 21600)


@pytest.mark.parametrize(("kind", "library"), [("mat7", "scipy"), ("h5", "h5py"), ("edf", "edfio"), ("tdms", "nptdms")])
def test_without_the_extra_the_message_gives_the_command(realdft, monkeypatch, kind, library):
    MAKERS[kind](f"a.{kind}")
    monkeypatch.setattr(libraries, "find_spec", lambda _: None)
    realdft(f"analyze a.{kind}").refused(f"pip install {library}", ".[formats]")


@pytest.mark.parametrize("format", ["MAT4", "MAT5"])
def test_plain_mat_files_need_no_extra(monkeypatch, format):
    monkeypatch.setattr(libraries, "find_spec", lambda _: None)
    MAKERS[format.lower()]("a.mat")
    np.testing.assert_array_equal(read("a.mat").samples, X)
    audio = read(write_wav("b.mat", X, 8000, "PCM_16", format=format))
    np.testing.assert_allclose(audio.samples, X, atol=1e-4)
    assert audio.rate == 8000


@linux_only
def test_what_declares_or_unpacks_too_much_is_refused():
    hdf5("a.h5", lambda file: file.create_dataset("x", (1 << 40,), "f8", chunks=(1024,)))
    Path("a.gz").write_bytes(gzip.compress(b"0\n" * (1 << 23)) * 4096)
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save("a.xlsx")
    for name in ("a.h5", "a.gz", "a.xlsx"):
        shell(f"ulimit -v 1500000; realdft analyze {name}").refused("memory")


@pytest.mark.parametrize(
    ("start", "name"),
    [
        (b"PAR1\x15\x04", "Parquet"),
        (b"SIMPLE  =                    T".ljust(5760), "FITS"),
        (b"\x89PNG\r\n\x1a\n", "PNG"),
        (b"\xff\xd8\xff\xe0", "JPEG"),
        (b"%PDF-1.7\n" + b"1 0 obj\n" * 600, "PDF"),
    ],
)
def test_other_files_are_named(realdft, start, name):
    Path("a").write_bytes(start + bytes(range(256)))
    realdft("analyze a").refused(name)


@needs("ffmpeg")
@pytest.mark.parametrize(
    ("name", "codec"),
    [("a.m4a", "aac"), ("a.m4a", "alac"), ("a.webm", "libopus"), ("a.wma", "wmav2"), ("a.aac", "aac"), ("a.ts", "mp2")],
)
def test_what_ffmpeg_decodes(name, codec):
    write_wav("in.wav", np.column_stack([cosine(9600, 88, 0.5), cosine(9600, 200, 0.2)]), 48000, "PCM_24")
    assert shell(f"ffmpeg -v error -i in.wav -c:a {codec} {name}").status == 0
    theirs = np.frombuffer(shell(f"ffmpeg -v error -i {name} -f f64le -").out).reshape(-1, 2)
    ours = read(name, start=100)
    np.testing.assert_array_equal(ours.samples, theirs[100 : 9600 if name == "a.m4a" else None])
    assert (ours.rate, ours.subtype == "PCM_24") == (48000, codec in ("alac",))
    assert shell(f"cat {name} | realdft peaks --top 1").table.hz.round(-1).tolist() == [440, 1000]


@needs("ffmpeg")
def test_ffmpegs_failure_is_ours(realdft, monkeypatch):
    write_pcm("in.wav", 20_000)
    shell("ffmpeg -v error -i in.wav -c:a alac a.m4a; ffmpeg -v error -i in.wav -movflags faststart b.m4a")
    shell("ffmpeg -v error -f lavfi -i color=d=0.1:s=16x16 silent.mp4")
    realdft("analyze silent.mp4").refused("no audio")
    os.truncate("b.m4a", os.path.getsize("b.m4a") * 2 // 3)
    assert "ffmpeg" in realdft("analyze b.m4a").err
    os.truncate("a.m4a", 20_000)
    realdft("analyze a.m4a").refused("ffmpeg could not read", "moov")
    monkeypatch.setattr(shutil, "which", lambda _: None)
    realdft("analyze a.m4a").refused("M4A", "needs ffmpeg")


@needs("ffmpeg")
@pytest.mark.parametrize("start", [b"", b"\0\0\0\x18ftypisom\n"])
def test_a_playlist_does_not_make_ffmpeg_open_another_file(realdft, start):
    write_pcm("in.wav", 2000)
    Path("a.m4a").write_bytes(start + b"ffconcat version one\nfile in.wav\n")
    realdft("analyze a.m4a").refused()


def test_include(realdft):
    os.makedirs("d/sub")
    for name in ("d/a.csv", "d/sub/B.CSV", "d/notes.md"):
        write_text(name, TABLE)
    Path("d/c.csv.gz").write_bytes(gzip.compress(TABLE.encode()))
    assert "for its 2 .csv files, give --include '*.csv'" in realdft("peaks d").err
    assert realdft("analyze d --include '*.csv' --include '*.gz' --out-dir o").status == 0
    assert sorted(map(str, Path("o").rglob("*.csv"))) == ["o/a.csv", "o/c.csv", "o/sub/B.csv"]
    assert set(realdft("peaks d --include 'sub/*'").table.file) == {"d/sub/B.CSV"}
    write_wav("d/e.wav", cosine(100, 10))
    write_text("d/f.m4a", "")
    done = realdft("peaks d")
    assert set(done.table.file) == {"d/e.wav"}
    assert "1 .m4a file; to take all its audio, give --include '*.wav' --include '*.m4a'" in done.err


def test_decimal_commas_in_text_cells_beside_true_fractions():
    xlsx("a.xlsx", a=[["t", "V"], *([t, str(x).replace(".", ",")] for t, x in zip(T, X[:, 0], strict=True))])
    np.testing.assert_array_equal(read("a.xlsx").samples, X[:, :1])
    xlsx("b.xlsx", a=[["t", "V"], *([t, f"3,{950 + i % 7}"] for i, t in enumerate(T))])
    with pytest.warns(RealdftWarning, match="read as a fraction"):
        assert read("b.xlsx").samples[0] == 3.95
    assert read("b.xlsx", decimal=".").samples[0] == 3950


def test_errors_and_bare_formulas_do_not_vanish_from_a_sheet(realdft):
    realdft(f"analyze {xlsx('a.xlsx', a=[['V'], *X[:, :1], *[['#N/A']] * 9])}").refused("row 98", "#N/A")
    rows = [["t", "V", "W"], *([t, x, "=B2*2"] for t, x in zip(T, X[:, 0], strict=True))]
    assert "96 formulas, from cell C2" in realdft(f"analyze {xlsx('b.xlsx', a=rows)}").err


def test_elapsed_time_past_a_day_and_a_stray_cell_far_below():
    sheet = (book := openpyxl.Workbook()).active
    for i, x in enumerate(X[:, 0]):
        sheet.append([i / 24, x])
        sheet.cell(i + 1, 1).number_format = "h:mm"
    sheet["C50000"] = "x"
    book.save("a.xlsx")
    assert (read("a.xlsx").rate, len(read("a.xlsx").samples)) == (pytest.approx(1 / 3600), 96)


@pytest.mark.parametrize("names", [("t1", "x1", "t2", "x2"), ("time_acc", "acc", "time_gyro", "gyro")])
@pytest.mark.parametrize("format", ["mat", "csv"])
def test_each_signal_has_its_own_times(format, names):
    columns = dict(zip(names, [T, X[:, 0], 2 * T, X[:, 1]], strict=True))
    scipy.io.savemat("a.mat", columns)
    pd.DataFrame(columns).to_csv("a.csv", index=False)
    assert [read(f"a.{format}", channel=name).rate for name in names[1::2]] == [250, 125]
    with pytest.raises(RealdftError, match="times of their own"):
        read(f"a.{format}")


@pytest.mark.parametrize("times", [738_000 + np.arange(96) / 24, 0.5 + np.arange(96) / 86_400])
def test_days_are_not_silently_seconds(times):
    scipy.io.savemat("a.mat", {"time": times, "x": X})
    with pytest.warns(RealdftWarning, match='time_unit="d"'):
        read("a.mat")


@pytest.mark.parametrize(
    ("variables", "name", "rate"),
    [
        ({"T": 20 + X[:, 0], "cal": [1, 5, 2.0]}, "T", None),
        ({"s": {"x": X[:50, 0], "mask": X[:, 0] > 0}}, "x", None),
        ({"samplerate": 512.5, "wavedata": X[:, :1]}, "wavedata", 512.5),
        ({"x": X[:, 0], "dt": 2, "dt_unit": "ms"}, "x", 500),
        ({"x": X[:, 0], "stimulus": {"rate": 7}}, "x", None),
        ({"axes": {"tout": T}, "data": {"x": X[:, 0]}}, "x", 250),
    ],
)
def test_which_array_is_the_signal(variables, name, rate):
    scipy.io.savemat("a.mat", variables)
    assert (read("a.mat").names, read("a.mat").rate) == ((name,), rate)


def test_times_without_their_signal_and_arrays_that_nearly_fit(realdft):
    scipy.io.savemat("a.mat", {"EEG": {"data": noise(4, 96, 10), "times": T, "weights": noise(8, 8)}})
    realdft("analyze a.mat").refused("4 x 96 x 10")
    scipy.io.savemat("b.mat", {"a": X[:, 0], "b": X[1:, 1]})
    assert "'b' (95) was left out" in realdft("analyze b.mat").err
    np.save("c.npy", np.column_stack([np.cumsum(1 + X[:, 0] / 2), X[:, 1]]))
    done = realdft("analyze c.npy")
    assert ("hz" in done.table, "ReX_2" in done.table, "--time-column 1" in done.err) == (False, True, True)


def test_a_tdms_step_that_changes():
    with nptdms.TdmsWriter("a.tdms") as writer:
        for step in (0.002, 0.001):
            writer.write_segment([nptdms.ChannelObject("g", "c", X[:, 0].copy(), {"wf_increment": step})])
    with pytest.warns(RealdftWarning, match="changes partway"):
        read("a.tdms")


@needs("ffmpeg")
@pytest.mark.parametrize("name", ["a.wma", "a.wv", "a.tta", "a.mka"])
def test_damage_that_ffmpeg_decodes_past_is_warned_of(realdft, name):
    shell(f"ffmpeg -v error -f lavfi -i sine=1000:r=48000:d=3 {name}")
    assert realdft(f"psd {name}").err == ""
    data = bytearray(Path(name).read_bytes())
    data[len(data) // 2 : len(data) * 7 // 10] = bytes(len(data) * 7 // 10 - len(data) // 2)
    Path(name).write_bytes(data)
    assert re.search("cut short|has gaps", realdft(f"psd {name}").err)


def test_a_remark_far_to_the_right_of_a_sheet():
    xlsx("a.xlsx", a=[["time", "a"], [T[0], X[0, 0], *[None] * 9000, "checked"], *np.c_[T, X[:, 0]][1:]])
    np.testing.assert_array_equal(read("a.xlsx").samples, X[:, :1])


def test_sheet_on_anything_else_is_warned_of(realdft):
    assert "--sheet was not used" in realdft(f"analyze {write_text('a.csv', TABLE)} --sheet 1").err
    assert realdft(f"analyze {xlsx('a.xlsx', one=X)} --sheet 1").err == ""
