"""From bytes to text."""

from collections.abc import Iterable

from charset_normalizer import from_bytes

from ...core.errors import InputError
from ...core.reporter import Reporter

# Among all its code pages, the library guesses wrongly for a table with few letters.
_LIKELY = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252"]


def decode_file(data: bytes, name: str, given: str | None, reporter: Reporter) -> str:
    """A byte-order mark overrules the `given` encoding, which may be meant for another file."""
    found = from_bytes(data, cp_isolation=_LIKELY, preemptive_behaviour=False).best()
    if found and found.encoding != "cp1252" and (found.bom or not given):
        return str(found)
    return "".join(decode_each([data] if given else data.splitlines(True), name, given, reporter))


def decode_each(
    pieces: Iterable[bytes], name: str, given: str | None, reporter: Reporter
) -> list[str]:
    """Each by itself, since lines in cp1252 get pasted into UTF-8. Unlike pieces stay unlike."""
    texts, western = [], False
    for piece in pieces:
        try:
            texts.append(piece.decode(given or "utf-8"))
        except LookupError:
            raise InputError(f"--encoding: '{given}' is unknown. Try cp1252 or utf-8.") from None
        except UnicodeError:
            if given:
                raise InputError(
                    f"{name} is not {given} text. Give the right --encoding."
                ) from None
            texts.append(piece.decode("cp1252", "backslashreplace"))
            western = True
    if western:
        reporter.warn(
            f"{name} is not Unicode, and was read as Western European (cp1252). If letters look "
            "wrong, give --encoding."
        )
    return texts
