import ast
from collections import Counter
from pathlib import Path

PACKAGE = Path(__file__).parent.parent / "codec"
IN_EVERY_MODEL = {"Header", "Encoder", "Decoder"}
IN_EVERY_PLUGIN = {"Pdec"}


def test_no_class_name_stands_twice():
    names = Counter(
        node.name
        for path in PACKAGE.rglob("*.py")
        for node in ast.parse(path.read_text(encoding="utf-8")).body
        if isinstance(node, ast.ClassDef)
    )
    assert {name for name in names if names[name] > 1} <= IN_EVERY_MODEL | IN_EVERY_PLUGIN
