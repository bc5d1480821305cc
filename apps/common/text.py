"""Keeps users' text inert in spreadsheets and file names, and storable in both databases."""

import re

from django.utils.text import slugify

_NUMBER = re.compile(r"[-+]?\d+([.,]\d+)?")
_NEEDS_QUOTES = re.compile('[,;"\t\r\n]')
_UNSTORABLE = re.compile("[\x00\ud800-\udfff]")


def is_storable(text: str) -> bool:
    return not _UNSTORABLE.search(text)


def csv_cell(text: str) -> str:
    """One CSV field. A leading apostrophe stops spreadsheets from running it as a formula."""
    if text.startswith(("=", "+", "-", "@", "\t", "\r", "'")) and not _NUMBER.fullmatch(text):
        text = "'" + text
    if _NEEDS_QUOTES.search(text):
        return '"' + text.replace('"', '""') + '"'
    return text


def file_name(*words: str, extension: str) -> str:
    return f"{slugify('-'.join(words))[:100] or 'export'}.{extension}"
