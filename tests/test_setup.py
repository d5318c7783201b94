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
