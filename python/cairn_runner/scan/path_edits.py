"""Follows `sys.path.insert(0, ...)` where the folder can be worked out from `__file__`."""

from __future__ import annotations

import ast
import os
import pathlib
from collections.abc import Iterator
from typing import Any

from .names import walk
from .source import Source

_ADDERS = ("path.insert", "path.append", "path.extend", "addsitedir")
#: All that an expression may use. None of it changes anything.
_PURE = {
    *("path", "Path", "join", "dirname", "abspath", "realpath", "normpath", "fspath", "pardir", "sep"),
    *("parent", "parents", "resolve", "absolute", "joinpath", "with_name", "as_posix"),
}


def path_edits(source: Source, cwd: str) -> Iterator[tuple[str | None, bool]]:
    """Each folder that the file adds, or None where only running would tell, and whether it goes first."""
    if "sys" not in source.text and "addsitedir" not in source.text:
        return
    names: dict[str, Any] = {"__file__": source.path, "str": str, "os": os, "pathlib": pathlib, "Path": pathlib.Path}
    for node, *_ in walk(source.tree):
        if isinstance(node, ast.ImportFrom) and node.module in ("os", "os.path"):
            module = os if node.module == "os" else os.path
            names |= {
                each.asname or each.name: getattr(module, each.name, None) for each in node.names if each.name in _PURE
            }
        elif isinstance(node, (ast.Assign, ast.AugAssign)):
            target = node.targets[0] if isinstance(node, ast.Assign) else node.target
            if ast.unparse(target).startswith("sys.path"):
                yield None, False
            elif isinstance(target, ast.Name):
                names[target.id] = _evaluate(node.value, names) if isinstance(node, ast.Assign) else None
        elif isinstance(node, ast.Call) and node.args and ast.unparse(node.func).endswith(_ADDERS):
            folder = _evaluate(node.args[-1], names)
            known = os.path.normpath(os.path.join(cwd, folder)) if isinstance(folder, str) else None
            yield known, len(node.args) == 2


def _evaluate(expression: ast.expr, names: dict[str, Any]) -> object:
    for node in ast.walk(expression):
        if isinstance(node, ast.Attribute) and node.attr not in _PURE:
            return None
        if isinstance(node, ast.Name) and names.get(node.id) is None:
            return None
        if isinstance(node, ast.operator) and not isinstance(node, (ast.Add, ast.Div)):
            return None
    try:
        return eval(compile(ast.Expression(expression), "<path>", "eval"), {"__builtins__": {}}, dict(names))
    except Exception:
        return None
