import json
import re
from pathlib import Path

import pdec
import pytest

import setup


@pytest.mark.parametrize(
    ("platform", "architectures", "flags"),
    [
        ("linux-x86_64", "", "-mavx2 -mfma"),
        ("linux-aarch64", "", ""),
        ("win-amd64", "", "/arch:AVX2"),
        ("win-arm64", "", ""),
        ("macosx-11.0-arm64", "", ""),
        ("macosx-10.9-x86_64", "-arch arm64", ""),
        ("macosx-10.9-universal2", "", "-Xarch_x86_64 -mavx2 -Xarch_x86_64 -mfma"),
        (
            "macosx-11.0-arm64",
            "-arch arm64 -arch x86_64",
            "-Xarch_x86_64 -mavx2 -Xarch_x86_64 -mfma",
        ),
    ],
)
def test_only_code_for_x86_gets_the_avx2_flags(platform, architectures, flags):
    assert setup.avx2_flags(platform, architectures) == flags.split()


def test_every_part_states_the_same_version():
    root, version = Path(__file__).parent.parent, pdec.__version__
    assert f"project(pdec VERSION {version} " in (root / "libpdec/CMakeLists.txt").read_text()
    assert json.loads((root / "web/package.json").read_text())["version"] == version
    changes = (root / "CHANGELOG.md").read_text(encoding="utf-8")
    assert re.findall(r"^## (\S+)", changes, re.MULTILINE)[0] == version.removesuffix(".0")
