"""A file inside gzip, bzip2, xz or ZIP."""

import bz2
import gzip
import io
import lzma
import os
import re
import zipfile
from collections.abc import Callable, Iterator
from typing import Literal

from ..errors import Failure, listed, quoted
from ..system.machine import require_memory
from .libraries import damage_reported
from .reading import Opening
from .seekable import as_file, file_object, saved

_CHUNK = 1 << 20
_ENOUGH_TO_JUDGE = 64 << 20  # Unpacked bytes, from which the size of the whole is foreseen.
_UNPACK_IT = "unpack it into a pipe or a file first"
_DECOMPRESSORS: dict[str, Callable[[io.BufferedReader], io.BufferedIOBase]] = {
    "gzip": lambda file: gzip.GzipFile(fileobj=file),
    "bzip2": bz2.BZ2File,
    "xz": lzma.LZMAFile,
}
_MARKS_OF_A_WORKBOOK = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}


def decompressed(opening: Opening, kind: str) -> Opening:
    opening = as_file(opening)
    file, size = file_object(opening.stream), opening.stream.size or 0

    def chunks() -> Iterator[bytes]:
        unpacked = 0
        with damage_reported(f"{kind} file"), _DECOMPRESSORS[kind](file) as content:
            while chunk := content.read(_CHUNK):
                yield chunk
                unpacked += len(chunk)
                if unpacked % _ENOUGH_TO_JUDGE == 0:
                    require_memory(unpacked * size // file.tell(), "what it unpacks to", _UNPACK_IT)

    opening.report.facts.append(kind)
    return saved(opening, chunks(), "what it unpacks to")


def kind_of_zip(opening: Opening) -> Literal["npz", "workbook", "archive"]:
    """`opening` is a file, and is left at its start."""
    with damage_reported("ZIP archive, NPZ or workbook"), zipfile.ZipFile(file_object(opening.stream)) as archive:
        members = archive.infolist()
        is_npz = all(member.filename.endswith(".npy") for member in members)
        if is_npz and len(members) == 1:  # An NPZ's columns are vectors, so one matrix is a zipped NPY.
            with archive.open(members[0]) as file:
                is_npz = not re.search(rb"'shape': \(\d+, \d", file.read(256))
    opening.stream.seek(0)
    if is_npz:
        return "npz"
    require_memory(sum(member.file_size for member in members), "what it unpacks to", _UNPACK_IT)
    return "workbook" if _MARKS_OF_A_WORKBOOK & {member.filename for member in members} else "archive"


def only_member(opening: Opening) -> Opening:
    with damage_reported("ZIP archive"), zipfile.ZipFile(file_object(opening.stream)) as archive:
        members = [member for member in archive.infolist() if not _is_litter(member)]
        if len(members) != 1:
            names = listed([quoted(member.filename) for member in members])
            raise Failure(f"is a ZIP archive of {len(members):,} files ({names}); pipe one in through `unzip -p`")
        if members[0].flag_bits & 1:
            raise Failure("is a ZIP archive with a password; unpack it first")
        opening.report.facts.append(f"{quoted(members[0].filename)} in a ZIP archive")
        with archive.open(members[0]) as content:
            return saved(opening, iter(lambda: content.read(_CHUNK), b""), "what it unpacks to")


def _is_litter(member: zipfile.ZipInfo) -> bool:
    """Folders, and what a file manager adds."""
    is_hidden = os.path.basename(member.filename).startswith(".")
    return member.is_dir() or is_hidden or member.filename.startswith("__MACOSX/")
