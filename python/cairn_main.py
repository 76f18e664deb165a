"""What Cairn starts: `cairn_main.py scan|run REQUEST REPLY`, where both files are JSON.

`cairn_main.py wait [MODULE]` loads its libraries first, and then takes the two paths from its standard input.

Any Python must be able to parse this file, so that one that is too old can say so.
"""

import json
import os
import sys

if __name__ == "__main__":
    if sys.version_info < (3, 9):  # noqa: UP036
        sys.exit("it is Python " + sys.version.split()[0] + ", and Cairn needs 3.9 or later")

    here = os.path.dirname(os.path.realpath(__file__))
    sys.path[:] = [folder for folder in sys.path if os.path.realpath(folder) != here]
    # The runner may lie in the project's node_modules, where it must leave no bytecode.
    usual, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    sys.path.insert(0, here)
    if sys.argv[1] == "scan":
        from cairn_runner.scan.main import main
    else:
        from cairn_runner.run.main import main
    sys.path.remove(here)
    sys.dont_write_bytecode = usual
    if sys.argv[1] == "wait":
        from cairn_runner.run.main import load_tables

        load_tables()
        for name in sys.argv[2:]:
            __import__(name)
        sys.argv[2:] = json.loads(sys.stdin.buffer.read())
    main(sys.argv[2], sys.argv[3])
