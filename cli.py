#!/usr/bin/env python3
"""`python cli.py ...` is `pdec ...`. Without an installed pdec it uses the checkout's `.venv`."""

import os
import sys
from importlib.util import find_spec
from pathlib import Path

VENV = Path(__file__).resolve().parent / ".venv"


def launch() -> int:
    if find_spec("pdec"):
        from pdec.commands import main

        return main()
    python = VENV / "bin" / "python"
    if python.exists() and Path(sys.prefix).resolve() != VENV.resolve():
        os.execv(python, [str(python), __file__, *sys.argv[1:]])
    sys.exit("pdec: error: the kernels are not built; run `make demo` or `pip install -e .` first")


if __name__ == "__main__":
    sys.exit(launch())
