"""Audio in M4A, WebM, WMA and the like, decoded by ffmpeg as it is needed.

ffmpeg is told which demuxer to use and is allowed one protocol, so a file cannot make it open another, or the network.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from typing import IO

from ...errors import Failure
from ...model import Floats, Report, Signal
from ..reading import Opening
from ..seekable import as_file
from . import pipes
from .wav_header import read_header
from .wav_samples import open_uncompressed

_MUST_SEEK = ("mov", "ape")  # Their index may lie at the end.
_MOST_LOG = 1 << 16  # Bytes that are read, from either end of the log.
_PADDING = 0.15  # Seconds. A stated duration may include a few frames that hold no sound.
_SUBTYPES = {"u8": "PCM_U8", "s16": "PCM_16", "s32 (24 bit)": "PCM_24", "s32": "PCM_32"}
_AUDIO_STREAM = r"Stream #0:\d+.*: Audio: .*?, \d+ Hz, [^,]+, (\w+?)p?\b( \(24 bit\))?"


def open_container(opening: Opening, demuxer: str, name: str) -> Signal:
    program = shutil.which("ffmpeg")
    if not program:
        raise Failure(f"is {name}, which needs ffmpeg; install that, or convert it to WAV")
    is_piped = opening.stream.size is None
    opening = as_file(opening) if demuxer in _MUST_SEEK else opening
    log = opening.stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    process = _start(program, demuxer, opening, log)
    assert process.stdout
    decoded = pipes.stream_of(process.stdout.fileno())

    def check() -> str:
        """Once the output has ended. Returns the log."""
        status, text = process.wait(), _text_of(log)
        if "matches no streams" in text:
            raise Failure(f"is {name} with no audio in it")
        if status:
            cause = next(iter(_errors_in(text)), f"status {status}")
            raise Failure(f"is {name} that ffmpeg could not read ({cause})")
        return text

    if not decoded.peek(1):
        check()
        raise Failure("holds no samples")
    header = read_header(decoded)
    assert header.encoding  # That is what ffmpeg was asked for.
    signal = open_uncompressed(decoded, header, header.encoding, opening.report)
    tracks = re.findall(_AUDIO_STREAM, _text_of(log).partition("Stream mapping")[0])
    if len(tracks) > 1:
        opening.report.warn(f"has {len(tracks)} audio tracks, and only the first was read")

    subtype = _SUBTYPES.get("".join(tracks[0]) if tracks else "", "FLOAT")

    def read(start: int) -> Iterator[Floats]:
        count = start
        for block in signal.read(start):
            count += block.shape[1]
            yield block
        _warn_of_losses(check(), count / (signal.rate or 1), opening.report)

    return replace(signal, read=read, piped=is_piped, subtype=subtype)


def _start(program: str, demuxer: str, opening: Opening, log: IO[bytes]) -> "subprocess.Popen[bytes]":
    stream, stack = opening.stream, opening.stack
    path = stream.path if sys.platform == "win32" else "/dev/stdin"
    if stream.size is not None and path:
        os.lseek(stream.fileno(), 0, os.SEEK_SET)
        protocol, address, source = "file", f"file:{path}", stream.fileno()
    else:
        protocol, address, source = "pipe", "pipe:0", pipes.Relay(stream.chunks(), stack).descriptor
    command = [program, "-nostdin", "-hide_banner", "-nostats", "-loglevel", "level+info"]
    command += ["-protocol_whitelist", protocol, "-err_detect", "crccheck", "-f", demuxer, "-i", address]
    command += ["-map", "0:a:0", "-map_metadata", "-1", "-c:a", "pcm_f64le", "-f", "wav", "pipe:1"]  # That holds any.
    process = stack.enter_context(subprocess.Popen(command, stdin=source, stdout=subprocess.PIPE, stderr=log))
    stack.callback(process.kill)
    return process


def _text_of(log: IO[bytes]) -> str:
    size = os.fstat(log.fileno()).st_size
    log.seek(0)
    text = log.read(_MOST_LOG)
    log.seek(max(len(text), size - _MOST_LOG))
    return (text + log.read()).decode("utf-8", "replace")


def _errors_in(log: str) -> list[str]:
    lines = re.findall(r"\[(?:error|fatal)\] (?:(?:file|pipe):\S+: )?(.+)", log)
    return [line.strip().rstrip(".") for line in lines]


def _warn_of_losses(log: str, seconds: float, report: Report) -> None:
    stated = re.search(r"Duration: (\d+):(\d+):([\d.]+)", log)
    if errors := _errors_in(log) + re.findall(r"(?i)\[warning\] (.*(?:corrupt|truncat|\bcrc).*)", log):
        report.warn(f"is damaged or cut short, so samples may be missing or wrong (ffmpeg: {errors[0].strip()})")
    elif stated and not re.search("Estimating duration|: Video: (?!.*attached pic)", log):
        whole = 3600 * int(stated[1]) + 60 * int(stated[2]) + float(stated[3])
        if seconds < whole - _PADDING:
            report.warn(f"gave {seconds:.2f} of its {whole:.2f} s, so it is cut short, or has gaps that were closed")
    if "frame changed from rate" in log:
        report.warn("its rate or its channels change partway, and ffmpeg converted the rest to those at the start")
