/** A `uses` that names a Python file, and perhaps a function in it. */
export const PYTHON_USES = /^(.+\.py)(?::([^/\\]*))?$/;
