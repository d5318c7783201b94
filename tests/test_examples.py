"""Runs the examples of the README and the manual, in order, in a folder with a few pictures.

Those are every `python` block, and every line of an `sh` block that calls `pdec`.
The C and JavaScript examples run once `make lib` and `make web` have built what they need.
"""

import doctest
import os
import re
import shlex
import shutil
import subprocess
import sys

import numpy as np
import pdec
import pytest
import tifffile
import xarray
from PIL import Image
from specimens import ROOT, field, photo, with_noise

BLOCK = re.compile(r"^```(sh|python)\n(.*?)^```", re.MULTILINE | re.DOTALL)
CALLS_PDEC = re.compile(r"(^|\| )(\.venv/bin/)?pdec ")


PAGES = (
    *("choosing", "command-line", "api", "images", "noise", "lossless", "depth-and-screenshots"),
    *("measured-data", "error-bounds", "noise-bound", "throughput", "paper"),
)


@pytest.mark.parametrize("page", ["README.md", *(f"docs/{page}.md" for page in PAGES)])
def test_examples(page, cli):
    os.symlink(ROOT / "samples", "samples")
    os.mkdir("photos")
    Image.fromarray(photo(256, 256)).save("photo.png")
    Image.fromarray(with_noise(photo(128, 128), 25)).save("noisy.png")
    Image.fromarray(photo(128, 128)).save("clean.png")
    Image.fromarray(photo()).save("photos/one.jpg")
    steps = (np.add.outer(np.arange(64) // 20, np.arange(96) // 25) * 40).astype("u1")
    Image.fromarray(steps).save("depth.png")
    Image.fromarray(steps).convert("RGB").save("screenshot.png")

    np.save("field.npy", field(6, 40, 50))
    xarray.Dataset({"t": (("z", "y", "x"), field(6, 40, 50))}).to_netcdf("weather.nc")
    tifffile.imwrite("cells.tif", np.random.default_rng(0).poisson(400, (5, 96, 96)).astype("u2"))

    examples, namespace = 0, {}
    for language, code in BLOCK.findall((ROOT / page).read_text(encoding="utf-8")):
        if language == "python":
            exec(compile(code, page, "exec"), namespace)
            examples += 1
            continue
        for line in filter(CALLS_PDEC.search, code.splitlines()):
            run_line(line.replace(".venv/bin/", ""), cli)
            examples += 1
    assert examples


def run_line(line, cli):
    words = shlex.split(line, comments=True)
    if {"|", "<", ">"}.isdisjoint(words):
        result = cli(*words[1:])
        assert result.status == 0, f"{line}\n{result.err}"
    else:
        script = f'pdec() {{ {shlex.quote(sys.executable)} -m pdec "$@"; }}\n{line}'
        subprocess.run(["bash", "-o", "pipefail", "-c", script], check=True)


def blocks(page, language):
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.MULTILINE | re.DOTALL)


@pytest.mark.skipif(not (ROOT / "build/lib/pdec2npy").exists(), reason="`make lib` builds it")
@pytest.mark.skipif(not shutil.which("pkg-config"), reason="needs pkg-config")
def test_the_c_example(tmp_path):
    (tmp_path / "main.c").write_text(*blocks("c-library.md", "c"))
    script = f"""
        cmake --install {shlex.quote(str(ROOT / "build/lib"))} --prefix "$PWD" >/dev/null
        export PKG_CONFIG_PATH=$(dirname "$(find "$PWD" -name pdec.pc)")
        cc -Wall -Werror main.c $(pkg-config --cflags --libs pdec)
        LD_LIBRARY_PATH=$PKG_CONFIG_PATH/.. ./a.out
    """
    data = pdec.encode(photo(20, 30))
    assert subprocess.check_output(["sh", "-ec", script], input=data, cwd=tmp_path) == (
        b"YXS, 1800 bytes\n"
    )


@pytest.mark.skipif(not (ROOT / "web/dist/pdec.js").exists(), reason="`make web` builds it")
def test_the_javascript_examples(tmp_path):
    (modules := tmp_path / "node_modules").mkdir()
    os.symlink(ROOT / "web", modules / "pdec")
    os.symlink(ROOT / "web/node_modules/zarrita", modules / "zarrita")
    (tmp_path / "field.pdec").write_bytes(pdec.encode(field(6, 40, 50), max_error=0.01))
    (tmp_path / "main.mjs").write_text("".join(blocks("javascript.md", "js")))
    assert "float32 [ 40, 50 ]" in subprocess.check_output(
        ["node", "main.mjs"], cwd=tmp_path, text=True
    )


def test_the_package_docstring():
    result = doctest.testmod(pdec)
    assert result.attempted and not result.failed


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize(
    "page", [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")], ids=lambda p: p.name
)
def test_links(page):
    prose = re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    for name, anchor in re.findall(r"\]\((?!http)([^)#\s]*)#?([^)\s]*)\)", prose):
        target = page.parent / name if name else page
        assert target.exists() and (not anchor or anchor in anchors(target)), (name, anchor)
