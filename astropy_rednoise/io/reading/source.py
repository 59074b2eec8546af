"""From a path to bytes, and from bytes to lines of text."""

import gzip
import io
import re
import zlib
from pathlib import Path

from charset_normalizer import from_bytes

from ... import _limits

_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252"]
_CONVERT = "Read it with its own library, and pass the arrays or save them as CSV."
#: Formats that are not read: how a file starts, what it is, and what to do.
_UNREAD = (
    (
        rb"PK\x03\x04|\xd0\xcf\x11\xe0",
        "a workbook or a zip archive",
        "Save the table as CSV.",
    ),
    (
        rb"BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd",
        "packed with bzip2, xz or zstd",
        "Unpack it.",
    ),
    (rb"(?s:.{257})ustar", "a tar archive", "Unpack it, and pass the files in it."),
    (rb"PAR1", "Parquet, but gzipped or in a pipe", "Pass it as a plain file."),
    (rb"\x89HDF", "HDF5", _CONVERT),
    (rb"ARROW1|FEA1", "Feather", _CONVERT),
    (rb"\x93NUMPY", "a NumPy array", _CONVERT),
    (rb"Obj\x01", "Avro", _CONVERT),
    (rb"SQLite format", "an SQLite database", _CONVERT),
    (rb"\s*(\[\s*)*\{\s*\"|\s*\[\s*\[", "JSON", _CONVERT),
    (rb"(\s*#.*)*\s*\w+=\S+[\s,;]+\w+=", "made of KEY=value pairs", _CONVERT),
    (
        rb"(?i:\s*<(!doctype html|html))",
        "a web page",
        "If a download gave it, download the data again; or save its table as CSV.",
    ),
)
_ADVICE = "Bin or split the series."


def read_bytes(path: Path) -> bytes:
    """Return a file's contents, unpacked if they are gzipped."""
    limit = _limits.MAX_FILE_BYTES
    if path.is_dir():
        raise IsADirectoryError(
            f"{path} is a folder with no Parquet in it. Pass its files, as in {path}/*."
        )
    _limits.check_size(path.stat().st_size, limit, "bytes in a file", _ADVICE)
    with path.open("rb") as file:
        # A pipe or a device has no size to check beforehand.
        content = file.read() if path.is_file() else file.read(limit + 1)
    if content.startswith(b"\x1f\x8b"):
        try:
            content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(limit + 1)
        except (OSError, EOFError, zlib.error) as error:
            raise ValueError(f"The gzip file is damaged: {error}.") from None
    _limits.check_size(len(content), limit, "bytes in a file", _ADVICE)
    return content


def text_lines(content: bytes) -> list[str]:
    """Decode text and split it, whatever its encoding and its line ends."""
    for start, kind, advice in _UNREAD:
        if re.match(start, content[:400]):
            raise ValueError(f"This is {kind}. {advice}")
    size = max(content.count(b"\n"), content.count(b"\r"))
    _limits.check_size(size, 2 * _limits.MAX_POINTS, "lines", _ADVICE)
    found = from_bytes(content, cp_isolation=_ENCODINGS, threshold=10)
    plain = (m for m in found if m.encoding == "utf_8" and b"\0" not in content[:99])
    decoded = next(plain, found.best())
    if decoded is None or "\x00" in (text := str(decoded).rstrip("\x00\x1a")):
        raise ValueError("This is neither text nor FITS. Save the table as CSV.")
    text = re.sub("[\ufeff\u200b]|\x1b\\[[0-9;]*m", "", text).replace("\u2212", "-")
    return re.split("\r*\n|\r", text)
