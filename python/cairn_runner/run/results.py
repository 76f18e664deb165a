"""Writes what the function returned to the stage's tables."""

from __future__ import annotations

from collections.abc import Mapping

from ..faults import StageError
from ..tables.input import InputTable
from ..tables.output import WrittenTable, write_table
from .request import Request


def write_results(result: object, request: Request, inputs: list[InputTable]) -> list[WrittenTable]:
    outputs = request["outputs"]
    if outputs is None:
        if isinstance(result, Mapping):
            hint = "For one row, return a list with that dict. For several tables, declare them under `outputs:`."
            raise StageError("the function returned a dict, and the stage has one table", hint)
        return [write_table(result, request["outputPath"], inputs)]

    paths = {name: output["path"] for name, output in outputs.items() if output["type"] == "table"}
    tables = _by_name(result, list(paths))
    undeclared = [name for name in tables if name not in paths]
    missing = [name for name in paths if name not in tables]
    for name in undeclared:
        if name in outputs:
            raise StageError(f'the function returned "{name}", which is a file', f'Write it to outputs["{name}"].')
    if undeclared or missing:
        faults = [f"didn't return the table {_quoted(missing)}"] if missing else []
        faults += [f"returned {_quoted(undeclared)}, which isn't under `outputs:`"] if undeclared else []
        raise StageError("the function " + ", and ".join(faults))
    written = []
    for name, path in paths.items():
        try:
            written.append(write_table(tables[name], path, inputs))
        except StageError as error:
            error.diagnostic["message"] = f"the output {name}: {error}"
            raise
    return written


def _by_name(result: object, names: list[str]) -> Mapping[str, object]:
    if result is None or isinstance(result, Mapping):
        return result or {}
    if len(names) == 1:
        return {names[0]: result}
    example = ", ".join(f'"{name}": ...' for name in names)
    hint = f"Return {{{example}}}" if names else "Return nothing, or declare a table under `outputs:`."
    wanted = "several tables" if names else "only files"
    raise StageError(f"the function returned a {type(result).__name__}, and the stage has {wanted}", hint)


def _quoted(names: list[str]) -> str:
    return " and ".join(f'"{name}"' for name in names)
