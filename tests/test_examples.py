"""Runs the examples of the README and the manual, in order, in a folder with a few pictures.

Those are every `python` block, and every line of an `sh` block that calls `pdec`.
"""

import doctest
import os
import re
import shlex
import subprocess
import sys

import numpy as np
import pdec
import pytest
from PIL import Image
from specimens import ROOT, field, photo, with_noise

BLOCK = re.compile(r"^```(sh|python)\n(.*?)^```", re.MULTILINE | re.DOTALL)
CALLS_PDEC = re.compile(r"(^|\| )(\.venv/bin/)?pdec ")


@pytest.mark.parametrize(
    "page", ["README.md", "docs/command-line.md", "docs/api.md", "docs/measured-data.md"]
)
def test_examples(page, cli):
    os.symlink(ROOT / "samples", "samples")
    os.mkdir("photos")
    Image.fromarray(photo(256, 256)).save("photo.png")
    Image.fromarray(with_noise(photo(128, 128), 25)).save("noisy.png")
    Image.fromarray(photo()).save("photos/one.jpg")

    np.save("field.npy", field(6, 40, 50))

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
