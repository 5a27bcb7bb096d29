"""Files that are not read, by their first bytes, so that each can be refused by its name."""

import re

_AS_CSV = "export the table as CSV"
_UNPACK = "unpack it first"
_NO_SIGNAL = "give audio or a table of numbers"
_KINDS = (
    (rb"PAR1", "a Parquet file", _AS_CSV),
    (rb"ARROW1\0\0|FEA1\0", "an Arrow or Feather file", _AS_CSV),
    (rb"SIMPLE  = {20}[TF]", "a FITS file", _AS_CSV),
    (rb"SQLite format 3\0", "an SQLite database", _AS_CSV),
    (rb"CDF[\x01\x02\x05]", "a netCDF-3 file", "convert it to netCDF-4, which is HDF5, with `nccopy -4`"),
    (rb"\x0e\x03\x13\x01", "an HDF4 file", "convert it to HDF5"),
    (rb"RD[AXB][23]\n|X\n\0\0\0[\x02\x03]", "an R data file", _AS_CSV),
    (
        rb"\x80[\x02\x03][c\]}(]|\x80[\x04\x05]\x95",
        "a Python pickle, which is never loaded",
        "save the array with numpy.save",
    ),
    (rb"MDF {5}\d\.", "an ASAM MDF file", _AS_CSV),
    (rb"ABF[ 2][^ -~]", "an Axon ABF file", _AS_CSV),
    (rb"TDSh.{4}[\x68\x69]\x12", "the index of a TDMS file", "give the .tdms file beside it"),
    (rb".{128}DICM", "a DICOM file", _AS_CSV),
    (rb"\x89PNG\r\n", "a PNG image", _NO_SIGNAL),
    (rb"\xff\xd8\xff", "a JPEG image", _NO_SIGNAL),
    (rb"GIF8[79]a", "a GIF image", _NO_SIGNAL),
    (rb"II\*\0|MM\0\*", "a TIFF image", _NO_SIGNAL),
    (rb"RIFF....WEBP", "a WebP image", _NO_SIGNAL),
    (rb"BM....\0\0\0\0", "a BMP image", _NO_SIGNAL),
    (rb"....ftyp(?:hei[cx]|mif1|avif)", "a HEIF or AVIF image", _NO_SIGNAL),
    (rb"%PDF-\d", "a PDF document", _NO_SIGNAL),
    (rb"MThd\0\0\0\x06", "a MIDI file, which holds notes and no samples", "render it to WAV"),
    (rb"\x7fELF|MZ\x90\0|\xcf\xfa\xed\xfe", "a program", _NO_SIGNAL),
    (rb".{257}ustar[\0 ]", "a tar archive", _UNPACK),
    (rb"7z\xbc\xaf\x27\x1c", "a 7-Zip archive", _UNPACK),
    (rb"Rar!\x1a\x07", "a RAR archive", _UNPACK),
    (rb"\x28\xb5\x2f\xfd", "compressed with zstd", "pipe it in through zstdcat"),
    (rb"\x04\x22\x4d\x18", "compressed with LZ4", "pipe it in through lz4cat"),
)


def refusal(head: bytes) -> str | None:
    found = (f"is {name}; {way_out}" for pattern, name, way_out in _KINDS if re.match(pattern, head, re.DOTALL))
    return next(found, None)
