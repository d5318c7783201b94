"""Adds to tests/golden/ a file, and its pixels, for each specimen that has none.

It never overwrites: a golden file that no longer decodes as it did is a bug in the decoder.
"""

import sys
from pathlib import Path

import numpy as np

TESTS = Path(__file__).resolve().parent.parent
sys.path.insert(0, str(TESTS / "support"))

import pdec  # noqa: E402
from large_specimens import LARGE, digest  # noqa: E402
from specimens import ALL, specimen  # noqa: E402


def write_golden(folder):
    folder.mkdir(exist_ok=True)
    for name in ALL:
        file, pixels = folder / f"{name}.pdec", folder / f"{name}.npz"
        if file.exists() or pixels.exists():
            print(f"kept   {file.name}")
            continue
        data = specimen(name)
        np.savez_compressed(pixels, pixels=pdec.decode(data))
        file.write_bytes(data)
        print(f"wrote  {file.name}")
    (folder / "large").mkdir(exist_ok=True)
    for name, make in LARGE.items():
        if not (file := folder / "large" / f"{name}.pdec").exists():
            file.write_bytes(make())
            file.with_suffix(".txt").write_text(f"{digest(pdec.decode(file.read_bytes()))}\n")
            print(f"wrote  {file.name}")


if __name__ == "__main__":
    write_golden(Path(sys.argv[1]) if len(sys.argv) > 1 else TESTS / "golden")
