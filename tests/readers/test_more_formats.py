"""Parquet, SPICE and Octave files, and the formats that are refused by name."""

import datetime as dt
import decimal
import struct
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.io

from helpers import needs, noise, shell, write_text
from realdft_cli import RealdftError, RealdftWarning, read
from realdft_cli.readers import libraries

X = noise(48, 2).round(4)
T = np.arange(48) / 250
DATES = pd.date_range("2021-03-28 01:59:59.9", periods=48, freq="4ms", tz="Europe/Paris")
pytestmark = pytest.mark.filterwarnings("error::realdft_cli.RealdftWarning")


def parquet(**columns):
    pd.DataFrame(columns).to_parquet("a.parquet")
    return "a.parquet"


@pytest.mark.parametrize(
    "times",
    [
        T,
        DATES,
        DATES.tz_convert(None).strftime("%Y-%m-%d %H:%M:%S.%f"),
        pd.to_timedelta(4 * np.arange(48), "ms"),
        pd.date_range("2021-01-01 23:59:59.9", periods=48, freq="4ms").time,
    ],
)
def test_parquets_times(times):
    recording = read(parquet(time=times, a=X[:, 0], site="north", b=[decimal.Decimal(str(x)) for x in X[:, 1]]))
    np.testing.assert_allclose(recording.samples, X, atol=1e-15)
    assert recording.rate == pytest.approx(250)


def test_parquet_from_a_pipe_with_its_index_of_months():
    pd.DataFrame({"x": X[:, 0]}, [dt.date(2000 + at // 12, 1 + at % 12, 1) for at in range(48)]).to_parquet("a")
    table = shell("cat a | realdft analyze").table
    np.testing.assert_allclose(table.ReX, np.fft.rfft(X[:, 0]).real, atol=1e-12)
    assert table.hz[4] == pytest.approx(1 / (365.25 * 86400))


def test_parquet_hides_nothing(realdft, monkeypatch):
    realdft(f"analyze {parquet(x=pd.array([1, 5, None, 2], 'Int64'))}").refused("row 3", "empty")
    assert "'burst' was left out" in realdft(f"analyze {parquet(x=X[:, 0], burst=X.tolist())}").err
    assert "takes turns" in realdft(f"analyze {parquet(sensor=['acc', 'gyro'] * 24, x=X[:, 0])}").err
    assert read(parquet(acc=[{"x": x, "y": y} for x, y in X])).names == ("acc.x", "acc.y")
    Path("b").write_bytes(Path("a.parquet").read_bytes()[:-20])
    realdft("analyze b").refused("Parquet", "cut short")
    monkeypatch.setattr(libraries, "find_spec", lambda _: None)
    realdft("analyze a.parquet").refused("pip install pyarrow")


@needs("ngspice")
@pytest.mark.parametrize("is_text", ["0", "1"])
def test_what_ngspice_writes(realdft, is_text):
    circuit = "rc\nV1 in 0 sin(0 1 1k) ac 1\nR1 in out 1k\nC1 out 0 100n\n.op\n.ac dec 5 10 10k\n{}.end\n"
    for name, more in ("a", ".tran 5u 12m 2m\n"), ("b", ""):
        write_text("in.cir", circuit.format(more))
        assert shell(f"ngspice -b -r {name}.raw in.cir", SPICE_ASCIIRAWFILE=is_text).status == 0
    row = realdft("peaks a.raw -c 'v(out)' --uneven spline --top 1").table.iloc[0]
    assert (row.hz, row.amplitude) == pytest.approx((1000, abs(1 / (1 + 2j * np.pi * 1e3 * 1e-4))), rel=1e-3)
    realdft("analyze b.raw").refused("AC Analysis", ".tran")


def spice(body, flags="real", encoding="utf-8", mark="Binary", points=48):
    header = f"Title: bench\nDate: now\nPlotname: Transient Analysis\nFlags: {flags}\nNo. Variables: 3\n"
    header += f"No. Points: {points}\nVariables:\n\t0\ttime\ttime\n\t1\tV(a)\tvoltage\n\t2\tI(R1)\tdevice_current\n"
    Path("a.raw").write_bytes(f"{header}{mark}:\n".encode(encoding) + body)
    return "a.raw"


SIGNED = T * (-1) ** np.arange(48)
POINTS = "".join(f"{at}\t{t}\n\t{a}\n\t{b}\n" for at, (t, a, b) in enumerate(np.c_[T, X]))


@pytest.mark.parametrize(
    "settings",
    [
        {"body": np.c_[T, X].tobytes()},
        {"body": np.c_[T, X].tobytes(), "points": 0},
        {"body": POINTS.encode(), "mark": "Values"},
        {"body": POINTS.encode("utf-16-le"), "mark": "Values", "encoding": "utf-16-le"},
        {"body": b"".join(struct.pack("<dff", *row) for row in np.c_[SIGNED, X]), "encoding": "utf-16-le"},
        {"body": np.c_[SIGNED, X].tobytes(), "encoding": "utf-16-le", "flags": "real forward double"},
        {"body": SIGNED.tobytes() + np.float32(X.T).tobytes(), "encoding": "utf-16-le", "flags": "real FastAccess"},
    ],
)
def test_spices_layouts(settings):
    recording = read(spice(**settings))
    np.testing.assert_allclose(recording.samples, X, atol=1e-7)
    assert (recording.rate, recording.names, recording.units) == (250, ("V(a)", "I(R1)"), ("V", "A"))


def test_spice_that_is_cut_or_stepped(realdft):
    assert "47 of its 48" in realdft(f"analyze {spice(np.c_[T, X].tobytes()[:-5])}").err
    assert "more follows" in realdft(f"analyze {spice(np.c_[T, X].tobytes(), points=40)}").err
    realdft(f"analyze {spice(np.c_[T % T[24], X].tobytes(), 'real stepped')}").refused("stepped")


def variable(name, kind, text):
    return f"# name: {name}\n# type: {kind}\n{text}\n\n\n"


def matrix(name, values):
    rows = "\n".join(" " + " ".join(map(str, row)) for row in values)
    return variable(name, "matrix", f"# rows: {len(values)}\n# columns: {len(values[0])}\n{rows}")


def octave(*variables):
    return write_text("a.mat", "# Created by Octave 8.4.0\n" + "".join(variables))


NOTE = "# name: x\n# type: scalar\n7"
BY_COLUMNS = "# ndims: 2\n 48 2\n" + "\n".join(map(str, X.ravel("F")))


@pytest.mark.parametrize(
    "variables",
    [
        [variable("fs", "global scalar", "250"), matrix("x", X)],
        [variable("t", "double_range", "# base, limit, increment\n0 0.188 0.004"), matrix("x", X.T)],
        [variable("x", "float matrix", BY_COLUMNS), variable("dt", "scalar", "0.004")],
        [variable("note", "string", f"# elements: 1\n# length: {len(NOTE)}\n{NOTE}"), matrix("t", [T]), matrix("x", X)],
        [
            variable("run", "scalar struct", "# ndims: 2\n 1 1\n# length: 2"),
            variable("x", "cell", "# rows: 1\n# columns: 2"),
            *(matrix("<cell-element>", X[:, [at]]) for at in (0, 1)),
            variable("fs", "int16 scalar", "250"),
            variable("mask", "bool matrix", "# ndims: 2\n 99 1\n" + " 1\n" * 99),
        ],
        [
            variable("runs", "struct", "# ndims: 2\n 1 2\n# length: 1"),
            variable("x", "cell", "# rows: 1\n# columns: 2"),
            *(matrix("<cell-element>", X[:, [at]]) for at in (0, 1)),
            variable("fs", "scalar", "250"),
        ],
    ],
)
def test_octaves_text(variables):
    recording = read(octave(*variables))
    np.testing.assert_array_equal(recording.samples, X)
    assert recording.rate == 250


def test_octaves_lone_matrix_is_a_table_and_the_rest_is_named():
    assert read(octave(matrix("x", np.c_[T, X]))).rate == 250
    assert read(octave(matrix("x", X[:2]), "1 2\n"), flatten=True).samples.shape == (6, 1)
    with pytest.warns(RealdftWarning, match="'sparse matrix' is not read"):
        read(octave(variable("s", "sparse matrix", "# nnz: 1\n# rows: 9\n# columns: 9\n1 1 5"), matrix("x", X)))
    with pytest.raises(RealdftError, match="damaged or cut short"):
        read(octave(matrix("t", [T]), matrix("x", X)[:-40]))


SAC = np.full(70, -12345.0), np.array([2020, 1, 0, 0, 0, 0, 6, *[-12345] * 33])
HEA = "# A remark\nrec 1 360 48\nrec.{} 16 200 11 0 0 0 0 II\n"
CFG = "Bay,Relay,1999\r\n1,1A,0D\r\n1,IA,,,A,0.01,0,0,-32767,32767\r\n50\r\n1\r\n1200,48\r\n"
UFF = "    -1\n    58\nBench\nNONE\n" + "  1.00000E+00  2.00000E+00\n" * 40 + "    -1\n"


@pytest.mark.parametrize(
    ("start", "name"),
    [
        (b"000001D STN  00BHZXX\x07\xe4", "miniSEED"),
        (b"MS\x03\0", "miniSEED"),
        *((SAC[0].astype(f"{end}f4").tobytes() + SAC[1].astype(f"{end}i4").tobytes(), "SAC") for end in "<>"),
        (b"MDF     4.10", "MDF"),
        (b"UnFinMF 4.11", "MDF"),
        (b"\x0f\x0f:WFM#003", "Tektronix"),
        (b":WFMPRE:BYT_NR 2;" + b"A" * 5000, "Tektronix"),
        (b"#9000000538WAVEDESC\0", "LeCroy"),
        (b"\xa5\xa5\0\0", "Rigol"),
        (b"\x01\xff\xff\xff\xa5\xa5", "Rigol"),
        (b"AG10", "Keysight"),
        (HEA.format("dat").encode(), "WFDB"),
        (CFG.encode(), "COMTRADE"),
        (UFF.encode(), "UFF"),
        (b"\x02\x7f\x10\x80", "nor audio or any other format"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_instruments_files_are_named_and_ffmpeg_is_not_advised(realdft, start, name):
    Path("a").write_bytes(start if start.endswith(b"\n") else start + bytes(range(256)))
    (done := realdft("analyze a")).refused(name, "CSV" if "S" not in name[:5] else "ObsPy")
    assert "ffmpeg" not in done.err


def test_tables_that_only_start_alike_are_read(realdft):
    assert len(read(write_text("a", "    -1\n    58\n    12\n    -7\n# end\n")).samples) == 4
    assert len(read(write_text("b", UFF.removesuffix("    -1\n")), skip_rows=4).samples) == 40
    Path("c").write_bytes(b"\x0b\x77" + bytes(range(256)))
    realdft("analyze c").refused("AC-3", "ffmpeg")


def test_samples_are_told_by_the_header_beside_them(realdft):
    counts = np.round(1000 * X[:, 0]).astype("<i2")
    counts.tofile("rec.dat")
    write_text("rec.hea", HEA.format("dat"))
    realdft("analyze rec.dat").refused("WFDB", "rdsamp")
    assert len(read("rec.dat", raw="s16le").samples) == 48
    scipy.io.savemat("rec.mat", {"val": counts}, format="4")
    read("rec.mat")
    write_text("rec.hea", HEA.format("mat"))
    assert "were not applied" in realdft("analyze rec.mat").err
    counts.tofile("BAY.DAT")
    write_text("BAY.CFG", CFG)
    realdft("analyze BAY.DAT").refused("COMTRADE", "BAY.CFG")
    write_text("BAY.DAT", "".join(f"{at + 1},{1000 * at},{count}\n" for at, count in enumerate(counts)))
    done = realdft("analyze BAY.DAT")
    assert (done.status, "COMTRADE" in done.err) == (0, True)
