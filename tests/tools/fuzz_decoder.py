"""The atheris harness, which `make fuzz` runs. Takes libFuzzer's arguments.

With `--seed FOLDER` it writes the first inputs there instead.
"""

import sys
from importlib import import_module
from pathlib import Path

import atheris

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "support"))

with atheris.instrument_imports(include=["pdec"]):
    import pdec.api.decoding
    from hostile import recipes_of, try_recipe
    from pdec.models.table import MODELS

    for model in MODELS:
        import_module(f"pdec.models.{model.decoder_module}")  # here, so that it is instrumented


def write_seeds(folder):
    from golden_files import MUTATED

    folder.mkdir(parents=True, exist_ok=True)
    for path in MUTATED:
        for index, recipe in enumerate(recipes_of(path.read_bytes())):
            (folder / f"{path.stem}-{index}").write_bytes(recipe)


if __name__ == "__main__":
    if sys.argv[1:2] == ["--seed"]:
        write_seeds(Path(sys.argv[2]))
    else:
        print(f"fuzzing {Path(pdec.__file__).parent}", file=sys.stderr)
        atheris.Setup(sys.argv, try_recipe)
        atheris.Fuzz()
