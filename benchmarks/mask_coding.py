"""The single-mask payload beside zstandard at level 19 on the same mask and values.

python -m benchmarks.mask_coding [--every 4]
"""

import argparse

import numpy as np
import pdec
import zstandard
from pdec.masks.methods import METHODS
from pdec.models.paper_options import DEFAULT_LEVELS
from pdec.models.single_mask.quantiser import Quantiser
from pdec.samples.geometry import Pixels

from .common import MODES, corpus, load, markdown_table

LEVELS = (DEFAULT_LEVELS, 256)


def packed_size(data: np.ndarray) -> int:
    return len(zstandard.compress(data.tobytes(), 19))


def savings(image: Pixels, method: str) -> list[float]:
    """zstandard gets the mask at 8 pixels a byte, and the values in the better of two orders."""
    mask = pdec.select_mask(image, method=method)
    saved = []
    for levels in LEVELS:
        indices = Quantiser.spanning([image[mask]], levels).indices(image[mask]).astype(np.uint8)
        rival = packed_size(np.packbits(mask)) + min(packed_size(indices), packed_size(indices.T))
        # The streams do not depend on the PDE, so the quickest will do.
        data = pdec.encode(image, mask=mask, pde="stationary", levels=levels)
        saved.append(1 - (len(data) - pdec.info(data)["parts"]["container"]) / rival)
    return saved


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--every", type=int, default=4, help="take every n-th Kodak image")
    paths = corpus("kodak")[:: parser.parse_args().every]
    images = [[load(path, mode) for path in paths] for mode in MODES.values()]
    rows = []
    for method in METHODS:
        means = [np.mean([savings(image, method) for image in kind], axis=0) for kind in images]
        rows.append([f"`{method}`", *(f"{saving:.1%}" for saving in np.ravel(means))])
    head = ["mask", *(f"{mode}, {levels} levels" for mode in MODES for levels in LEVELS)]
    report = f"Mean saving on {len(paths)} Kodak images:\n\n{markdown_table(head, rows)}\n"
    print(report)


if __name__ == "__main__":
    main()
