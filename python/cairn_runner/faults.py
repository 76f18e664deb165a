"""Mistakes of the user's, in the shape of Cairn's diagnostics."""

from __future__ import annotations

from typing import TypedDict


class Location(TypedDict):
    file: str
    line: int
    column: int
    length: int
    text: str


class Diagnostic(TypedDict, total=False):
    message: str
    hint: str
    detail: str
    at: Location


class StageError(Exception):
    """Shown without a traceback."""

    def __init__(self, message: str, hint: str = "", at: Location | None = None) -> None:
        super().__init__(message)
        self.diagnostic: Diagnostic = {"message": message}
        if hint:
            self.diagnostic["hint"] = hint
        if at:
            self.diagnostic["at"] = at


def locate(file: str, source: str, line: int, start: int | None = None, end: int | None = None) -> Location:
    """`start` and `end` count bytes of UTF-8, as Python's own positions do. Without them it is the whole line."""
    text = "".join(source.split("\n")[line - 1 : line])
    raw = text.encode(errors="replace")
    first = len(text) - len(text.lstrip()) if start is None else len(raw[:start].decode(errors="ignore"))
    last = len(raw[:end].decode(errors="ignore"))
    return {"file": file, "line": line, "column": first + 1, "length": max(1, last - first), "text": text}
