"""Compiles the kernels: every `*_kernel.py` under `codec/` is Cython in pure-Python syntax."""

import os
import platform
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, find_packages, setup

SOURCE = Path("codec")
GENERATED = Path("build/cython")
SHARED_MODULE = "pdec._cython_shared"  # Cython's support code, once and not in every kernel
AVX2_MARK = "# pdec: also built for AVX2"
MSVC = sys.platform == "win32"
X86 = platform.machine().lower() in ("x86_64", "amd64")
DEBUG_INFO = "-g" if "-g" in os.environ.get("CFLAGS", "").split() else "-g0"
FLAGS = ["/O2"] if MSVC else ["-O3", DEBUG_INFO, "-fno-math-errno", "-fno-trapping-math"]
AVX2_FLAGS = ["/arch:AVX2"] if MSVC else ["-mavx2", "-mfma"]
DIRECTIVES = {
    "language_level": 3,
    "boundscheck": False,
    "wraparound": False,
    "initializedcheck": False,
    "cdivision": True,
}


def extension(module: str, source: Path, flags: list[str]) -> Extension:
    headers = [str(header) for header in SOURCE.rglob("*.h")]
    return Extension(
        module, [str(source)], include_dirs=[str(SOURCE)], depends=headers, extra_compile_args=flags
    )


def avx2_twin(source: Path) -> Path:
    """A copy of a kernel under a second name, since a compiled module carries its name."""
    twin = GENERATED / f"{'_'.join(source.with_suffix('').parts[1:])}_avx2.py"
    if not twin.exists() or twin.read_bytes() != source.read_bytes():
        twin.parent.mkdir(parents=True, exist_ok=True)
        twin.write_bytes(source.read_bytes())
    return twin


def kernels(sources: list[Path]) -> list[Extension]:
    extensions = [Extension(SHARED_MODULE, [], extra_compile_args=FLAGS)]
    for source in sources:
        module = ".".join(("pdec", *source.with_suffix("").parts[1:]))
        extensions.append(extension(module, source, FLAGS))
        if X86 and AVX2_MARK in source.read_text(encoding="utf-8"):
            extensions.append(extension(f"{module}_avx2", avx2_twin(source), FLAGS + AVX2_FLAGS))
    return list(
        cythonize(
            extensions,
            build_dir=str(GENERATED),
            include_path=["."],
            compiler_directives=DIRECTIVES,
            shared_utility_qualified_name=SHARED_MODULE,
        )
    )


def build(sources: list[Path]) -> None:
    setup(
        package_dir={"pdec": str(SOURCE)},
        packages=["pdec", *(f"pdec.{name}" for name in find_packages(str(SOURCE)))],
        ext_modules=kernels(sources),
        options={"build_ext": {"parallel": os.cpu_count()}},
    )


if __name__ == "__main__":
    build(sorted(SOURCE.rglob("*_kernel.py")))
