"""How a file uses names. It goes by spelling alone, so it finds more uses than there are."""

from __future__ import annotations

import ast
from collections import defaultdict
from collections.abc import Iterable, Iterator

FUNCTIONS = (ast.FunctionDef, ast.AsyncFunctionDef)
#: The scope of what runs when the file is imported.
TOP = ""
_IMPORT_ERRORS = {"ImportError", "ModuleNotFoundError", "Exception", "BaseException"}


class Names:
    def __init__(self, tree: ast.Module) -> None:
        #: What each top-level function or class mentions, unless only under a condition.
        self.needed: defaultdict[str, set[str]] = defaultdict(set)
        self.mentioned: set[str] = set()
        #: Handed on as values, which is more than being called or looked into.
        self.passed: set[str] = set()
        self._originals = {
            (node.asname, node.name.rpartition(".")[2])
            for node in ast.walk(tree)
            if isinstance(node, ast.alias) and node.asname
        }
        for node, parent, scope, optional in walk(tree):
            if isinstance(node, (ast.Name, ast.Attribute)) and isinstance(node.ctx, ast.Load):
                self._add(node, parent, None if optional else scope)

    def _add(self, node: ast.AST, parent: ast.AST, scope: str | None) -> None:
        name = last_name(node)
        names = {name, *(original for alias, original in self._originals if alias == name)}
        self.mentioned |= names
        if scope is not None:
            self.needed[scope] |= names
        if not (isinstance(parent, ast.Attribute) or (isinstance(parent, ast.Call) and parent.func is node)):
            self.passed |= names


def reached_from(function: str, files: Iterable[Names]) -> set[str]:
    """The scopes that calling the function leads to."""
    needs = [each.needed for each in files]
    reached, found = set[str](), {TOP, function}
    while found:
        reached |= found
        found = {name for needed in needs for scope in found for name in needed.get(scope, ())} - reached
    return reached


def walk(parent: ast.AST, scope: str = TOP, optional: bool = False) -> Iterator[tuple[ast.AST, ast.AST, str, bool]]:
    """Each live node in order, its parent, its scope, and whether the stage may work without it."""
    for node in live_children(parent):
        yield node, parent, scope, optional
        inner = scope or (node.name if isinstance(node, (*FUNCTIONS, ast.ClassDef)) else TOP)
        yield from walk(node, inner, optional or _may_do_without(node))


def live_children(node: ast.AST) -> Iterator[ast.AST]:
    """Leaves out what only a type checker sees, and what only runs when the file is started as a script."""
    if isinstance(node, ast.If) and (last_name(node.test) == "TYPE_CHECKING" or _is_main_test(node.test)):
        return iter(node.orelse)
    return ast.iter_child_nodes(node)


def last_name(node: ast.AST) -> str:
    return node.id if isinstance(node, ast.Name) else node.attr if isinstance(node, ast.Attribute) else ""


def _is_main_test(test: ast.expr) -> bool:
    is_about_name = isinstance(test, ast.Compare) and last_name(test.left) == "__name__"
    return is_about_name and ast.unparse(test) == "__name__ == '__main__'"


def _may_do_without(node: ast.AST) -> bool:
    """Whether the stage may work although an import inside this statement finds nothing."""
    caught: list[ast.expr | None] = []
    if isinstance(node, ast.With):
        caught = [item.context_expr for item in node.items]
    elif hasattr(node, "handlers"):
        caught = [handler.type for handler in node.handlers]
    return type(node).__name__ in ("If", "IfExp", "Match") or any(
        each is None or any(last_name(part) in _IMPORT_ERRORS for part in ast.walk(each)) for each in caught
    )
