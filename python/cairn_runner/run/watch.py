"""Notes the files that a stage opens by itself, for Cairn to warn of those that its key doesn't cover."""

from __future__ import annotations

import functools
import glob
import json
import os
import re
import sys
import traceback
from collections.abc import Callable
from contextlib import suppress
from types import FunctionType, ModuleType
from typing import Any
from urllib.parse import unquote, urlsplit

from ..places import is_inside, is_installed, is_standard
from .request import Request

_SYSTEM = ["/bin", "/dev", "/etc", "/lib", "/lib64", "/nix", "/opt/homebrew", "/proc", "/run", "/sbin", "/sys", "/usr"]
_SYSTEM += ["/var/cache", "/private/etc", "/Library", "/System", os.path.expanduser("~/Library")]
_BOOKKEEPING = re.compile(r"__pycache__|\.(dist|egg)-info")
#: These open files from compiled code, which raises no audit event.
_NATIVE_MODULES = {
    "polars",
    "duckdb",
    *(f"pyarrow.{name}" for name in ("parquet", "csv", "json", "feather", "dataset")),
}
_NATIVE_CLASSES = ("DataFrame", "LazyFrame", "ParquetFile", "ParquetWriter")
_READS = re.compile(r"(read|scan|open)_|(dataset|ParquetFile)$")
_WRITES = re.compile(r"(write|sink)_|ParquetWriter$")
_QUOTED_FILE = re.compile(r"""["']([\w./ -]+\.\w+)["']""")


class Watch:
    def __init__(self, request: Request) -> None:
        self._request = request
        self._seen: set[tuple[str, str]] = set()
        program = request["program"]
        inputs = [each["path"] for each in request["inputs"].values()]
        # A partitioned file output comes as a folder of links.
        linked = [link for path in inputs for link in glob.glob(os.path.join(glob.escape(path), "*", "*"))]
        runner = os.path.dirname(os.path.dirname(os.path.dirname(__file__)))
        expected = [request["workFolder"], runner, *inputs, *filter(os.path.islink, linked), *program["libraries"]]
        self._own = [os.path.realpath(folder) for folder in [request["project"], *program["folders"]]]
        expected += [sys.prefix, sys.base_prefix]
        # A project may itself lie in one of those, as in /usr/src.
        self._expected = [path for path in map(os.path.realpath, expected) if not is_inside(self._own[0], [path])]
        self._temporary = [os.path.realpath(path) for path in ("/tmp", "/var/tmp", os.environ.get("TMPDIR") or "/tmp")]
        self._started = os.stat(request["journal"]).st_mtime_ns
        sys.addaudithook(self._audit)

    def note(self, use: str, given: object) -> None:
        """`use` is read, list, write or code. Whatever it is given, it must not fail."""
        if not isinstance(given, (str, bytes, os.PathLike)):
            return
        with suppress(OSError, ValueError, TypeError):
            path = os.path.abspath(os.fsdecode(given))
            if is_installed(path) or is_standard(path) or (use, path) in self._seen:
                return
            self._seen.add((use, path))
            if use != "write" and (path in self._request["program"]["sources"] or not os.path.exists(path)):
                return
            if self._is_users(os.path.realpath(path), use):
                # Appended at once, since the processes that the stage starts write here too and may be killed.
                with open(self._request["journal"], "a", encoding="utf-8") as journal:
                    journal.write(json.dumps([use, path]) + "\n")

    def follow_library(self, module: ModuleType) -> None:
        if type(module) is not ModuleType or module.__name__ not in _NATIVE_MODULES:
            return
        classes = [vars(module)[name] for name in _NATIVE_CLASSES if name in vars(module)]
        for holder in [module, *classes]:
            for name, member in list(vars(holder).items()):
                called = holder.__name__ if name == "__init__" else name
                use = "read" if _READS.match(called) else "write" if _WRITES.match(called) else None
                if use and (isinstance(member, FunctionType) or (holder is module and _is_compiled(member))):
                    setattr(holder, name, self._noting(use, member, skip=0 if holder is module else 1))

    def note_named_files(self) -> None:
        """For what other compiled libraries save: the files that the stage names, and that changed while it ran."""
        sources = self._request["program"]["sources"].values()
        for name in set(_QUOTED_FILE.findall("\n".join([*sources, json.dumps(self._request["options"])]))):
            with suppress(OSError):
                if os.stat(name).st_mtime_ns > self._started:
                    self.note("write", name)

    def wrote_elsewhere(self) -> bool:
        return any(use == "write" and not is_inside(path, [self._request["workFolder"]]) for use, path in self._seen)

    def _noting(self, use: str, function: Callable[..., object], skip: int) -> Callable[..., object]:
        @functools.wraps(function)
        def noting(*args: object, **kwargs: object) -> object:
            named = [kwargs[name] for name in ("source", "file", "path", "where") if name in kwargs]
            # pyarrow's writers take the table first.
            for given in [*args[skip : skip + (2 if use == "write" and not skip else 1)], *named]:
                for path in given if isinstance(given, list) else [given]:
                    is_pattern = isinstance(path, (str, os.PathLike)) and "*" in str(path)
                    for each in glob.glob(str(path), recursive=True) if is_pattern else [path]:
                        self.note(use, each)
            return function(*args, **kwargs)

        return noting

    def _audit(self, event: str, args: tuple[Any, ...]) -> None:
        if event == "open":
            # shutil opens a folder with os.open, which has no mode, only to list or remove it.
            if args[1] is not None or not (isinstance(args[0], str) and os.path.isdir(args[0])):
                self.note("write" if args[2] & (os.O_WRONLY | os.O_RDWR) else "read", args[0])
        elif event in ("os.listdir", "os.scandir"):
            if self._is_own_call():
                self.note("list", args[0] or ".")
        elif event == "os.rename":
            self.note("write", args[1])
        elif event == "sqlite3.connect":
            is_uri = isinstance(args[0], str) and args[0].startswith("file:")
            self.note("read", unquote(urlsplit(args[0]).path) if is_uri else args[0])
        elif event == "subprocess.Popen" and isinstance(args[1], (list, tuple)):
            for argument in args[1]:
                if os.path.isfile(str(argument)):
                    self.note("read", argument)

    def _is_own_call(self) -> bool:
        """By the user's code, at most through the standard library. Imports and packages list folders all the time."""
        for frame, _ in traceback.walk_stack(sys._getframe(2)):
            file = frame.f_code.co_filename
            if "importlib" in file or "shutil" in file or not (is_standard(file) or file.startswith("<frozen")):
                return file in self._request["program"]["sources"]
        return False

    def _is_users(self, path: str, use: str) -> bool:
        """Libraries read fonts, settings and caches all over the machine, and those aren't worth a warning."""
        if is_inside(path, self._expected) or _BOOKKEEPING.search(path):
            return False
        if use == "code" or is_inside(path, self._own):
            return True
        if is_inside(path, self._temporary):
            # There, only what was left before the stage started can be an input.
            return use == "read" and os.path.isfile(path) and os.stat(path).st_mtime_ns < self._started
        return not is_inside(path, _SYSTEM) and f"{os.sep}." not in path


def _is_compiled(member: object) -> bool:
    return callable(member) and not isinstance(member, type)
