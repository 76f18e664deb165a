"""Follows a stage's imports as Python would, and runs none of them."""

from __future__ import annotations

import os
import sys
from importlib.machinery import ModuleSpec, PathFinder
from typing import NamedTuple

from ..faults import Diagnostic, Location, StageError
from ..places import is_inside, is_installed, is_standard
from .disk import Disk
from .distributions import Distribution, Distributions
from .names import TOP, reached_from
from .path_edits import path_edits
from .source import Import, Source


class Module(NamedTuple):
    """It has no file if it is a namespace package, and has folders if it is a package of any kind."""

    file: str | None
    folders: list[str] | None


class Library:
    """What the stages of one scan share."""

    def __init__(self) -> None:
        self.disk = Disk()
        self.distributions = Distributions(self.disk, sys.path)
        self._sources: dict[str, Source] = {}

    def source(self, path: str) -> Source:
        if path not in self._sources:
            try:
                self._sources[path] = Source(path, self.disk.source(path))
            except OSError as error:
                raise StageError(f"can't read {path}: {error.strerror}") from None
        return self._sources[path]

    def find(self, name: str, folders: list[str]) -> ModuleSpec | None:
        last = name.rpartition(".")[2]
        for folder in folders:
            self.disk.look_for(folder, last)
        # By its last name alone, or a namespace package would ask for its parent to be imported.
        return PathFinder.find_spec(last, folders)


class ImportGraph:
    """The local modules and the distributions that one file leads to."""

    def __init__(self, library: Library, file: str, function: str, inputs: list[str]) -> None:
        self.library = library
        self.modules: dict[str, Module] = {}
        self.sources: dict[str, Source] = {}
        #: Local code that has no source, by module.
        self.binaries: dict[str, str] = {}
        self.packages: list[Distribution] = []
        self.libraries: set[str] = set()
        self.faults: list[Diagnostic] = []
        self.missing: dict[str, Location | None] = {}
        self.path_is_known = True
        self._displaced: str | None = None
        self._inputs = inputs
        self._followed: set[tuple[str, bool]] = set()
        #: Imports inside functions and classes, which may be missing unless the stage's function leads there.
        self._lazy: list[tuple[str, Import]] = []
        self._path = [os.path.dirname(file), *sys.path]
        self.folders = [os.path.dirname(file)]
        self.entry = self._add_entry(library.source(file))
        if not self._load("pyarrow", optional=False):
            self.missing["pyarrow"] = None
        self._load(self.entry, optional=False)
        self._require_reached(function)

    def mentions(self, names: set[str]) -> bool:
        return any(names & source.names.mentioned for source in self.sources.values())

    def passed(self) -> set[str]:
        return {name for source in self.sources.values() for name in source.names.passed}

    def add_pickled(self, maker: ImportGraph) -> None:
        """A pickle only names its classes and functions, and loading it imports them."""
        self.packages.extend(maker.packages)
        passed = maker.passed()
        for name, source in maker.sources.items():
            if source.has_methods() or passed.intersection(source.functions):
                self._load(name, optional=True)

    def absolute_name(self, importer: str, module: str, level: int) -> str | None:
        """None where a relative import leads out of the top package."""
        if level == 0:
            return module
        package = importer.split(".")[: None if self.modules[importer].folders else -1]
        if level > len(package):
            return None
        return ".".join(filter(None, [*package[: len(package) - level + 1], module]))

    def _add_entry(self, source: Source) -> str:
        """Gives the stage's file a name, inside the package that it is part of or imports from."""
        root, stem = os.path.split(os.path.splitext(source.path)[0])
        levels = max((each.level for each in source.imports), default=0)
        packages: list[str] = []
        while os.path.dirname(root) != root and (len(packages) < levels or self._is_package(root)):
            packages.insert(0, root)
            root = os.path.dirname(root)
        if packages:
            self._path.insert(1, root)
            self.folders.append(root)
        steps = [os.path.basename(folder).replace(".", "_") for folder in packages]
        if stem != "__init__":
            steps.append(stem.replace(".", "_"))
        # A stage called select.py or xgboost.py must not stand in for the library of that name.
        taken = self._find_top(steps[0], sys.path)
        own = packages[0] if packages else source.path
        if taken and taken.origin and not is_inside(os.path.realpath(taken.origin), [own]):
            self._displaced = steps[0]
            steps[0] += "_stage"
        for depth, folder in enumerate(packages, 1):
            init = os.path.join(folder, "__init__.py") if self._is_package(folder) else None
            self.modules[".".join(steps[:depth])] = Module(init, [folder])
        self.modules.setdefault(".".join(steps), Module(source.path, None))
        return ".".join(steps)

    def _require_reached(self, function: str) -> None:
        while self._lazy:
            reached = reached_from(function, (source.names for source in self.sources.values()))
            needed = [each for each in self._lazy if each[1].scope in reached]
            if not needed:
                return
            self._lazy = [each for each in self._lazy if each[1].scope not in reached]
            for importer, statement in needed:
                self._import(importer, statement, optional=False)

    def _is_package(self, folder: str) -> bool:
        self.library.disk.look_for(folder, "__init__")
        return os.path.isfile(os.path.join(folder, "__init__.py"))

    def _find_top(self, name: str, path: list[str]) -> ModuleSpec | None:
        for finder in sys.meta_path:
            # Editable installs bring finders of their own.
            is_usual = finder is PathFinder
            spec = self.library.find(name, path) if is_usual else finder.find_spec(name, None)
            if spec:
                return spec
        return None

    def _load(self, name: str, optional: bool) -> bool:
        """Follows a module and the packages around it. False if there is no such module."""
        steps = name.split(".")
        for depth in range(1, len(steps) + 1):
            partial = ".".join(steps[:depth])
            if partial not in self.modules:
                spec = self._find(partial)
                if spec is None:
                    return False
                if not self._add_if_local(partial, spec):
                    self._add_plugins(partial, spec, steps[depth:])
                    return True
            self._follow(partial, optional)
        return True

    def _add_plugins(self, name: str, spec: ModuleSpec | None, steps: list[str]) -> None:
        """One distribution may install a module inside another's package."""
        for step in steps:
            if not spec or not spec.submodule_search_locations or is_standard(spec.origin or ""):
                return
            name += f".{step}"
            spec = self.library.find(name, list(spec.submodule_search_locations))
            if spec and spec.origin:
                self.packages.extend(self.library.distributions.owners(_root_of(name, spec), spec.origin))

    def _find(self, name: str) -> ModuleSpec | None:
        parent = name.rpartition(".")[0]
        if parent:
            return self.library.find(name, self.modules[parent].folders or [])
        if name == "__main__":
            return ModuleSpec(name, None, origin="built-in")
        return self._find_top(name, sys.path if name == self._displaced else self._path)

    def _add_if_local(self, name: str, spec: ModuleSpec) -> bool:
        locations = spec.submodule_search_locations
        folders = None if locations is None else list(locations)
        file = spec.origin if spec.has_location else None
        if file is None and (spec.origin or not folders):
            return False
        if file is not None:
            if is_standard(file):
                return False
            root = _root_of(name, spec)
            owners = self.library.distributions.owners(root, file)
            if owners:
                self.packages.extend(owners)
                # What it requires lies beside it, unless that is the user's own folder.
                self.libraries.add(root if root not in self.folders else os.path.dirname(file) if folders else file)
                return False
            if not file.endswith(".py") or not os.path.isfile(file):
                self.binaries[name] = getattr(spec.loader, "archive", file)
                return False
        self.modules[name] = Module(file, folders)
        return True

    def _follow(self, name: str, optional: bool) -> None:
        file = self.modules[name].file
        if file is None or self._followed & {(name, False), (name, optional)}:
            return
        self._followed.add((name, optional))
        try:
            source = self.sources[name] = self.library.source(file)
        except StageError as error:
            self.faults.append(error.diagnostic)
            self._followed.add((name, False))
            return
        for folder, first in path_edits(source, self.folders[0]):
            if folder is None:
                self.path_is_known = False
            else:
                self._path.insert(0 if first else len(self._path), folder)
        for each in source.imports:
            # Nobody can mend the imports of a library that was installed without a version.
            may_lack = optional or each.optional or is_installed(file)
            if each.scope != TOP and not may_lack:
                self._lazy.append((name, each))
            self._import(name, each, may_lack or each.scope != TOP)

    def _import(self, importer: str, statement: Import, optional: bool) -> None:
        if statement.receiver is not None and (importer != self.entry or statement.receiver not in self._inputs):
            optional = True
        name = self.absolute_name(importer, statement.module, statement.level)
        if name is None:
            if not optional:
                message = "this relative import leads out of its package"
                self.faults.append(StageError(message, "Import the module by its own name.", statement.at).diagnostic)
        elif not self._load(name, optional):
            if not optional:
                self.missing.setdefault(name, statement.at)
        elif name not in self.modules:
            for member in statement.names:
                self._load(f"{name}.{member}", optional=True)
        elif self.modules[name].folders:
            starred = "*" in statement.names and name in self.sources
            for member in self.sources[name].exported() if starred else statement.names:
                found = self._load(f"{name}.{member}", optional)
                if not (found or optional or member == "*" or self.modules[name].file):
                    self.missing.setdefault(f"{name}.{member}", statement.at)


def _root_of(name: str, spec: ModuleSpec) -> str:
    """The folder that a module's file is imported from."""
    root = spec.origin or ""
    for _ in range(name.count(".") + (2 if spec.submodule_search_locations else 1)):
        root = os.path.dirname(root)
    return root
