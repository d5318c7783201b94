"""OME-XML: which planes it describes, and its adaptation to fewer or larger pixels."""

import math
import re
from collections.abc import Iterable
from xml.etree.ElementTree import Element, TreeBuilder, tostring
from xml.parsers import expat

import numpy as np

_NUMPY_TYPES = {"float": "float32", "double": "float64", "bit": "uint8"}
_MAX_TAGS = 1 << 21


def is_description(text: bytes) -> bool:
    return re.search(rb"[/:]OME>\s*$", text[-64:]) is not None


class Ome:
    """Raises `ValueError` wherever the XML is damaged."""

    def __init__(self, xml: bytes) -> None:
        if b"<!DOCTYPE" in xml or b"\0" in xml or xml.count(b"<") > _MAX_TAGS:
            raise ValueError("the OME-XML could swell without bound")
        # A parser that knows no namespaces leaves their prefixes as they are.
        parser, builder = expat.ParserCreate(), TreeBuilder()
        parser.StartElementHandler, parser.EndElementHandler = builder.start, builder.end
        parser.CharacterDataHandler = builder.data
        try:
            parser.Parse(xml, True)
        except (expat.ExpatError, LookupError) as error:
            raise ValueError("the OME-XML is not well formed") from error
        self._root = builder.close()
        self._pixels = [each for image in self._all("Image") for each in _named(image, "Pixels")]

    def to_bytes(self) -> bytes:
        return b'<?xml version="1.0" encoding="UTF-8"?>' + tostring(self._root)

    def fits(self, pages: int, height: int, width: int, dtype: np.dtype) -> bool:
        """Whether it describes just such pages in its own file. It may describe other files too."""
        if not self._pixels:
            return True  # It only names the file that has the metadata.
        local = [(each, self._local_pages(each)) for each in self._pixels]
        return sum(count for _, count in local) == pages and all(
            (_size(each, "Y"), _size(each, "X")) == (height, width) and _type(each) == dtype.name
            for each, count in local
            if count
        )

    def is_one_whole_image(self, pages: int) -> bool:
        """Also that no count in it exceeds `pages`, since tifffile makes lists of such lengths."""
        if len(self._pixels) != 1 or _pages(self._pixels[0]) != pages:
            return False
        steps = [
            (float(each.get("End", "")) - float(each.get("Start", "")))
            / (float(each.get("Step", 1)) or math.nan)
            for each in self._root.iter()
            if each.tag[:-1].endswith("Along") and "Start" in each.attrib
        ]
        return self._local_pages(self._pixels[0]) == pages and all(n <= pages for n in steps)

    @property
    def names_files(self) -> bool:
        return bool(self._all("UUID"))

    def links(self) -> list[tuple[Element, str, bool]]:
        """Each element and attribute that names a file, and whether that file is this one."""
        own = self._root.get("UUID")
        planes = [
            (each, "FileName", (each.text or "").strip() == own) for each in self._all("UUID")
        ]
        masters = [(each, "MetadataFile", False) for each in self._all("BinaryOnly")]
        return [link for link in planes + masters if link[0].get(link[1])]

    def number_pages_in_order(self) -> None:
        """For one whole image, in a file of any name."""
        (pixels,) = self._pixels
        first, *others = _named(pixels, "TiffData")
        first.clear()
        first.attrib = {"IFD": "0", "PlaneCount": str(_pages(pixels))}
        self._remove(others)

    def keep_one_page(self, index: int) -> None:
        if len(self._pixels) != 1 or self._local_pages(self._pixels[0]) != _pages(self._pixels[0]):
            raise ValueError("the OME-XML describes several images or files")
        (pixels,) = self._pixels
        order = pixels.get("DimensionOrder", "")[2:]
        if sorted(order) != sorted("ZCT") or any(self._all(f"ModuloAlong{axis}") for axis in order):
            raise ValueError("the OME-XML has further axes")
        place = {}
        for axis in order:
            index, place[axis] = divmod(index, _pages(pixels, axis))
        for axis in order:
            pixels.set(f"Size{axis}", str(_samples(pixels) if axis == "C" else 1))
        others = [each for n, each in enumerate(_named(pixels, "Channel")) if n != place["C"]]
        for plane in _named(pixels, "Plane"):
            if any(int(plane.get(f"The{axis}", 0)) != place[axis] for axis in order):
                others.append(plane)
            plane.attrib |= {f"The{axis}": "0" for axis in order}
        self._remove(others)
        self.number_pages_in_order()

    def reduce(self, scale: int) -> None:
        for pixels in self._pixels:
            for axis in "XY":
                pixels.set(f"Size{axis}", str(-(-_size(pixels, axis) // scale)))
                if length := pixels.get(f"PhysicalSize{axis}"):
                    pixels.set(f"PhysicalSize{axis}", repr(float(length) * scale))

    def drop_regions(self) -> list[str]:
        """They are drawn in the old pixels, on the old planes. Returns what went."""
        regions = self._all("ROI") + self._all("ROIRef")
        self._remove(regions)
        return ["the OME-XML's regions of interest"] if regions else []

    def _all(self, name: str) -> list[Element]:
        return _named(self._root.iter(), name)

    def _remove(self, elements: list[Element]) -> None:
        gone = set(elements)
        for parent in self._root.iter():
            parent[:] = [child for child in parent if child not in gone]

    def _local_pages(self, pixels: Element) -> int:
        own, count, total = self._root.get("UUID"), 0, _pages(pixels)
        for data in _named(pixels, "TiffData"):
            files = _named(data, "UUID")
            if not (own and files) or (files[0].text or "").strip() == own:
                stated = data.get("PlaneCount") or data.get("NumPlanes")
                count += abs(int(stated or "IFD" in data.attrib)) or total
        return count


def _named(elements: Iterable[Element], name: str) -> list[Element]:
    return [each for each in elements if each.tag.rpartition(":")[2] == name]


def _size(pixels: Element, axis: str) -> int:
    size = int(pixels.get(f"Size{axis}", 0))
    if size < 1:
        raise ValueError("the OME-XML describes an empty image")
    return size


def _samples(pixels: Element) -> int:
    channels = _named(pixels, "Channel")
    return max(int(channels[0].get("SamplesPerPixel", 1)), 1) if channels else 1


def _pages(pixels: Element, axes: str = "ZCT") -> int:
    sizes = (_size(pixels, axis) // (_samples(pixels) if axis == "C" else 1) for axis in axes)
    return max(math.prod(sizes), 1)


def _type(pixels: Element) -> str:
    name = pixels.get("Type", pixels.get("PixelType", "")).lower()
    return _NUMPY_TYPES.get(name, name)
