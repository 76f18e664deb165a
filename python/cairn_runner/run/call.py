"""Gives the function its arguments."""

from __future__ import annotations

import importlib
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..faults import StageError
from .request import Request

if TYPE_CHECKING:
    from ..tables.input import InputTable


def call(request: Request, tables: dict[str, InputTable]) -> object:
    name = request["function"]
    function = getattr(importlib.import_module(request["program"]["entry"]), name, None)
    if not callable(function):
        raise StageError(f'there is no function "{name}"')
    inputs = {each: tables.get(each) or Path(given["path"]) for each, given in request["inputs"].items()}
    arguments: dict[str, object] = {**_options(request), **inputs}
    files = {each: Path(given["path"]) for each, given in (request["outputs"] or {}).items() if given["type"] == "file"}
    if files or _takes_outputs(function):
        arguments.setdefault("outputs", files)
    result = function(**arguments)
    if inspect.iscoroutine(result):
        import asyncio

        return asyncio.run(result)
    return result


def _options(request: Request) -> dict[str, Any]:
    """JSON can't tell 1.0 from 1, and scikit-learn takes one for a share and the other for a count."""
    options = request["options"]
    for *steps, last in request["floats"]:
        holder: Any = options
        for step in steps:
            holder = holder[step]
        holder[last] = float(holder[last])
    return options


def _takes_outputs(function: Callable[..., object]) -> bool:
    try:
        return "outputs" in inspect.signature(function).parameters
    except (TypeError, ValueError):
        return False
