"""What other tools make of the noisy pictures: `python -m benchmarks.noise_rivals`.

The results do not depend on pdec, so they are kept in `results/noise_rivals.json` and only the
missing ones are computed. The BM3D rows need `pip install bm3d`, which is for non-commercial use.
"""

import json
import time
from collections.abc import Iterable
from functools import cache
from importlib.util import find_spec
from typing import Any

from pdec.report.peers import PEERS, decode_peer, encode_peer
from PIL import Image

from training.noise.synthetic import as_samples

from .common import MODES, RESULTS, psnr
from .noise_inputs import SIGMAS, Pair, camera_pairs, gaussian_pairs

STORE = RESULTS / "noise_rivals.json"
BM3D_SUBSET = tuple(f"kodim{number:02}" for number in range(1, 24, 2))
BM3D_SIGMA = 25
COARSE_STRIDE, FINE_STRIDE = 6, 2
CONTENDER_DB = 0.25

# Above its summit a peer starts to keep the noise, dips, and reaches a plateau on which a climb
# would stall. So every climb starts low, and the plateau is tried apart where it can win: the two
# peers that halve the colour's resolution drop some of the noise even at full quality.
HIGHEST_START = {"JPEG": 24, "JPEG 2000": 54, "WebP": 24, "AVIF": 30}
SUBSAMPLING_PEERS = ("JPEG", "WebP")


def stored() -> dict[str, dict[str, Any]]:
    return json.loads(STORE.read_text()) if STORE.exists() else {"peers": {}, "bm3d": {}}


def store(results: dict[str, dict[str, Any]]) -> None:
    sections = (
        f'"{section}": {{\n'
        + ",\n".join(f'"{name}": {json.dumps(row)}' for name, row in rows.items())
        + "\n}"
        for section, rows in results.items()
    )
    STORE.write_text("{" + ",\n".join(sections) + "}\n")


def through_peer(peer: str, pair: Pair, quality: int) -> tuple[float, float]:
    """Bits a pixel, and PSNR against the clean picture."""
    image = Image.fromarray(pair.noisy)
    data = encode_peer(peer, image, quality)
    bpp = 8 * len(data) / (image.width * image.height)
    return round(bpp, 4), round(psnr(pair.clean, decode_peer(data, image.mode)), 3)


def best_peer(pair: Pair, qualities: dict[str, int]) -> dict[str, Any]:
    """Climbs to each peer's best quality, and leaves it in `qualities` as a hint for the next."""
    qualities.update({peer: min(qualities.get(peer, 0), HIGHEST_START[peer]) for peer in PEERS})

    @cache
    def score(peer: str, quality: int) -> tuple[float, float]:
        return through_peer(peer, pair, quality)

    def climb(peer: str, stride: int) -> float:
        for move in (-stride, stride):
            while 0 <= qualities[peer] + move <= 100:
                if score(peer, qualities[peer] + move)[1] <= score(peer, qualities[peer])[1]:
                    break
                qualities[peer] += move
        return score(peer, qualities[peer])[1]

    rough = {peer: climb(peer, COARSE_STRIDE) for peer in PEERS}
    contenders = [peer for peer in PEERS if rough[peer] > max(rough.values()) - CONTENDER_DB]
    winner = max(contenders, key=lambda peer: climb(peer, FINE_STRIDE))
    finalists = [(winner, qualities[winner]), *((peer, 100) for peer in SUBSAMPLING_PEERS)]
    winner, quality = max(finalists, key=lambda finalist: score(*finalist)[1])
    bpp, decibels = score(winner, quality)
    return {"peer": winner, "quality": quality, "bpp": bpp, "psnr": decibels}


def bm3d_then_avif(pair: Pair) -> dict[str, Any]:
    """BM3D is told the true sigma. AVIF's curve lets the benchmark compare at equal size."""
    import bm3d

    denoise = bm3d.bm3d_rgb if pair.noisy.ndim == 3 else bm3d.bm3d
    profile = bm3d.BM3DProfile()
    profile.num_threads = 1  # with more, the result varies from run to run
    start = time.process_time()
    denoised = as_samples(255 * denoise(pair.noisy / 255, BM3D_SIGMA / 255, profile), pair.clean)
    seconds = time.process_time() - start
    qualities = (25, 40, 55, 70, 85)
    return {
        "psnr": round(psnr(pair.clean, denoised), 3),
        "cpu_seconds": round(seconds, 1),
        "avif": [through_peer("AVIF", pair._replace(noisy=denoised), q) for q in qualities],
    }


def add_best_peers(results: dict[str, dict[str, Any]], pairs: Iterable[Pair]) -> None:
    qualities: dict[str, int] = {}
    for pair in pairs:
        if pair.name not in results["peers"]:
            results["peers"][pair.name] = best_peer(pair, qualities)
            store(results)


def main() -> None:
    results = stored()
    add_best_peers(results, camera_pairs())
    for sigma in SIGMAS:
        for kind in MODES:
            add_best_peers(results, gaussian_pairs(kind, sigma))
    if not find_spec("bm3d"):
        return
    for kind in MODES:
        for pair in gaussian_pairs(kind, BM3D_SIGMA):
            if pair.name.startswith(BM3D_SUBSET) and pair.name not in results["bm3d"]:
                results["bm3d"][pair.name] = bm3d_then_avif(pair)
                store(results)


if __name__ == "__main__":
    main()
