"""From the command line to the list of inputs, and to the output of each."""

import os
import stat
import sys
import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from ..errors import Failure, WrongUsage, about
from ..readers.stream import STDIN, display_name, open_input

AUDIO = (
    *(".wav", ".wave", ".bwf", ".rf64", ".w64", ".flac", ".ogg", ".oga", ".opus", ".mp3"),
    *(".aif", ".aiff", ".aifc", ".au", ".snd", ".caf", ".sph", ".voc"),
)
RAW = (".raw", ".pcm", ".bin")
SPECTRA = (".csv", ".tsv", ".json", ".jsonl", ".npz")


@dataclass(frozen=True)
class Batch:
    out_dir: str | None = None
    files_from: str | None = None
    jobs: int | None = None
    skip_existing: bool = False


class Input(NamedTuple):
    path: str
    name_from: int
    """Where the part of `path` that --out-dir mirrors begins."""
    problem: str | None = None
    """Why a directory gave no inputs."""

    def target(self, out_dir: str, extension: str) -> str:
        name = display_name(self.path) if self.path == STDIN else self.path[self.name_from :]
        return os.path.join(out_dir, f"{os.path.splitext(name)[0]}.{extension}")


def list_inputs(paths: tuple[str, ...], files_from: str | None, suffixes: tuple[str, ...]) -> tuple[list[Input], bool]:
    """The inputs in order, and whether they are a batch, which even a directory of one file is."""
    if (*paths, files_from).count(STDIN) > 1:
        raise WrongUsage("standard input (-) can be read only once")
    named = [*_expanded(paths), *_listed_in(files_from)] if files_from is not None else _expanded(paths) or [STDIN]
    inputs: list[Input] = []
    is_batch = files_from is not None or len(named) > 1
    for path in named:
        if path != STDIN and os.path.isdir(path):
            is_batch = True
            found = list(_below(path, len(os.path.join(path, "")), suffixes))
            kind = "audio files; tables are named one by one" if suffixes == AUDIO else f"{', '.join(suffixes)} files"
            inputs += found or [Input(path, 0, f"holds no {kind}")]
        else:
            inputs.append(Input(path, len(path) - len(os.path.basename(path))))
    return inputs, is_batch


def refuse_clashes(inputs: list[Input], out_dir: str, extension: str) -> None:
    firsts: dict[str, Input] = {}
    for each in inputs:
        target = each.target(out_dir, extension)
        if not each.problem and (first := firsts.setdefault(_as_the_system_sees(target), each)) is not each:
            way_out = "name it once" if first.path == each.path else "rename one, or run them apart"
            raise WrongUsage(f"{first.path} and {each.path} would both be written to {target}; {way_out}")


def _as_the_system_sees(path: str) -> str:
    """On macOS and Windows, names that differ only in case are one file. On macOS, accents also have two forms."""
    if sys.platform not in ("darwin", "win32"):
        return path
    return unicodedata.normalize("NFD", os.path.normcase(path)).casefold()


def _expanded(paths: tuple[str, ...]) -> list[str]:
    """Windows' shells leave it to the program to expand *.wav. A pattern that matches nothing stays, to be reported."""
    if sys.platform != "win32":
        return list(paths)
    import glob

    return [name for path in paths for name in (not os.path.exists(path) and sorted(glob.glob(path))) or [path]]


def refuse_overwriting(paths: Iterable[str], targets: Iterable[str]) -> None:
    """No output may be one of the inputs, under any of its names."""
    existing = {identity: target for target in targets if (identity := _identity(target))}
    for path in paths if existing else ():
        if (identity := _identity(0 if path == STDIN else path)) in existing:
            raise WrongUsage(
                "is an input of this command, so it was not replaced; write to another name", existing[identity]
            )


def _identity(path: str | int) -> tuple[int, int] | None:
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return None
    return (status.st_dev, status.st_ino) if stat.S_ISREG(status.st_mode) else None


def _listed_in(path: str) -> list[str]:
    with about(display_name(path)), open_input(path) as stream:
        if stream.peek(4) in (b"RIFF", b"RF64", b"fLaC", b"OggS", b"FORM"):
            raise Failure("is audio, not a list of files; name it without --files-from")
        data = stream.read_all(cost=8, lines=False)[:].removeprefix(b"\xef\xbb\xbf")
    names = map(os.fsdecode, filter(None, data.split(b"\0") if b"\0" in data else data.splitlines()))
    return [f".{os.sep}{name}" if name == STDIN else name for name in names]


def _below(folder: str, name_from: int, suffixes: tuple[str, ...]) -> Iterator[Input]:
    """Hidden entries are passed over, and links to directories are not followed, so there are no loops."""
    try:
        with os.scandir(folder) as entries:
            names = sorted(
                entry.name + os.sep * entry.is_dir(follow_symlinks=False)
                for entry in entries
                if not entry.name.startswith(".")
                and (entry.is_file() or not os.path.exists(entry) or entry.is_dir(follow_symlinks=False))
            )
    except OSError as error:
        yield Input(folder, 0, error.strerror)
        return
    for name in names:
        if name.endswith(os.sep):
            yield from _below(os.path.join(folder, name[:-1]), name_from, suffixes)
        elif name.lower().endswith(suffixes):
            yield Input(os.path.join(folder, name), name_from)
