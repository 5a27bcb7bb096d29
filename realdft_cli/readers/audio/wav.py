"""A WAV: read here if it is uncompressed, and otherwise handed to libsndfile with a size that is true."""

from itertools import chain

from ...model import Signal
from ..reading import Opening
from .wav_header import MPEG, plain_header, read_header
from .wav_samples import open_uncompressed, size_in_file


def open_wav(opening: Opening) -> Signal:
    stream, report, stack = opening.stream, opening.report, opening.stack
    header = read_header(stream)
    if header.encoding:
        return open_uncompressed(stream, header, header.encoding, report)
    from . import pipes, sndfile

    if stream.size is None and header.tag not in MPEG:
        copy = pipes.spooled(chain([plain_header(header.order, header.layout, header.size)], stream.chunks()), stack)
        return open_wav(opening._replace(stream=pipes.stream_of(copy.fileno())))
    size = header.size if stream.size is None else size_in_file(stream, stream.size, header, None, report)
    if header.tag in MPEG:
        return sndfile.open_mpeg_inside(opening, size)
    if size is not None and size == header.size and not header.is_w64:
        return sndfile.open_file(stream.fileno(), stack, report)
    copy = pipes.spooled(chain([plain_header(header.order, header.layout, size)], stream.chunks(size)), stack)
    return sndfile.open_file(copy.fileno(), stack, report)
