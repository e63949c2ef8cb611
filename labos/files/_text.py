"""Text from a file, whatever editor saved it."""

import codecs
import re
import stat
import unicodedata
from os import PathLike
from pathlib import Path

from labos.errors import InputError

MAX_BYTES = 32 * 2**20

# UTF-32 comes first, since its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WIDE_SPACES = re.compile("[\u0085\u00a0\u1680\u2000-\u200a\u2028\u2029\u202f\u205f\u3000]")
_INVISIBLE = re.compile("[\u00ad\u200b-\u200f\u202a-\u202e\u2060\u2066-\u2069\ufeff]")
_CONTROL = re.compile("[\x00-\x08\x0b\x0e-\x1f\x7f]")
_UNASSIGNED = re.compile("[\x80-\x9f\ud800-\udfff\ufffe\uffff]")
_ESCAPED_BYTE = re.compile("[\udc80-\udcff]")


def read_text(path: str | PathLike[str], max_bytes: int = MAX_BYTES) -> str:
    """The text of a file, with `\\n` line ends and ordinary spaces."""
    path = Path(path)
    return decode(read_bytes(path, max_bytes), path.name)


def decode(content: bytes, name: str) -> str:
    """What `read_text` gives for a file with this content."""
    return clean(_characters(content, name), name)


def encode_like(old: bytes, text: str) -> bytes:
    """`text` as the content that replaces `old`: with its line ends, and in UTF-8 if that is safe.

    A file does not say which code page it is in, so one stays in it, and comments keep their bytes.
    """
    end = "\r\n" if b"\r" in old else "\n"
    if _wide_encoding(old) or not _ESCAPED_BYTE.search(old.decode("utf-8", "surrogateescape")):
        return text.replace("\n", end).encode()
    found = (line.partition(b"#")[2] for line in old.splitlines())
    comments = {decode(b"#" + comment, "")[1:]: comment for comment in found}
    parts = (line.partition("#") for line in text.split("\n"))
    return end.encode().join(
        _legacy(start + mark) + comments.get(comment, _legacy(comment))
        for start, mark, comment in parts
    )


def _legacy(text: str) -> bytes:
    return b"".join(c.encode("cp1252", "ignore") or c.encode() for c in text)


def read_bytes(path: Path, max_bytes: int = MAX_BYTES) -> bytes:
    """The content of an ordinary file of bounded size."""
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise InputError(f"{path} is a folder, where a file is expected.")
        if status.st_size <= max_bytes:
            with path.open("rb") as file:
                # A pipe has no size until it has been read.
                content = file.read(status.st_size + 1 if status.st_size else max_bytes + 1)
                if len(content) == status.st_size + 1:
                    content += file.read(max_bytes)
            if len(content) <= max_bytes:
                return content
    except FileNotFoundError:
        raise InputError(f"{path} does not exist.") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{path} cannot be read: {reason}.") from None
    raise InputError(f"{path} is larger than the limit of {max_bytes / 2**20:g} MiB.")


def clean(text: str, name: str) -> str:
    """`text` without what word processors and PDFs leave behind. Lines keep their numbers."""
    if "\r" in text:
        text = re.sub("\r+\n|\r", "\n", text)
    # Ctrl-Z ends a file written by old DOS tools; a form feed is a page break.
    text = text.removesuffix("\x1a").replace("\x0c", " ")
    if found := _CONTROL.search(text):
        line = text.count("\n", 0, found.start()) + 1
        raise InputError(
            f"{name}:{line}: found the control character U+{ord(found[0]):04X}. "
            "Remove it, or save the file as plain text."
        )
    if text.isascii():
        return text
    text = _UNASSIGNED.sub("\ufffd", _INVISIBLE.sub("", _WIDE_SPACES.sub(" ", text)))
    return unicodedata.normalize("NFC", text)


def _characters(content: bytes, name: str) -> str:
    if encoding := _wide_encoding(content):
        try:
            return content.decode(encoding)
        except UnicodeDecodeError:
            raise InputError(
                f"{name}: looks like {encoding.upper()}, but is cut short or is not text. "
                "Save it again as UTF-8."
            ) from None
    try:
        return content.decode("utf-8")
    except UnicodeDecodeError:
        # Byte by byte, since a file that two editors have touched holds both encodings. The sign
        # µ, the one character outside ASCII that changes a number, is B5 in every code page from
        # 1250 to 1258.
        return _ESCAPED_BYTE.sub(
            lambda found: bytes([ord(found[0]) - 0xDC00]).decode("cp1252", "replace"),
            content.decode("utf-8", "surrogateescape"),
        )


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as a zero beside every ASCII character.
    even, odd = content[0:4096:2], content[1:4096:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > len(high) / 4 and low.count(0) < len(low) / 8:
            return encoding
    return None
