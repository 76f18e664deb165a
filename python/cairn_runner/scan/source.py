"""One file of the user's, as a syntax tree."""

from __future__ import annotations

import ast
import hashlib
from collections.abc import Iterator
from importlib.util import decode_source
from typing import NamedTuple

from ..faults import Location, StageError, locate

_IMPORT_ERRORS = {"ImportError", "ModuleNotFoundError", "Exception", "BaseException"}
_IMPORTERS = {"import_module", "__import__"}
_LOADERS = {"spec_from_file_location", "SourceFileLoader", "run_path", "run_module"}
_CONVERTERS = {"to_pandas": "pandas", "to_polars": "polars"}


class Import(NamedTuple):
    module: str
    at: Location
    optional: bool
    level: int = 0
    names: tuple[str, ...] = ()
    #: For `x.to_pandas()`, which imports pandas if `x` is an input.
    receiver: str | None = None


class Source:
    """Raises a StageError for a file that Python would refuse."""

    def __init__(self, path: str, content: bytes) -> None:
        self.path = path
        self.text = content.decode(errors="replace")
        try:
            self.text = decode_source(content)
            self.tree = ast.parse(self.text, path)
            # Some mistakes, such as a `return` outside a function, get past the parser.
            compile(self.tree, path, "exec", dont_inherit=True)
        except SyntaxError as error:
            at = locate(path, self.text, error.lineno or 1)
            at["column"], at["length"] = max(1, error.offset or 1), 1
            raise StageError(f"{type(error).__name__}: {error.msg}", at=at) from None
        except ValueError as error:
            line = self.text.count("\n", 0, max(self.text.find("\ufffd"), self.text.find("\0"), 0)) + 1
            raise StageError(str(error), "Save the file as UTF-8.", locate(path, self.text, line)) from None
        self.digest = hashlib.sha256(ast.dump(self.tree).encode(errors="backslashreplace")).hexdigest()
        self.imports: list[Import] = []
        self.computed_loads: list[Location] = []
        self._visit(self.tree, optional=False)

    def locate(self, node: ast.stmt | ast.expr) -> Location:
        end = node.end_col_offset if node.end_lineno == node.lineno else None
        return locate(self.path, self.text, node.lineno, node.col_offset, end)

    def exported(self) -> list[str]:
        """The names in `__all__`, which `import *` loads if they are modules."""
        return [
            node.value
            for statement in self.tree.body
            if any(isinstance(node, ast.Name) and node.id == "__all__" for node in ast.walk(statement))
            for node in ast.walk(statement)
            if isinstance(node, ast.Constant) and isinstance(node.value, str)
        ]

    def _visit(self, node: ast.AST, optional: bool) -> None:
        if isinstance(node, ast.Import):
            self.imports.extend(Import(alias.name, self.locate(node), optional) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            names = tuple(alias.name for alias in node.names)
            self.imports.append(Import(node.module or "", self.locate(node), optional, node.level, names))
        elif isinstance(node, ast.Call):
            self._visit_call(node, optional)
        optional = optional or _may_do_without(node)
        for child in live_children(node):
            self._visit(child, optional)

    def _visit_call(self, call: ast.Call, optional: bool) -> None:
        called = _last_name(call.func)
        if called in _CONVERTERS and isinstance(call.func, ast.Attribute):
            receiver = call.func.value.id if isinstance(call.func.value, ast.Name) else ""
            self.imports.append(Import(_CONVERTERS[called], self.locate(call), optional, receiver=receiver))
        elif called in _IMPORTERS | _LOADERS:
            name = call.args[0] if called in _IMPORTERS and len(call.args) == 1 and not call.keywords else None
            if isinstance(name, ast.Constant) and isinstance(name.value, str):
                self.imports.append(Import(name.value, self.locate(call), optional))
            else:
                self.computed_loads.append(self.locate(call))


def live_children(node: ast.AST) -> Iterator[ast.AST]:
    """Leaves out what only a type checker sees, and what only runs when the file is started as a script."""
    if isinstance(node, ast.If) and (
        _last_name(node.test) == "TYPE_CHECKING" or ast.unparse(node.test) == "__name__ == '__main__'"
    ):
        return iter(node.orelse)
    return ast.iter_child_nodes(node)


def _last_name(node: ast.AST) -> str:
    return node.id if isinstance(node, ast.Name) else node.attr if isinstance(node, ast.Attribute) else ""


def _may_do_without(node: ast.AST) -> bool:
    """Whether the stage may work although an import inside this statement finds nothing."""
    caught: list[ast.expr | None] = []
    if isinstance(node, ast.With):
        caught = [item.context_expr for item in node.items]
    elif hasattr(node, "handlers"):
        caught = [handler.type for handler in node.handlers]
    return type(node).__name__ in ("If", "IfExp", "Match") or any(
        each is None or any(_last_name(part) in _IMPORT_ERRORS for part in ast.walk(each)) for each in caught
    )
