"""Codes that people read off paper and type."""

import secrets
import unicodedata
from collections.abc import Iterator

# No vowels, so no words; no 0, 1 or L, so nothing to misread.
ALPHABET = "23456789BCDFGHJKMNPQRSTVWXZ"

_LOOK_ALIKES = str.maketrans("OILАВЕЗІЈКМНОРСЅТУХ", "011ABE31JKMH0PCSTYX")
# Letters whose accent or ligature Unicode does not decompose.
_SPELLED_OUT = str.maketrans({"Æ": "AE", "Œ": "OE", "Ø": "O", "Ł": "L", "Đ": "D", "ẞ": "SS"})

_BYTE_TO_LETTER = bytes(ord(ALPHABET[byte % len(ALPHABET)]) for byte in range(256))
# Dropping the last partial round of the alphabet keeps every letter equally likely.
_UNEVEN_BYTES = bytes(range(256 - 256 % len(ALPHABET), 256))


def plain_capitals(text: str) -> str:
    """Upper case, with accents, spaces and punctuation taken out: `Noël 2019` gives `NOEL2019`."""
    letters = unicodedata.normalize("NFKD", text).upper().translate(_SPELLED_OUT)
    # Modifier letters count as alphanumeric, but the ones people type are dashes and apostrophes.
    return "".join(c for c in letters if c.isalnum() and unicodedata.category(c) != "Lm")


def fold(typed: str) -> str:
    """The form in which codes are compared, and in which they are unique."""
    return plain_capitals(typed).translate(_LOOK_ALIKES)


def random_parts(*, length: int, count: int) -> list[str]:
    """Random strings over ALPHABET, which `fold` leaves unchanged. They may repeat."""
    needed = length * count
    letters = b""
    while len(letters) < needed:
        letters += secrets.token_bytes(needed + needed // 8).translate(_BYTE_TO_LETTER, _UNEVEN_BYTES)
    text = letters.decode()
    return [text[start : start + length] for start in range(0, needed, length)]


def one_slip_away(folded: str) -> Iterator[str]:
    """Folded codes that differ by one wrong, missing, extra or swapped character."""
    characters = sorted(set(fold("0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ")))
    for cut in range(len(folded) + 1):
        head, tail = folded[:cut], folded[cut:]
        yield head + tail[1:]
        yield head + tail[1:2] + tail[:1] + tail[2:]
        for character in characters:
            yield head + character + tail[1:]
            yield head + character + tail
