"""Which files belong to Python itself or to its installed packages."""

from __future__ import annotations

import os
from collections.abc import Iterable

_STANDARD_LIBRARY = os.path.dirname(os.__file__)
_EXTENSIONS = os.path.join(os.path.dirname(_STANDARD_LIBRARY), "DLLs")


def is_inside(path: str, folders: Iterable[str]) -> bool:
    return any(path == folder or path.startswith(os.path.join(folder, "")) for folder in folders)


def is_installed(path: str) -> bool:
    return not {"site-packages", "dist-packages"}.isdisjoint(path.split(os.sep))


def is_standard(path: str) -> bool:
    return is_inside(path, [_STANDARD_LIBRARY, _EXTENSIONS]) and not is_installed(path)
