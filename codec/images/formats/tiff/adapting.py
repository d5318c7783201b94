"""Keeps a TIFF's descriptions true of one frame, or of a reduced picture; or drops them."""

import os
from collections.abc import Callable
from functools import partial

from ....samples.layout import Layout
from ...losses import listed, lose, note
from ...metadata import KINDS, Metadata
from ...tiff_directory import Directory, entry_directory
from . import geo, imagej, tags
from .ome import Ome
from .storage import Storage

Change = Callable[[bytes, list[str]], bytes | None]
"""Takes an entry, and a list for the parts of it that have to go. `ValueError` drops it all."""


def for_frame(metadata: Metadata, layout: Layout, index: int) -> Metadata:
    storage = Storage.of(layout, entry_directory(metadata, "tiff_form"))
    planes = layout.frames // storage.pages if layout.frames > storage.pages else 1
    page, band = divmod(index, planes)

    def of_geo(block: bytes, _: list[str]) -> bytes | None:
        directory = Directory.from_block(block)
        if planes > 1:
            geo.keep_band(directory, band if planes == storage.bands else None)
        return directory.to_block()

    def of_ome(xml: bytes, lost: list[str]) -> bytes:
        if planes > 1:
            raise ValueError("it describes whole pages")
        ome = Ome(xml)
        ome.keep_one_page(page)
        lost += ome.drop_regions()
        return ome.to_bytes()

    changes: dict[str, Change] = {
        "geo": of_geo,
        "ome": of_ome,
        "imagej": partial(_of_imagej, imagej.keep_one_frame),
    }
    return _changed(metadata, changes, "one frame")


def reduced(metadata: Metadata, scale: int) -> Metadata:
    def of_geo(block: bytes, lost: list[str]) -> bytes | None:
        directory = Directory.from_block(block)
        geo.reduce(directory, scale)
        lost += ["GDAL's statistics"] * geo.drop_statistics(directory)
        return directory.to_block()

    def of_ome(xml: bytes, lost: list[str]) -> bytes:
        ome = Ome(xml)
        ome.reduce(scale)
        lost += ome.drop_regions()
        return ome.to_bytes()

    def of_other_tags(block: bytes, lost: list[str]) -> bytes | None:
        directory = Directory.from_block(block)
        lost += [f"the tag {tag}" for tag in sorted(directory.fields.keys() - tags.OF_ANY_SIZE)]
        return directory.only(tags.OF_ANY_SIZE).to_block()

    form = entry_directory(metadata, "tiff_form")
    if form.number(tags.PHOTOMETRIC) == tags.PALETTE and "imagej" not in metadata.extras:
        note("the samples index a palette: where classes meet, their mean may name another class")
    changes: dict[str, Change] = {
        "geo": of_geo,
        "ome": of_ome,
        "imagej": partial(_of_imagej, partial(imagej.reduce, scale=scale)),
        "mask": lambda entry, _: geo.reduced_mask(entry, scale),
        "tiff": of_other_tags,
    }
    return _changed(metadata, changes, "a reduced picture")


def renamed(metadata: Metadata, name: str) -> Metadata:
    """The files of an OME set name each other. They are taken to get the same suffix as this."""
    try:
        ome = Ome(metadata.extras["ome"])
    except ValueError:
        return metadata
    stem, suffix = os.path.splitext(name)
    links = [(element, key, element.attrib[key], is_own) for element, key, is_own in ome.links()]
    for element, key, old, is_own in links:
        old_stem, old_suffix = os.path.splitext(old)
        if is_own or old_suffix.lower() in (".tif", ".tiff"):
            element.set(key, (stem if is_own else old_stem) + suffix)
    others = dict.fromkeys(element.attrib[key] for element, key, _, is_own in links if not is_own)
    known_as = next((os.path.splitext(old)[0] for *_, old, is_own in links if is_own), stem)
    if others and known_as != stem:
        lose(f"the rest of its OME set will not find it unless it is named {known_as}{suffix}")
    is_changed = any(element.attrib[key] != old for element, key, old, _ in links)
    if others and (is_changed or not all(each.endswith(suffix) for each in others)):
        note(f"it is one of an OME set, and needs these beside it: {listed(list(others))}")
    return metadata.with_extras({"ome": ome.to_bytes()}) if is_changed else metadata


def fitted(metadata: Metadata, layout: Layout, storage: Storage) -> Metadata:
    """Without what describes other pages than these."""

    def kept(entry: bytes, fits: bool) -> bytes:
        if not fits:
            raise ValueError("it describes other pages")
        return entry

    def of_geo(block: bytes, lost: list[str]) -> bytes | None:
        directory = Directory.from_block(block)
        if geo.bands_described(directory) <= storage.samples:
            return block
        geo.keep_band(directory, None)
        lost.append("what GDAL says of each band")
        return directory.to_block()

    def of_mask(entry: bytes, _: list[str]) -> bytes:
        rows, width = geo.mask_rows(entry)
        return kept(entry, (1, len(rows), width) == (storage.pages, storage.height, storage.width))

    pages = storage.pages
    changes: dict[str, Change] = {
        "geo": of_geo,
        "ome": lambda xml, _: kept(
            xml, Ome(xml).fits(pages, storage.height, storage.width, layout.dtype)
        ),
        "imagej": lambda block, _: kept(
            block, imagej.fits(Directory.from_block(block), pages, storage.samples)
        ),
        "mask": of_mask,
    }
    return _changed(metadata, changes, "these pages")


def _of_imagej(
    change: Callable[[Directory], list[str]], block: bytes, lost: list[str]
) -> bytes | None:
    directory = Directory.from_block(block)
    lost += change(directory)
    return directory.to_block()


def _changed(metadata: Metadata, changes: dict[str, Change], subject: str) -> Metadata:
    entries: dict[str, bytes | None] = {}
    lost: list[str] = []
    for name, change in changes.items():
        if entry := metadata.extras.get(name):
            try:
                entries[name] = change(entry, lost)
            except (ValueError, OverflowError, RecursionError):
                entries[name] = None
                lost.append(KINDS[name].label)
    if lost:
        lose(f"left out, since it would not be true of {subject}: {listed(lost)}")
    return metadata.with_extras(entries)
