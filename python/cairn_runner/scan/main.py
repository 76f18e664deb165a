"""Answers for several stages at once. src/5-adapters/actions/python/protocol.ts describes the files."""

from __future__ import annotations

import json
import os
import site
import sys
import warnings
from contextlib import suppress
from typing import TypedDict

from ..faults import StageError
from .disk import Disk
from .imports import ImportGraph, Library
from .missing import missing_faults
from .signature import defines, signature_of

_DEEPEST_SYNTAX = 5000
_UNPICKLERS = {"pickle", "joblib", "dill", "cloudpickle", "torch", "skops", "mlflow"}
#: With one of these, code may get at any docstring.
_REFLECTION = {
    "__doc__",
    "__dict__",
    "globals",
    "locals",
    "vars",
    "eval",
    "exec",
    "modules",
    "inspect",
    "import_module",
}
_VARIABLES = {"environ", "putenv", "load_dotenv"}


class Request(TypedDict):
    file: str
    function: str
    inputs: list[str]
    makers: list[str]
    base: str
    project: str


def main(request_file: str, reply_file: str) -> None:
    warnings.simplefilter("ignore")
    sys.setrecursionlimit(_DEEPEST_SYNTAX)
    with open(request_file, encoding="utf-8") as file:
        stages = json.load(file)
    library = Library()
    _watch_interpreter(library.disk)
    reply = {
        "version": sys.version.split()[0],
        "executable": sys.executable,
        "stages": [_scan(library, stage) for stage in stages],
        "snapshot": library.disk.snapshot(),
    }
    with open(reply_file, "w", encoding="utf-8") as file:
        file.write(json.dumps(reply))


def _watch_interpreter(disk: Disk) -> None:
    """Notes all that decides its version and its search path."""
    disk.watch(sys.executable)
    disk.watch(os.path.join(sys.prefix, "pyvenv.cfg"))
    for folder in [*sys.path, *site.getsitepackages(), site.getusersitepackages()]:
        for name in disk.install_records(folder):
            if name.endswith(".pth"):
                disk.watch(os.path.join(folder, name))


def _scan(library: Library, request: Request) -> dict[str, object]:
    function = request["function"]
    try:
        graph = ImportGraph(library, request["file"], function, request["inputs"])
    except StageError as error:
        return {"faults": [error.diagnostic]}
    for maker in request["makers"] if _may_unpickle(graph) else []:
        # Its own scan tells what is wrong with it.
        with suppress(StageError):
            graph.add_pickled(ImportGraph(library, maker, "", []))
    faults = [*graph.faults, *missing_faults(graph, request["base"], request["project"])]
    if graph.entry not in graph.sources:
        return {"faults": faults}
    sources = graph.sources.values()
    return {
        "faults": faults,
        "found": {
            "program": {
                "entry": graph.entry,
                "folders": graph.folders,
                "modules": {name: module._asdict() for name, module in graph.modules.items()},
                "sources": {source.path: source.text for source in sources},
                "libraries": sorted(graph.libraries),
                "usesVariables": graph.mentions(_VARIABLES),
            },
            "digests": _digests(graph),
            "binaries": graph.binaries,
            "packages": [
                {"name": each.name, "version": each.version, "metadata": each.metadata}
                for each in library.distributions.with_requirements(graph.packages)
            ],
            "computedLoads": [at for source in sources for at in source.computed_loads],
            "defined": defines(graph, graph.entry, function),
            "functions": graph.sources[graph.entry].functions,
            "signature": signature_of(graph, graph.entry, function),
        },
    }


def _may_unpickle(graph: ImportGraph) -> bool:
    imported = {each.module.partition(".")[0] for source in graph.sources.values() for each in source.imports}
    return bool(imported & _UNPICKLERS) or graph.mentions({"read_pickle"})


def _digests(graph: ImportGraph) -> dict[str, str]:
    """A library that is handed a function or a module may act on its docstring, as those for language models do."""
    passed, reflects = graph.passed(), graph.mentions(_REFLECTION)
    return {
        _label(graph, name): source.digest(None if reflects or passed.intersection(name.split(".")) else passed)
        for name, source in graph.sources.items()
    }


def _label(graph: ImportGraph, name: str) -> str:
    """The module's path below the folder that it is imported from."""
    if name == graph.entry and "." not in name:
        return os.path.basename(graph.sources[name].path)
    return name.replace(".", "/") + ("/__init__.py" if graph.modules[name].folders else ".py")
