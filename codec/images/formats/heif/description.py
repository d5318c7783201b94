"""What the items and properties of a HEIF file say about one of its pictures."""

import struct

import numpy as np

from ...metadata import PNG_COLOUR_CHUNKS, Metadata, as_density, code_points
from ...orientation import orientation_of
from ..findings import Findings
from .items import Container, Item, Property

XMP_TYPE = b"application/rdf+xml"
_ALPHA = (b"urn:mpeg:mpegB:cicp:systems:auxiliary:alpha", b"urn:mpeg:hevc:2015:auxid:1")
_PICTURES = ("av01", "hvc1", "grid", "iden", "iovl", "jpeg")
_CODING = ("ispe", "pixi", "av1C", "hvcC", "a1op", "a1lx", "lsel", "auxC")
_GEOMETRY = ("clap", "irot", "imir")


def pictures(container: Container) -> list[Item]:
    """Those that stand for themselves."""
    parts = {part for item in container.items if item.kind != "tmap" for part in item.links["dimg"]}
    return [
        item
        for item in container.items
        if item.kind in _PICTURES
        and (item is container.primary or not (item.is_hidden or item in parts))
        and not (item.links["thmb"] or item.links["auxl"])
    ]


def gather(container: Container, picture: Item, found: Findings, frames: list[Item]) -> None:
    """`frames` were there to choose from, so what belongs to the others is not missed."""
    # Phones describe the colour of a grid only on its tiles.
    tiles = picture.links["dimg"][:1] if picture.find("colr") is None else []
    inherited = [each for tile in tiles for each in tile.properties if each.name == "colr"]
    for each in picture.properties + inherited:
        _read_property(each, found)
    parts = {part for item in container.items for part in item.links["dimg"]}
    for item in container.items:
        subjects = item.links["cdsc"] + item.links["auxl"] + item.links["thmb"]
        if item is picture or item in frames or (item in parts and not subjects):
            continue
        if subjects and picture not in subjects and (item.links["cdsc"] or frames[1:]):
            continue  # It describes something that is not kept, and goes with that.
        if item.kind == "Exif":
            found.keep_boxed_exif(item.data)
        elif item.content_type == XMP_TYPE:
            found.keep("xmp", item.data)
        elif _role(item) not in _ALPHA:
            found.enter(_label(item))


def _role(item: Item) -> bytes:
    return (item.find("auxC") or b"")[4:].partition(b"\0")[0]


def _label(item: Item) -> str:
    role = _role(item).decode("latin-1")
    if item.kind == "tmap" or "gainmap" in role:
        return "the HDR gain map"
    if role.endswith(("depth", "auxid:2")):
        return "a depth map"
    if item.links["thmb"]:
        return "a preview"
    if item.kind in _PICTURES:
        return f"the auxiliary picture {role[-60:]}" if role else "a further picture"
    return f"the item {item.content_type[:60].decode('latin-1') or item.kind.strip()}"


def _read_property(each: Property, found: Findings) -> None:
    name, body, _ = each
    if name == "colr" and body[:4] in (b"prof", b"rICC"):
        found.keep("icc", body[4:])
    elif name == "colr" and body[:4] == b"nclx" and max(struct.unpack_from(">HH", body, 4)) < 256:
        found.keep("cICP", code_points(body[5], body[7]))
    elif name == "clli" and len(body) == 4:
        levels = struct.unpack(">HH", body)
        found.keep("cLLI", struct.pack(">II", *(level * 10000 for level in levels)) * any(levels))
    elif name == "mdcv" and len(body) == PNG_COLOUR_CHUNKS["mDCV"]:
        found.keep("mDCV", body[8:12] + body[:8] + body[12:])  # Green comes first here, red there.
    elif name == "pasp":
        width, height = struct.unpack(">II", body)
        found.aspect = as_density((height, width)) if width != height else None
    elif name not in _CODING + _GEOMETRY:
        found.enter(f"the property {name.strip()}")


def properties_of(metadata: Metadata) -> list[Property]:
    """All but the code points, which the encoder writes."""
    chunks, properties = metadata.png_colour, []
    if metadata.icc:
        properties.append(Property("colr", b"prof" + metadata.icc))
    if body := chunks.get("cLLI"):
        levels = (min(round(level / 10000), 65535) for level in struct.unpack(">II", body))
        properties.append(Property("clli", struct.pack(">HH", *levels)))
    if body := chunks.get("mDCV"):
        properties.append(Property("mdcv", body[4:12] + body[:4] + body[12:]))
    if aspect := metadata.aspect:
        scale = 1 if all(value == int(value) for value in aspect) else 65535 / max(aspect)
        across, down = (max(round(value * scale), 1) for value in aspect)
        properties.append(Property("pasp", struct.pack(">II", down, across)))
    return properties


def orientation(picture: Item) -> int:
    """Only the container turns a picture, whatever its EXIF says."""
    corners = np.arange(4).reshape(2, 2)
    turned = corners
    for name, body, _ in picture.properties:
        if name == "irot":
            turned = np.rot90(turned, body[0] & 3)
        elif name == "imir":
            turned = np.flip(turned, body[0] & 1)
    return orientation_of(corners, turned)


def window(picture: Item, width: int, height: int, found: Findings) -> tuple[slice, slice]:
    """The rows and columns that are meant to be seen."""
    whole = slice(0, height), slice(0, width)
    if (body := picture.find("clap")) is None:
        return whole
    numbers = struct.unpack(">IIIIiIiI", body)
    if all(numbers[1::2]):
        across, down, right, lower = np.divide(numbers[::2], numbers[1::2]).tolist()
        left, top = int((width - across) / 2 + right), int((height - down) / 2 + lower)
        across, down = round(across), round(down)
        if 0 <= left < left + across <= width and 0 <= top < top + down <= height:
            if max(width - across, height - down) > 1:  # Less only makes a side even.
                found.enter(f"what lies outside its crop to {across}x{down}")
            return slice(top, top + down), slice(left, left + across)
    found.enter("its crop, which does not fit the picture")
    return whole
