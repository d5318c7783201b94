"""The pictures in the folder that `PDEC_CORPUS` names."""

import os
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image


def corpus(folder: str, pattern: str = "*.png") -> list[Path]:
    root = os.environ.get("PDEC_CORPUS")
    paths = sorted((Path(root) / folder).glob(pattern)) if root else []
    if not paths:
        raise SystemExit(f"set PDEC_CORPUS to a folder that holds {folder}/{pattern}")
    return paths


def load(path: Path, mode: str) -> NDArray[np.uint8]:
    with Image.open(path) as image:
        return np.asarray(image.convert(mode))
