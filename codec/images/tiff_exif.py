"""In a TIFF file, EXIF is not a block of its own: its tags stand among those of the pixels."""

from typing import Any

from .losses import lose
from .metadata import EXIF_PREFIX
from .tiff_directory import EXIF, GPS, INTEROPERABILITY, Directory

DESCRIPTIVE = frozenset(
    {269, 270, 271, 272, 305, 306, 315, 316, 18246, 33432, *range(40091, 40096)}
)
"""The document's name and description, the camera, software, date, artist, computer, rating and
copyright, and Windows's title and keywords."""

_DESCRIPTION, _SOFTWARE, _MAKER_NOTE = 270, 305, 37500
_LAYOUT_DESCRIPTIONS = (b'{"shape":', b"ImageJ=", b"<?xml")
"""These describe the source's pages, and would mislead a reader of any other file."""
_MOVABLE_MAKER_NOTES = (b"Nikon\0\2", b"OLYMPUS\0", b"OM SYSTEM", b"FUJIFILM", b"Apple iOS")


def note_moved_maker_note(directory: Directory) -> None:
    """Most makers count offsets from the file's start, and keep it secret where they stand."""
    maker_note = directory.children.get(EXIF, Directory()).data(_MAKER_NOTE)
    if maker_note and not maker_note.startswith(_MOVABLE_MAKER_NOTES):
        lose(
            "EXIF's maker note has moved between TIFF and another form: its bytes are the same, "
            "but offsets within it may no longer hold",
            strippable=True,
        )


def exif_block(source: Any) -> bytes | None:
    """The descriptive tags in Pillow's `Exif` of a TIFF, unless they only name the software."""
    try:
        tags = _as_bytes({tag: source[tag] for tag in DESCRIPTIVE if tag in source})
        if tags.get(_DESCRIPTION, b"").startswith(_LAYOUT_DESCRIPTIONS):
            del tags[_DESCRIPTION]
        for tag in (EXIF, GPS):
            if entries := source.get_ifd(tag):
                tags[tag] = _as_bytes(entries)
        if INTEROPERABILITY in tags.get(EXIF, ()):
            tags[EXIF][INTEROPERABILITY] = _as_bytes(source.get_ifd(INTEROPERABILITY))
        if not tags.keys() - {_SOFTWARE}:
            return None
        exif = type(source)()
        exif.update(tags)
        return exif.tobytes().removeprefix(EXIF_PREFIX)
    except Exception:
        lose("the TIFF's EXIF tags cannot be read and were left out", strippable=True)
        return None


def _as_bytes(tags: dict[int, Any]) -> dict[int, Any]:
    """Pillow reads text as Latin-1, but writes only its ASCII. It leaves bytes alone."""
    return {
        tag: _encoded(value) if isinstance(value, str) and _is_text(tag, value) else value
        for tag, value in tags.items()
    }


def _is_text(tag: int, value: str) -> bool:
    return tag in DESCRIPTIVE or not value.isascii()


def _encoded(text: str) -> bytes:
    return text.encode("latin-1" if max(text, default="") <= "\xff" else "utf-8")
