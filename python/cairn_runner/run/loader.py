"""Makes local modules load as they were when the key was made, and never through bytecode on disk."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import spec_from_file_location
from types import CodeType, ModuleType

from ..places import is_inside, is_installed, is_standard
from .request import Program
from .watch import Watch


class _PlannedModules:
    """Finds each local module where the scan found it."""

    def __init__(self, program: Program) -> None:
        self._modules = program["modules"]

    def find_spec(self, name: str, path: Sequence[str] | None = None, target: object = None) -> ModuleSpec | None:
        module = self._modules.get(name)
        if module is None:
            return None
        if module["file"] is not None:
            return spec_from_file_location(name, module["file"], submodule_search_locations=module["folders"])
        spec = PathFinder.find_spec(name, path)
        if spec and spec.origin is None:
            return spec
        spec = ModuleSpec(name, None, is_package=True)
        spec.submodule_search_locations = module["folders"]
        return spec


def install_loader(program: Program, watch: Watch) -> None:
    sources = program["sources"]
    usual_code, usual_exec = SourceFileLoader.get_code, SourceFileLoader.exec_module

    def get_code(self: SourceFileLoader, fullname: str) -> CodeType | None:
        path = self.path
        if path in sources:
            return compile(sources[path], path, "exec", dont_inherit=True)
        if is_installed(path) or is_standard(path) or is_inside(path, program["libraries"]):
            return usual_code(self, fullname)
        watch.note("code", path)
        return compile(self.get_data(path), path, "exec", dont_inherit=True)

    def exec_module(self: SourceFileLoader, module: ModuleType) -> None:
        usual_exec(self, module)
        watch.follow_library(module)

    # On the class, so that it also holds for code that is loaded by its path.
    SourceFileLoader.get_code = get_code  # type: ignore[method-assign, assignment]
    SourceFileLoader.exec_module = exec_module  # type: ignore[method-assign, assignment]
    for loaded in list(sys.modules.values()):
        watch.follow_library(loaded)

    # The runner's own import of `random` must not hide the user's random.py.
    own = {name for name, module in program["modules"].items() if module["file"]}
    for name in [name for name in sys.modules if name.partition(".")[0] in own]:
        del sys.modules[name]
    sys.meta_path.insert(0, _PlannedModules(program))
    # After the standard library, so that a neighbour which the stage doesn't import can't break the libraries that do.
    place = next((index for index, folder in enumerate(sys.path) if is_installed(folder)), len(sys.path))
    sys.path[place:place] = program["folders"]
