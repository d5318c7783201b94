"""Compiles libpdec, and the kernels: each `*_kernel.py` in `codec/` is Cython in Python syntax."""

import os
import sys
import sysconfig
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, find_packages, setup
from setuptools.command.build_ext import build_ext

SOURCE = Path("codec")
LIBRARY = Path("libpdec")
GENERATED = Path("build/cython")
SHARED_MODULE = "pdec._cython_shared"  # Cython's support code, once and not in every kernel
PLUGIN = "libh5pdec"  # for HDF5, which loads only files that are named like a library
AVX2_MARK = "# pdec: also built for AVX2"
MSVC = sys.platform == "win32"
DEBUG_INFO = "-g" if "-g" in os.environ.get("CFLAGS", "").split() else "-g0"
FLAGS = ["/O2"] if MSVC else ["-O3", DEBUG_INFO, "-fno-math-errno", "-fno-trapping-math"]
LIBRARY_FLAGS = ["/std:c11"] if MSVC else ["-std=c11", "-ffp-contract=off", "-fvisibility=hidden"]
INCLUDES = [str(folder) for folder in (SOURCE, LIBRARY / "include", LIBRARY / "src")]
MACROS: list[tuple[str, str | None]] = [("PDEC_WITH_WRITERS", None), ("PDEC_WITHOUT_ZSTD", None)]
DIRECTIVES = {
    "language_level": 3,
    "boundscheck": False,
    "wraparound": False,
    "initializedcheck": False,
    "cdivision": True,
}


def avx2_flags(platform: str, architectures: str) -> list[str]:
    """By what is built for, not by what it is built on. Empty where there is no AVX2."""
    if platform.startswith("macosx"):  # one call of the compiler may build for ARM as well
        has_x86 = any(name in (architectures or platform) for name in ("x86_64", "universal2"))
        return ["-Xarch_x86_64", "-mavx2", "-Xarch_x86_64", "-mfma"] * has_x86
    if platform == "win-amd64":
        return ["/arch:AVX2"]
    return ["-mavx2", "-mfma"] * platform.endswith(("x86_64", "amd64"))


class BuildWithLibrary(build_ext):
    """libpdec is a static library, of which each kernel takes what it calls."""

    def build_extensions(self) -> None:
        def compiled(source: Path) -> str:
            arguments = self.build_temp, MACROS, INCLUDES
            flags = FLAGS + LIBRARY_FLAGS
            return self.compiler.compile([str(source)], *arguments, extra_postargs=flags)[0]

        first, *others = sorted((LIBRARY / "src").rglob("*.c"))
        objects = [compiled(first)]  # MSVC sets itself up in its first call
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            objects += pool.map(compiled, others)
        Path(self.compiler.library_filename("pdec", output_dir=self.build_temp)).unlink(True)
        self.compiler.create_static_lib(objects, "pdec", self.build_temp)
        self.compiler.add_library_dir(self.build_temp)
        super().build_extensions()

    def get_ext_filename(self, fullname: str) -> str:
        if fullname.endswith(PLUGIN):
            return os.path.join(*fullname.split(".")) + (".dll" if MSVC else ".so")
        return super().get_ext_filename(fullname)

    def get_export_symbols(self, ext: Extension) -> list[str]:
        return [] if ext.name.endswith(PLUGIN) else super().get_export_symbols(ext)


def hdf5_plugin() -> Extension:
    """Built like a module, but it needs nothing of Python."""
    return Extension(
        f"pdec.hdf5.{PLUGIN}",
        sorted(map(str, LIBRARY.glob("hdf5/*.c"))),
        include_dirs=INCLUDES,
        define_macros=[*MACROS, ("PDEC_EXPORTS", None)],
        libraries=["pdec"] if MSVC else ["pdec", "m", "dl"],
        depends=list(map(str, LIBRARY.rglob("*.[ch]"))),
        extra_compile_args=FLAGS + LIBRARY_FLAGS,
    )


def extension(module: str, source: Path, flags: list[str]) -> Extension:
    calls_library = "native.libpdec" in source.read_text(encoding="utf-8")
    needed = [*SOURCE.rglob("*.h"), *LIBRARY.rglob("*.[ch]" if calls_library else "*.h")]
    return Extension(
        module,
        [str(source)],
        include_dirs=INCLUDES,
        define_macros=MACROS,
        libraries=["pdec"],
        depends=list(map(str, needed)),
        extra_compile_args=flags,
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
    avx2 = avx2_flags(sysconfig.get_platform(), os.environ.get("ARCHFLAGS", ""))
    for source in sources:
        module = ".".join(("pdec", *source.with_suffix("").parts[1:]))
        extensions.append(extension(module, source, FLAGS))
        if avx2 and AVX2_MARK in source.read_text(encoding="utf-8"):
            extensions.append(extension(f"{module}_avx2", avx2_twin(source), FLAGS + avx2))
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
        ext_modules=[*kernels(sources), hdf5_plugin()],
        cmdclass={"build_ext": BuildWithLibrary},
        options={"build_ext": {"parallel": os.cpu_count()}},
    )


if __name__ == "__main__":
    build(sorted(SOURCE.rglob("*_kernel.py")))
