"""Sorts a page's tags into the entries of `Metadata`, and accounts for those that fit none."""

import json
from typing import Any

import tifffile

from ....container.limits import MAX_METADATA_BYTES
from ...losses import Ledger
from ...metadata import Metadata, as_density
from ...tiff_directory import REPEATED, Directory, Field
from .. import photoshop
from . import imagej, ome, tags

_ROOM_FOR_OTHER_TAGS = MAX_METADATA_BYTES // 2
_OF_EACH_PAGE = {tags.X_RESOLUTION, tags.Y_RESOLUTION, tags.RESOLUTION_UNIT, tags.ORIENTATION}
_SHAPE_KEYS = ("shape", "axes", "truncated")


def metadata_of(page: Directory, converted: bool, ledger: Ledger) -> Metadata:
    """`converted` says that the picture's samples are not the page's."""
    exif, others = page.only(tags.DESCRIPTIVE - {tags.DESCRIPTION}), Directory(order=page.order)
    exif.children = page.children
    if page.text(tags.SOFTWARE) == b"tifffile.py":  # It made the pages, not the picture.
        del exif.fields[tags.SOFTWARE]
    tags.note_moved_maker_note(exif)
    calibration, xml = page.only(tags.IMAGEJ - {tags.DESCRIPTION}), None
    for tag in page.fields.keys() & tags.DESCRIPTIONS:
        text = page.text(tag)
        if ome.is_description(text):
            xml = text
        elif imagej.is_description(text):
            calibration.fields[tags.DESCRIPTION] = page.fields[tag]
        elif (remarks := _beside_the_shape(text)) is not None:
            if remarks:
                others.fields[tags.DESCRIPTION] = Field.of_text(json.dumps(remarks).encode())
        elif exif.fields.setdefault(tags.DESCRIPTION, page.fields[tag]) != page.fields[tag]:
            ledger.enter("a second description", strippable=True)
    room = _ROOM_FOR_OTHER_TAGS
    for tag in sorted(
        page.fields.keys() - tags.OWN_ENTRIES - tags.DESCRIPTIVE - {*tags.DESCRIPTIONS}
    ):
        value = page.fields[tag]
        stale = converted and tag in tags.SAMPLE_RANGES
        if tags.can_move(tag, value) and len(value.data) <= room and not stale:
            others.fields[tag] = value
            room -= len(value.data)
        else:
            ledger.enter(_named(tag), strippable=True)
    for tag in page.unreadable_tags():
        ledger.enter(f"{_named(tag)}, which cannot be read")
    resources = page.data(tags.PHOTOSHOP)
    if page.data(tags.IPTC) and photoshop.iptc_among(resources) is None:
        resources += photoshop.as_resource(page.data(tags.IPTC))
    return Metadata(
        icc=page.data(tags.ICC) or None,
        exif=exif.to_block(),
        xmp=page.data(tags.XMP) or None,
        **_resolution(page, calibrated=bool(calibration.fields)),
    ).with_extras(
        {
            "tiff": others.to_block(),
            "iptc": resources,
            "geo": page.only(tags.GEO).to_block(),
            "ome": xml,
            "imagej": calibration.to_block(),
        }
    )


def differences(page: Directory, first: Directory, keeps_palette: bool) -> set[str]:
    """What a later page says that the first does not."""
    spent = tags.STORAGE - _OF_EACH_PAGE - ({tags.COLOUR_MAP} if keeps_palette else set())
    said = {first.fields[tag] for tag in tags.DESCRIPTIONS if tag in first.fields}
    own = [
        tag
        for tag, value in page.fields.items()
        if tag not in spent
        and value != first.fields.get(tag)
        and not (tag in tags.DESCRIPTIONS and (value in said or _is_shape(page.text(tag))))
    ]
    for tag, child in page.children.items():
        if child.fields != first.children.get(tag, Directory()).fields:
            own.append(tag)
    return {f"{_named(tag)} of later pages" for tag in own + page.unreadable_tags()}


def _is_shape(text: bytes) -> bool:
    return _beside_the_shape(text) == {}


def _beside_the_shape(text: bytes) -> dict[str, Any] | None:
    """What else tifffile's own description holds; None for any other text."""
    if text.startswith(b"shape=("):
        return {}
    content = tags.json_object(text)
    if "shape" not in content:
        return None
    return {key: value for key, value in content.items() if key not in _SHAPE_KEYS}


def _resolution(page: Directory, calibrated: bool) -> dict[str, Any]:
    unit = page.number(tags.RESOLUTION_UNIT, tags.INCH)
    fractions = ([*page.numbers(tag), 1][:2] for tag in (tags.X_RESOLUTION, tags.Y_RESOLUTION))
    density = as_density(
        (numerator / denominator for numerator, denominator in fractions),
        tags.CENTIMETRES_AN_INCH if unit == tags.CENTIMETRE else 1,
    )
    if unit in (tags.INCH, tags.CENTIMETRE):
        return {"dpi": density}
    return {"aspect": density if calibrated or density != (1, 1) else None}


def _named(tag: int) -> str:
    name = tifffile.TIFF.TAGS.get(tag % REPEATED, None)
    return f"the tag {tag % REPEATED}" + (f" ({name})" if name else "")
