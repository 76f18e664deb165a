"""Turns an exception into a message that points at the user's own line."""

from __future__ import annotations

import itertools
import os
import re
import traceback
from types import TracebackType

from ..faults import Location, StageError, locate

_MOST_CALLERS = 5


def explain(error: BaseException, sources: dict[str, str]) -> dict[str, object]:
    """The diagnostic, the user's lines that led to its place, and the whole traceback for the log."""
    frames = _frames_in_worker(error, sources) + _frames(error.__traceback__, sources)
    if isinstance(error, StageError):
        diagnostic = error.diagnostic
    elif isinstance(error, SystemExit):
        given = "" if error.code is None else repr(error.code)
        diagnostic = {"message": f"it called sys.exit({given})", "hint": "Return the result, or raise an exception."}
    else:
        message = ": ".join(filter(None, [type(error).__name__, str(error).strip()]))
        diagnostic = StageError(message, _hint(error)).diagnostic
    if frames:
        diagnostic.setdefault("at", frames[0])
    # A comprehension has a frame of its own, on its function's line.
    frames = [next(same) for _, same in itertools.groupby(frames, lambda at: (at["file"], at["line"]))]
    whole = "".join(traceback.format_exception(type(error), error, error.__traceback__))
    return {"failure": diagnostic, "callers": frames[1 : 1 + _MOST_CALLERS], "traceback": whole.splitlines()}


def _hint(error: BaseException) -> str:
    if isinstance(error, (AttributeError, TypeError)) and "'InputTable'" in str(error):
        return "A table input isn't a frame yet. Call its to_pandas(), to_polars(), to_arrow() or batches()."
    if isinstance(error, FileNotFoundError) and isinstance(error.filename, str) and not os.path.isabs(error.filename):
        return "A stage runs in its file's folder. Pass a file in as an input or a `path` parameter."
    return ""


def _frames(entry: TracebackType | None, sources: dict[str, str]) -> list[Location]:
    frames: list[Location] = []
    while entry:
        code, line = entry.tb_frame.f_code, entry.tb_lineno
        if code.co_filename in sources:
            start = end = None
            if hasattr(code, "co_positions"):
                first, last, start, end = next(itertools.islice(code.co_positions(), entry.tb_lasti // 2, None))
                end = end if first == last else None
            frames.insert(0, locate(code.co_filename, sources[code.co_filename], line, start, end))
        entry = entry.tb_next
    return frames


def _frames_in_worker(error: BaseException, sources: dict[str, str]) -> list[Location]:
    """multiprocessing and joblib bring a worker's traceback back as text."""
    cause = error.__cause__
    text = str(cause) if type(cause).__name__.endswith("RemoteTraceback") else ""
    places = [(os.path.normpath(file), int(line)) for file, line in re.findall(r'File "(.+)", line (\d+)', text)]
    return [locate(file, sources[file], line) for file, line in reversed(places) if file in sources]
