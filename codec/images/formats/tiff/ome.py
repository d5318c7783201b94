"""OME-XML: which planes it describes, and its adaptation to fewer or larger pixels."""

import math
import re
from typing import Any
from xml.dom import minidom
from xml.parsers.expat import ExpatError

import numpy as np

_FLOAT_TYPES = {"float": "float32", "double": "float64", "bit": "uint8"}


def is_description(text: bytes) -> bool:
    return re.search(rb"[/:]OME>\s*$", text[-64:]) is not None


class Ome:
    """Raises `ValueError` wherever the XML is damaged."""

    def __init__(self, xml: bytes) -> None:
        if b"<!DOCTYPE" in xml or b"\0" in xml:  # Entities could swell it without bound.
            raise ValueError("the OME-XML declares a document type")
        try:
            self._document = minidom.parseString(xml)
            self._pixels = self._all("Pixels")
        except (ExpatError, RecursionError, LookupError) as error:
            raise ValueError("the OME-XML is not well formed") from error

    def to_bytes(self) -> bytes:
        return self._document.toxml(encoding="UTF-8")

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
            (float(each.getAttribute("End")) - float(each.getAttribute("Start")))
            / (float(each.getAttribute("Step") or 1) or math.nan)
            for axis in "ZCT"
            for each in self._all(f"ModuloAlong{axis}")
            if each.hasAttribute("Start")
        ]
        return self._local_pages(self._pixels[0]) == pages and all(n <= pages for n in steps)

    @property
    def names_files(self) -> bool:
        return bool(self._all("UUID"))

    def number_pages_in_order(self) -> None:
        """For one whole image, in a file of any name."""
        (pixels,) = self._pixels
        first, *others = self._all("TiffData")
        fresh = self._document.createElementNS(first.namespaceURI, first.tagName)
        fresh.setAttribute("IFD", "0")
        fresh.setAttribute("PlaneCount", str(_pages(pixels)))
        first.parentNode.replaceChild(fresh, first)
        _remove(others)

    def keep_one_page(self, index: int) -> None:
        if len(self._pixels) != 1 or self._local_pages(self._pixels[0]) != _pages(self._pixels[0]):
            raise ValueError("the OME-XML describes several images or files")
        (pixels,) = self._pixels
        place = {}
        for axis in pixels.getAttribute("DimensionOrder")[2:]:
            index, place[axis] = divmod(index, _pages(pixels, axis))
        if place.keys() != set("ZCT") or any(self._all(f"ModuloAlong{axis}") for axis in place):
            raise ValueError("the OME-XML has further axes")
        for axis in place:
            pixels.setAttribute(f"Size{axis}", str(_samples(pixels) if axis == "C" else 1))
        _remove([each for n, each in enumerate(self._all("Channel")) if n != place["C"]])
        for plane in self._all("Plane"):
            if any(int(plane.getAttribute(f"The{axis}")) != place[axis] for axis in place):
                _remove([plane])
            for axis in place:
                plane.setAttribute(f"The{axis}", "0")
        self.number_pages_in_order()

    def reduce(self, scale: int) -> None:
        for pixels in self._pixels:
            for axis in "XY":
                pixels.setAttribute(f"Size{axis}", str(-(-_size(pixels, axis) // scale)))
                if length := pixels.getAttribute(f"PhysicalSize{axis}"):
                    pixels.setAttribute(f"PhysicalSize{axis}", repr(float(length) * scale))

    def drop_regions(self) -> list[str]:
        """They are drawn in the old pixels, on the old planes. Returns what went."""
        regions = self._all("ROI") + self._all("ROIRef")
        _remove(regions)
        return ["the OME-XML's regions of interest"] if regions else []

    def _all(self, name: str) -> list[Any]:
        return list(self._document.getElementsByTagNameNS("*", name))

    def _local_pages(self, pixels: Any) -> int:
        root: Any = self._document.documentElement
        own, count = root.getAttribute("UUID"), 0
        for data in pixels.getElementsByTagNameNS("*", "TiffData"):
            files = data.getElementsByTagNameNS("*", "UUID")
            if not (own and files) or getattr(files[0].firstChild, "data", "").strip() == own:
                stated = data.getAttribute("PlaneCount") or data.getAttribute("NumPlanes")
                count += abs(int(stated or data.hasAttribute("IFD"))) or _pages(pixels)
        return count


def _size(pixels: Any, axis: str) -> int:
    size = int(pixels.getAttribute(f"Size{axis}"))
    if size < 1:
        raise ValueError("the OME-XML describes an empty image")
    return size


def _samples(pixels: Any) -> int:
    channels = pixels.getElementsByTagNameNS("*", "Channel")
    return max(int(channels[0].getAttribute("SamplesPerPixel") or 1), 1) if channels else 1


def _pages(pixels: Any, axes: str = "ZCT") -> int:
    sizes = (_size(pixels, axis) // (_samples(pixels) if axis == "C" else 1) for axis in axes)
    return max(math.prod(sizes), 1)


def _type(pixels: Any) -> str:
    name = (pixels.getAttribute("Type") or pixels.getAttribute("PixelType")).lower()
    return _FLOAT_TYPES.get(name, name)


def _remove(elements: list[Any]) -> None:
    for element in elements:
        element.parentNode.removeChild(element)
