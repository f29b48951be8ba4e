"""A file's bytes, and the text they stand for, however it was saved."""

import codecs
import os
from functools import cache
from pathlib import Path

from nshyd.errors import InputError, Problem
from nshyd.text import limits

# UTF-32's mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_SIGNATURES = (
    (b"PK\x03\x04", "a workbook or zip archive", "unpack it, or save the sheet as CSV"),
    (b"\xd0\xcf\x11\xe0", "an Office document", "save it as plain text or CSV"),
    (b"\x1f\x8b", "a gzip archive", "unpack it first"),
)
_SAMPLE_BYTES = 4096


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    """Return a file's content, or raise InputError with the reason that it cannot be had."""
    name = os.fspath(path)
    too_large = Problem(f"the file is larger than the limit of {limits.MAX_FILE_BYTES:,} bytes", name)
    if os.path.isdir(name):
        raise InputError(Problem("this is a folder", name, fix="name a file inside it"))
    try:
        with open(name, "rb") as file:
            if (size := os.fstat(file.fileno()).st_size) > limits.MAX_FILE_BYTES:
                raise InputError(too_large)
            chunks = [file.read(size)]
            while chunk := file.read(2**16):  # a pipe does not tell its size
                chunks.append(chunk)
                size += len(chunk)
                if size > limits.MAX_FILE_BYTES:
                    raise InputError(too_large)
    except FileNotFoundError:
        raise InputError(Problem("no such file", name, fix=_similar_file(Path(name)))) from None
    except OSError as error:
        raise InputError(Problem(f"the file cannot be read: {error.strerror}", name)) from None
    return b"".join(chunks)


def _similar_file(path: Path) -> str:
    from nshyd.text.spelling import did_you_mean

    try:
        return did_you_mean(path.name, os.listdir(path.parent))
    except OSError:
        return ""


def decode(data: bytes, name: str) -> str:
    """Return the text, with every line end as a line feed. Raise InputError if it is empty or not text."""
    _refuse_known_binary(data[:_SAMPLE_BYTES], name)
    encoding = encoding_of(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        if not encoding.startswith("utf-8"):
            cause = f"the file begins as {encoding.upper()} text, but is damaged or cut short"
            raise InputError(Problem(cause, name, fix="save it again as UTF-8")) from None
        text = "\n".join(map(decode_line, data.removeprefix(codecs.BOM_UTF8).splitlines()))
    # DOS ends a file with Ctrl-Z, some programs pad it with zeros, and joined files have marks inside.
    text = text.rstrip("\x1a\0\r\n \t").replace("\ufeff", "")
    if "\0" in text:
        raise InputError(Problem("this is a binary file, not text", name))
    if not text or text.isspace():
        raise InputError(Problem("the file is empty", name))
    return _with_line_feeds(text)


def _with_line_feeds(text: str) -> str:
    usual = text.replace("\r\n", "\n") if "\r" in text else text
    if "\r" not in usual:
        return usual
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _refuse_known_binary(start: bytes, name: str) -> None:
    if b"<EPANET2>" in start[:32]:
        fix = "open it in EPANET and use File > Export > Network to write an .inp file"
        raise InputError(Problem("this is a binary EPANET project (.net)", name, fix=fix))
    for signature, what, fix in _SIGNATURES:
        if start.startswith(signature):
            raise InputError(Problem(f"this is {what}, not text", name, fix=fix))


def encoding_of(data: bytes) -> str:
    """UTF-8 stands for any code page too."""
    start = data[:_SAMPLE_BYTES]
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as a zero in every other byte.
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 40:
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8"


def decode_line(line: bytes) -> str:
    """Decode one line alone, since a file edited on several machines may mix encodings."""
    try:
        return line.decode()
    except UnicodeDecodeError:
        return line.decode("latin-1").translate(_western())


def western_bytes(text: str) -> bytes:
    """The bytes that `decode_line` takes for this text in a code page, with ? for what that lacks."""
    back = {ord(letter): byte for byte, letter in _western().items()}
    return text.translate(back).encode("latin-1", "replace")


@cache
def _western() -> dict[int, str]:
    """Windows-1252, with its five unassigned bytes kept distinct, so that IDs in any code page are too."""
    return {byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(0x80, 0xA0)}
