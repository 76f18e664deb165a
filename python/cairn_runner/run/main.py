"""Runs one stage. src/5-adapters/actions/python/protocol.ts describes the files."""

from __future__ import annotations

import faulthandler
import gc
import importlib
import json
import os
import shutil
import sys

from ..faults import StageError
from .call import call
from .failure import explain
from .loader import install_loader
from .request import Request, read_request
from .watch import Watch


def main(request_file: str, reply_file: str) -> None:
    faulthandler.enable()
    request = read_request(request_file)
    _prepare_workers(os.path.dirname(request_file))
    os.chdir(request["program"]["folders"][0])
    # As for a script that is given no arguments.
    sys.argv[1:] = []
    process = os.getpid()
    try:
        reply = _run(request)
    except BaseException as error:
        if os.getpid() != process:
            raise
        _send(explain(error, request["program"]["sources"]), reply_file)
        # Threads and workers that were left waiting must not keep the process alive.
        os._exit(1)
    _send(reply, reply_file)


def load_tables() -> None:
    """Loads pyarrow, and the part of the runner that needs it."""
    usual, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    importlib.import_module(".results", __package__)
    sys.dont_write_bytecode = usual


def _run(request: Request) -> dict[str, object]:
    version = sys.version.split()[0]
    if version != request["version"]:
        message = f"the interpreter is Python {version}, and was {request['version']} when the run was planned"
        raise StageError(message, "Give the interpreter's own path as `python:`, not that of a script that picks one.")
    watch = Watch(request)
    program = request["program"]
    # A local random.py would break pyarrow, but NumPy reads variables such as OMP_NUM_THREADS only as it loads.
    if not program["usesVariables"]:
        load_tables()
    install_loader(program, watch)
    importlib.import_module(program["entry"])
    from ..tables.input import InputTable
    from .results import write_results

    tables = {name: InputTable(each["path"]) for name, each in request["inputs"].items() if each["type"] == "table"}
    written = write_results(call(request, tables), request, list(tables.values()))
    watch.note_named_files()
    # The collection at exit takes a tenth of a second with pandas, and only matters if a file was left open.
    has_files = any(output["type"] == "file" for output in (request["outputs"] or {}).values())
    if not has_files and not watch.wrote_elsewhere():
        gc.freeze()
    return {"tables": written}


def _prepare_workers(folder: str) -> None:
    here = os.path.dirname(__file__)
    shutil.copy(os.path.join(here, "sitecustomize.py"), folder)
    os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [folder, os.environ.get("PYTHONPATH")]))
    os.environ["CAIRN_PYTHON_RUNNER"] = os.path.dirname(os.path.dirname(here))
    os.environ["CAIRN_PYTHON_PREFIX"] = sys.prefix


def _send(reply: dict[str, object], path: str) -> None:
    with open(path, "w", encoding="utf-8") as file:
        json.dump(reply, file)
