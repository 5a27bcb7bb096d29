"""Packed files, workbooks and what ffmpeg decodes lose nothing in silence."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
from datetime import datetime
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from odf import opendocument, table

from helpers import cosine, needs, noise, shell, write_wav
from realdft_cli import RealdftWarning, read

X = noise(96).round(4)
HALVES = ["".join(f"{x}\n" for x in half).encode() for half in (X[:48], X[48:])]
pytestmark = pytest.mark.filterwarnings("error::realdft_cli.RealdftWarning")


@pytest.mark.parametrize("packer", [gzip, bz2, lzma])
@pytest.mark.parametrize("padding", [0, 4, 100_000])
def test_every_stream_is_read(packer, padding):
    Path("a").write_bytes(b"".join(packer.compress(half) + bytes(padding) for half in HALVES))
    np.testing.assert_array_equal(read("a").samples[:, 0], X)


@pytest.mark.parametrize("packer", [bz2, lzma])
def test_what_follows_the_sound_streams_is_named(realdft, packer):
    first, second = map(packer.compress, HALVES)
    Path("a").write_bytes(first + b"remark")
    assert "6 bytes outside" in realdft("analyze a").err
    for spoiled in second[:-9], second[:8] + bytes(8) + second[16:]:
        Path("a").write_bytes(first + spoiled)
        realdft("analyze a").refused("damaged or cut short")


@pytest.mark.parametrize("packer", [gzip, bz2, lzma])
def test_raw_samples_are_unpacked(packer):
    Path("a").write_bytes(packer.compress(X.tobytes()))
    np.testing.assert_array_equal(read("a", raw="f64le").samples[:, 0], X)


def test_raw_samples_may_start_as_gzip_does():
    Path("a").write_bytes(b"\x1f\x8b\x00\x10")
    assert len(read("a", raw="s16le").samples) == 2


def workbook(*columns, time_format="General"):
    book = openpyxl.Workbook()
    for row in zip(*columns, strict=True):
        book.active.append(row)
    for cell in book.active["A"]:
        cell.number_format = time_format
    return book


@pytest.mark.parametrize(("result", "is_bare"), [("0", True), ("3", False)])
def test_formulas_that_were_all_given_a_zero(realdft, result, is_bare):
    book = workbook(X, ["=A1*2"] * 96)
    book.calculation.fullCalcOnLoad = True
    book.save(saved := io.BytesIO())
    with zipfile.ZipFile(saved) as plain, zipfile.ZipFile("a.xlsx", "w") as archive:
        for name in plain.namelist():
            archive.writestr(name, re.sub("</f>(<v ?/>|<v></v>)?", f"</f><v>{result}</v>", plain.read(name).decode()))
    done = realdft("analyze a.xlsx")
    assert ("96 formulas" in done.err, "ReX_2" in done.table) == (is_bare, not is_bare)


@pytest.mark.parametrize(
    ("times", "time_format", "days"),
    [
        (np.arange(96) * 0.75, "h:mm:ss", 0.75),
        (np.arange(96) * 2 + 1, "yyyy-mm-dd", 2),
        (np.arange(96) - 20, "yyyy-mm-dd", 1),
        ((np.arange(96) - 20) / 1440, "h:mm", 1 / 1440),
        ([datetime(1896 + at // 12, 1 + at % 12, 1) for at in range(96)], "yyyy-mm-dd", 365.25 / 12),
    ],
)
def test_days_before_march_1900(times, time_format, days):
    workbook(times, X, time_format=time_format).save("a.xlsx")
    assert read("a.xlsx").rate == pytest.approx(1 / (86400 * days))


def test_a_formatted_empty_cell_far_away():
    book = workbook(X)
    book.active["XFD1048576"].number_format = "0.00"
    book.save("a.xlsx")
    np.testing.assert_array_equal(read("a.xlsx").samples[:, 0], X)


def test_long_times_and_bare_formulas_in_ods():
    book, sheet = opendocument.OpenDocumentSpreadsheet(), table.Table(name="log")
    for at, x in enumerate(X):
        sheet.addElement(row := table.TableRow())
        row.addElement(table.TableCell(valuetype="time", timevalue=f"PT{at // 2:02}H{at % 2 * 30:02}M00S"))
        row.addElement(table.TableCell(valuetype="float", value=x))
        row.addElement(table.TableCell(formula="of:=[.B1]*2"))
    book.spreadsheet.addElement(sheet)
    book.save("a.ods")
    with pytest.warns(RealdftWarning, match="96 formulas"):
        assert read("a.ods").rate == pytest.approx(1 / 1800)


def ffmpeg(line, n=9999, rate=48000):
    assert shell(f"ffmpeg -v error -i {write_wav('in.wav', cosine(n, n / 50, 0.5), rate)} {line}").status == 0


@needs("ffmpeg")
@pytest.mark.parametrize(("n", "rate"), [(9999, 48000), (4097, 8000)])
def test_m4a_has_its_exact_length_whatever_its_tags_say(n, rate):
    ffmpeg("-c:a aac -metadata 'title=[error] one\n[error] Stream #0:1: Audio: x, 8 Hz, mono, s16' a.m4a", n, rate)
    assert [len(read("a.m4a", start=start).samples) for start in (0, 4000)] == [n, n - 4000]


@needs("ffmpeg")
def test_a_change_of_rate_is_named():
    ffmpeg("a.aac", rate=44100)
    ffmpeg("b.aac", rate=22050)
    Path("c.aac").write_bytes(Path("a.aac").read_bytes() + Path("b.aac").read_bytes())
    with pytest.warns(RealdftWarning, match="change partway"):
        read("c.aac")


@needs("ffmpeg")
def test_a_gap_is_named_and_the_advice_fills_it():
    ffmpeg("""-af "asetpts='PTS+gte(T,0.3)*0.4/TB'" -c:a libopus -live 1 a.webm""", 48000)
    with pytest.warns(RealdftWarning, match="has gaps") as caught:
        read("a.webm")
    shell(str(caught[0].message).split("`")[1].replace("FILE", "a.webm"))
    assert len(read("out.wav").samples) == pytest.approx(1.4 * 48000, rel=0.02)
