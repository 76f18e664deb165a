"""All that a scan reads goes through here, so that Cairn can repeat the reads without starting Python."""

from __future__ import annotations

import hashlib
import os
from collections import defaultdict

INSTALL_RECORDS = ("dist-info", "egg-info", "egg-link", "pth")


class Disk:
    def __init__(self) -> None:
        self._digests: dict[str, str] = {}
        self._signatures: dict[str, str | None] = {}
        self._listings: dict[str, list[str]] = {}
        self._patterns: defaultdict[str, set[str]] = defaultdict(set)

    def source(self, path: str) -> bytes:
        """A file of the user's, which is known again by its content."""
        with open(path, "rb") as file:
            content = file.read()
        self._digests.setdefault(path, hashlib.sha256(content).hexdigest())
        return content

    def text(self, path: str) -> str:
        """A file of an installer's, which is known again by its size and times. Empty where it is missing."""
        self.watch(path)
        try:
            with open(path, encoding="utf-8", errors="replace") as file:
                return file.read()
        except OSError:
            return ""

    def watch(self, path: str) -> None:
        try:
            stats = os.stat(path)
            signature = f"{stats.st_size} {stats.st_ino} {stats.st_mtime_ns} {stats.st_ctime_ns}"
        except OSError:
            signature = None
        self._signatures.setdefault(path, signature)

    def look_for(self, folder: str, module: str) -> None:
        """Notes what in the folder could be that module."""
        if module in self._entries(folder, {f"{module}.*"}):
            self._entries(os.path.join(folder, module), {"__init__.*"})

    def install_records(self, folder: str) -> list[str]:
        return self._entries(folder, {f"*.{suffix}" for suffix in INSTALL_RECORDS})

    def snapshot(self) -> dict[str, object]:
        folders = {
            folder: {"patterns": sorted(patterns), "entries": self._entries(folder, patterns)}
            for folder, patterns in self._patterns.items()
        }
        return {"digests": self._digests, "signatures": self._signatures, "folders": folders}

    def _entries(self, folder: str, patterns: set[str]) -> list[str]:
        """A pattern is `name.*`, which also fits the bare name, or `*.suffix`."""
        if folder not in self._listings:
            try:
                self._listings[folder] = os.listdir(folder)
            except OSError:
                self._listings[folder] = []
        self._patterns[folder] |= patterns
        return sorted(
            entry
            for entry in self._listings[folder]
            if entry.partition(".")[0] + ".*" in patterns or "*." + entry.rpartition(".")[2] in patterns
        )
