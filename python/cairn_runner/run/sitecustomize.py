"""Copied beside the request and put on PYTHONPATH, so that the workers which a stage starts load the same code."""

import importlib
import os
import sys


def _join_stage() -> None:
    here = os.path.dirname(__file__)
    sys.path[:] = [folder for folder in sys.path if folder != here]
    # This file stands in the way of the installation's own.
    this = sys.modules.pop("sitecustomize")
    try:
        importlib.import_module("sitecustomize")
    except ImportError:
        sys.modules["sitecustomize"] = this
    if os.environ.get("CAIRN_PYTHON_PREFIX") != sys.prefix:
        return

    usual, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    sys.path.insert(0, os.environ["CAIRN_PYTHON_RUNNER"])
    from cairn_runner.run.loader import install_loader
    from cairn_runner.run.request import read_request
    from cairn_runner.run.watch import Watch

    del sys.path[0]
    sys.dont_write_bytecode = usual
    request = read_request(os.path.join(here, "request.json"))
    install_loader(request["program"], Watch(request))


_join_stage()
