"""What a stage's function takes, as far as its source tells."""

from __future__ import annotations

import ast
from collections.abc import Iterator
from typing import TypedDict

from ..faults import Location
from .imports import ImportGraph
from .names import FUNCTIONS, live_children

_SCOPES = (*FUNCTIONS, ast.ClassDef, ast.Lambda)


class Signature(TypedDict):
    at: Location
    names: list[str]
    required: list[str]
    positionalOnly: list[str]
    takesAny: bool


def defines(graph: ImportGraph, module: str, name: str) -> bool:
    """False only where the name is sure to be missing."""
    source = graph.sources[module]
    if any(_bindings(source.tree, each) for each in (name, "*", "__getattr__")):
        return True
    return any(
        (isinstance(node, ast.Global) and name in node.names)
        or (isinstance(node, ast.Name) and node.id in ("globals", "exec", "setattr"))
        for node in ast.walk(source.tree)
    )


def signature_of(graph: ImportGraph, module: str, name: str, seen: tuple[str, ...] = ()) -> Signature | None:
    """None where only running would tell: for a function that is decorated, assigned or defined twice."""
    source = graph.sources.get(module)
    bindings = _bindings(source.tree, name) if source and module not in seen else []
    if not source or len(bindings) != 1:
        return None
    [node] = bindings
    if isinstance(node, ast.ImportFrom):
        original = next(alias.name for alias in node.names if (alias.asname or alias.name) == name)
        origin = graph.absolute_name(module, node.module or "", node.level)
        return signature_of(graph, origin or "", original, (*seen, module))
    if not isinstance(node, FUNCTIONS) or node.decorator_list:
        return None
    given = node.args
    positional = [*given.posonlyargs, *given.args]
    required = positional[: len(positional) - len(given.defaults)]
    required += [each for each, default in zip(given.kwonlyargs, given.kw_defaults) if default is None]
    return {
        "at": source.locate(node),
        "names": [each.arg for each in [*positional, *given.kwonlyargs]],
        "required": [each.arg for each in required],
        "positionalOnly": [each.arg for each in given.posonlyargs],
        "takesAny": given.kwarg is not None,
    }


def _bindings(tree: ast.AST, name: str) -> list[ast.AST]:
    return [node for node in _top_level(tree) if name in _bound_by(node)]


def _top_level(node: ast.AST) -> Iterator[ast.AST]:
    for child in live_children(node):
        yield child
        if not isinstance(child, _SCOPES):
            yield from _top_level(child)


def _bound_by(node: ast.AST) -> list[str]:
    if isinstance(node, (*FUNCTIONS, ast.ClassDef)):
        return [node.name]
    if isinstance(node, (ast.Import, ast.ImportFrom)):
        return [alias.asname or alias.name for alias in node.names]
    return [node.id] if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store) else []
