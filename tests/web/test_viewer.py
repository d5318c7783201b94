"""The viewer in headless Chromium. `viewer.mjs` does the clicking."""

import shutil
import subprocess

import numpy as np
import pdec
import pytest
from edge_scenes import scene
from golden_files import GOLDEN
from PIL import Image
from specimens import ROOT, photo, weather, with_chunks, with_gaps

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")


@pytest.mark.skipif(not (ROOT / "web/dist/viewer.html").exists(), reason="`make web` builds it")
@pytest.mark.skipif(not CHROMIUM, reason="needs Chromium")
def test_a_visit(tmp_path):
    picture = pdec.encode(photo(90, 120), effort=7)
    stack = pdec.encode(with_gaps(weather(6, 60, 90), np.nan), max_error=0.1)
    files = {
        "photo": picture,
        "stack": stack,
        "depth": pdec.encode(scene(120, 160, 16), method="edges"),
        "markup": with_chunks(stack, errs=b'{"<b>bold</b>":"<img src=x>"}'),
        "damaged": picture[:99] + b"?" + picture[100:],
        "slow": (GOLDEN / "large" / "tiles-learned-blocks.pdec").read_bytes(),
    }
    for name, data in files.items():
        (tmp_path / f"{name}.pdec").write_bytes(data)
    command = ["node", ROOT / "tests/web/viewer.mjs", CHROMIUM, tmp_path]
    result = subprocess.run(command, capture_output=True, text=True, timeout=300)
    assert result.returncode == 0, result.stderr

    frame = pdec.decode(stack, frame=3)
    place, value = result.stdout.split(":")
    assert (place, float(value)) == ("x 46, y 30", pytest.approx(frame[30, 46], rel=1e-6))
    saved = np.asarray(Image.open(tmp_path / "photo.png").convert("RGB"))
    assert np.array_equal(saved, pdec.decode(picture))
    grey, alpha = np.moveaxis(np.asarray(Image.open(tmp_path / "stack.png").convert("LA")), 2, 0)
    assert np.array_equal(alpha == 0, np.isnan(frame))
    assert np.nanmax(np.abs(grey - ((frame + 20) * 255 / 50).clip(0, 255))) <= 0.51
