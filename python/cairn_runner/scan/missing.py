"""What to say of the modules that a stage needs and that aren't there."""

from __future__ import annotations

import os
import sys

from ..faults import Diagnostic, StageError
from .imports import ImportGraph

#: What to give pip, where that isn't the name to import.
_PIP_NAMES = {
    "sklearn": "scikit-learn",
    "skimage": "scikit-image",
    "PIL": "pillow",
    "cv2": "opencv-python",
    "yaml": "pyyaml",
    "bs4": "beautifulsoup4",
    "dateutil": "python-dateutil",
    "dotenv": "python-dotenv",
}


def missing_faults(graph: ImportGraph, base: str, project: str) -> list[Diagnostic]:
    faults = []
    for name, at in graph.missing.items():
        if name in graph.modules or (at and not graph.path_is_known):
            continue
        top = name.partition(".")[0]
        message = f'there is no module "{name}"' + ("" if at else ", which Python stages need")
        faults.append(StageError(message, "" if top in graph.modules else _hint(top, base, project), at).diagnostic)
    return faults


def _hint(top: str, base: str, project: str) -> str:
    """Installing a module of the user's own by its name would fetch a stranger's package."""
    for folder in (base, project, os.path.join(project, "src"), os.path.join(project, "lib")):
        if os.path.isdir(os.path.join(folder, top)) or os.path.isfile(os.path.join(folder, f"{top}.py")):
            path = os.path.relpath(folder, base)
            return f"Imports start from the stage's own folder. Give the stage env: {{ PYTHONPATH: {path} }}"
    return f"If it is a package, install it: {sys.executable} -m pip install {_PIP_NAMES.get(top, top)}"
