"""One file of the user's, as a syntax tree."""

from __future__ import annotations

import ast
import copy
import hashlib
from importlib.util import decode_source
from typing import NamedTuple, TypeVar

from ..faults import Location, StageError, locate
from .names import FUNCTIONS, Names, last_name, walk

_IMPORTERS = {"import_module", "__import__"}
_LOADERS = {"spec_from_file_location", "SourceFileLoader", "run_path", "run_module"}
_CONVERTERS = {"to_pandas": "pandas", "to_polars": "polars"}

_Documented = TypeVar("_Documented", bound="ast.Module | ast.FunctionDef | ast.AsyncFunctionDef")


class Import(NamedTuple):
    module: str
    at: Location
    #: The top-level function or class that it is in.
    scope: str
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
        self.names = Names(self.tree)
        self.functions = [node.name for node in self.tree.body if isinstance(node, FUNCTIONS)]
        self.imports: list[Import] = []
        self.computed_loads: list[Location] = []
        self._digests: dict[frozenset[str] | None, str] = {}
        for node, _, scope, optional in walk(self.tree):
            if isinstance(node, ast.Import):
                self.imports.extend(Import(alias.name, self.locate(node), scope, optional) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                names = tuple(alias.name for alias in node.names)
                self.imports.append(Import(node.module or "", self.locate(node), scope, optional, node.level, names))
            elif isinstance(node, ast.Call):
                self._visit_call(node, scope, optional)

    def digest(self, passed: set[str] | None) -> str:
        """Without the docstrings of the file and of the functions that are only called. With None, all are kept."""
        kept = None if passed is None else frozenset(passed.intersection(self.functions))
        if kept not in self._digests:
            tree = self.tree if kept is None else _without_docstring(self.tree)
            for index, node in enumerate(tree.body):
                if (
                    kept is not None
                    and isinstance(node, FUNCTIONS)
                    and not node.decorator_list
                    and node.name not in kept
                ):
                    tree.body[index] = _without_docstring(node)
            self._digests[kept] = hashlib.sha256(ast.dump(tree).encode(errors="backslashreplace")).hexdigest()
        return self._digests[kept]

    def has_methods(self) -> bool:
        return any(
            isinstance(node, FUNCTIONS) and isinstance(parent, ast.ClassDef) for node, parent, *_ in walk(self.tree)
        )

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

    def _visit_call(self, call: ast.Call, scope: str, optional: bool) -> None:
        called = last_name(call.func)
        if called in _CONVERTERS and isinstance(call.func, ast.Attribute):
            receiver = call.func.value.id if isinstance(call.func.value, ast.Name) else ""
            self.imports.append(Import(_CONVERTERS[called], self.locate(call), scope, optional, receiver=receiver))
        elif called in _IMPORTERS | _LOADERS:
            name = call.args[0] if called in _IMPORTERS and len(call.args) == 1 and not call.keywords else None
            if isinstance(name, ast.Constant) and isinstance(name.value, str):
                self.imports.append(Import(name.value, self.locate(call), scope, optional))
            else:
                self.computed_loads.append(self.locate(call))


def _without_docstring(node: _Documented) -> _Documented:
    bare = copy.copy(node)
    bare.body = node.body[0 if ast.get_docstring(node, clean=False) is None else 1 :]
    return bare
