"""Which installed distribution a module comes from. `importlib.metadata` takes longer to load than this to run."""

from __future__ import annotations

import hashlib
import os
import re
from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import NamedTuple

from ..places import is_installed
from .disk import Disk


class Distribution(NamedTuple):
    name: str
    version: str
    metadata: str
    requires: tuple[str, ...]


def _canonical(name: str) -> str:
    return re.sub(r"[-_.]+", "-", name).lower()


def _name_of(record: str) -> str:
    return _canonical(os.path.basename(record).rpartition(".")[0].partition("-")[0])


class Distributions:
    def __init__(self, disk: Disk, search_path: list[str]) -> None:
        self._disk = disk
        self._read_before: dict[str, Distribution] = {}
        self._owners: dict[str, list[Distribution]] = {}
        #: The records that have turned out to own something in each top folder.
        self._seen_in: defaultdict[str, list[str]] = defaultdict(list)
        self._by_name = {
            _name_of(record): record for folder in reversed(search_path) for record in self._records(folder)
        }

    def owners(self, root: str, path: str) -> list[Distribution]:
        """Those that installed the file at `path`, which is imported from the folder `root`."""
        if path not in self._owners:
            records = [record for record in self._owning_records(root, path) if not self._is_editable(record)]
            self._owners[path] = [self._read(record) for record in records]
        return self._owners[path]

    def with_requirements(self, direct: Iterable[Distribution]) -> list[Distribution]:
        """A new SciPy can change what scikit-learn gives."""
        found = list(dict.fromkeys(direct))
        for distribution in found:
            required = [self._read(self._by_name[name]) for name in distribution.requires if name in self._by_name]
            found.extend(each for each in dict.fromkeys(required) if each not in found)
        return found

    def _is_editable(self, record: str) -> bool:
        """Some installers link the user's own folder into site-packages."""
        return bool(re.search(r'"editable": *true', self._disk.text(os.path.join(record, "direct_url.json"))))

    def _records(self, folder: str) -> list[str]:
        # Elsewhere, an egg-info is what an editable install leaves beside the user's own code.
        suffixes = (".dist-info", ".egg-info") if is_installed(folder) else (".dist-info",)
        return [os.path.join(folder, name) for name in self._disk.install_records(folder) if name.endswith(suffixes)]

    def _owning_records(self, root: str, path: str) -> list[str]:
        relative = os.path.relpath(path, root).replace(os.sep, "/")
        top = re.split(r"[./]", relative)[0]
        records = self._records(root)
        namesakes = [record for record in records if _name_of(record) == _canonical(top)]

        def lists_file(record: str) -> bool:
            return f"\n{relative}," in "\n" + self._disk.text(os.path.join(record, "RECORD"))

        def lists_top(record: str) -> bool:
            return top in self._disk.text(os.path.join(record, "top_level.txt")).split()

        def fitting(candidates: list[str], fits: Callable[[str], bool]) -> list[str]:
            return [record for record in candidates if fits(record)]

        seen = self._seen_in[os.path.join(root, top)]
        listing = fitting(namesakes, lists_file) or fitting(seen, lists_file) or fitting(records, lists_file)
        seen.extend(record for record in listing if record not in seen)
        # A Linux distribution's packages come without a list of their files.
        return listing or fitting(records, lists_top) or namesakes

    def _read(self, record: str) -> Distribution:
        if record in self._read_before:
            return self._read_before[record]
        inner = "METADATA" if record.endswith(".dist-info") else "PKG-INFO"
        metadata = os.path.join(record, inner) if os.path.isdir(record) else record
        head = self._disk.text(metadata).partition("\n\n")[0]
        version = "".join(re.findall(r"^Version: *(\S+)", head, re.MULTILINE)[:1])
        if self._disk.text(os.path.join(record, "direct_url.json")):
            version += " " + self._digest_of_files(record)
        requires = re.findall(r"^Requires-Dist: *([\w.-]+)\b(?!.*\bextra *==)", head, re.MULTILINE)
        distribution = Distribution(_name_of(record), version, metadata, tuple(map(_canonical, requires)))
        self._read_before[record] = distribution
        return distribution

    def _digest_of_files(self, record: str) -> str:
        """What comes from a folder or from Git can change and keep its version."""
        lines = self._disk.text(os.path.join(record, "RECORD")).splitlines()
        portable = [line for line in lines if not re.match(r"\.\./|__editable__|.*(\.dist-info/|\.pyc,|\.pth,)", line)]
        return hashlib.sha256("\n".join(sorted(portable)).encode()).hexdigest()[:12]
