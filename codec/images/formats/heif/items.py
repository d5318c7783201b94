"""A HEIF file as its items: pictures, tiles and metadata, with their properties and links."""

import struct
from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

from ...losses import Ledger
from ..boxes import Box, Fields, box, divide

_STRUCTURE = ("ftyp", "meta", "mdat", "moov", "hdlr", "pitm", "iloc", "iinf", "iref", "iprp")
_MORE_STRUCTURE = ("idat", "dinf", "grpl")
_LABELS = {"mpvd": "the video of a motion photo"}


class Property(NamedTuple):
    name: str
    body: bytes
    is_essential: bool = False


@dataclass(eq=False)
class Item:
    kind: str
    pieces: list[memoryview] = field(default_factory=list)
    content_type: bytes = b""
    is_hidden: bool = False
    properties: list[Property] = field(default_factory=list)
    links: dict[str, list["Item"]] = field(default_factory=lambda: defaultdict(list))
    """The items that it refers to, by the kind of reference."""

    @property
    def data(self) -> bytes:
        return b"".join(self.pieces)

    def find(self, name: str) -> bytes | None:
        return next((each.body for each in self.properties if each.name == name), None)


class Container(NamedTuple):
    brands: bytes
    items: list[Item]
    primary: Item | None
    """A sequence need not have one."""
    movie: memoryview | None


def parse(data: bytes, ledger: Ledger) -> Container:
    """Enters the boxes and bytes that belong to no item."""
    outer = divide(data, ledger)
    top = _by_name(outer, ledger)
    if "meta" not in top and "moov" not in top:
        raise ValueError("it is cut off")
    meta = _by_name(divide(top["meta"][4:], ledger), ledger) if "meta" in top else {}
    items = _read_kinds(meta["iinf"], ledger) if "iinf" in meta else {}
    if "iloc" in meta:
        spans = _read_places(meta["iloc"], items, memoryview(data), meta.get("idat"))
        if "moov" not in top:
            _enter_unused([each for each in outer if each.name == "mdat"], spans, data, ledger)
    if "iprp" in meta:
        _read_properties(divide(meta["iprp"], ledger), items, ledger)
    if "iref" in meta:
        _read_links(meta["iref"], items, ledger)
    primary = items.get(int.from_bytes(meta["pitm"][4:])) if "pitm" in meta else None
    return Container(bytes(top["ftyp"]), list(items.values()), primary, top.get("moov"))


def _by_name(boxes: list[Box], ledger: Ledger) -> dict[str, memoryview]:
    bodies: dict[str, memoryview] = {}
    for name, body, _ in boxes:
        if name not in _STRUCTURE + _MORE_STRUCTURE or (name in bodies and name != "mdat"):
            ledger.enter(_LABELS.get(name, f"the box {name.strip()}"))
        bodies.setdefault(name, body)
    return bodies


def _read_kinds(body: memoryview, ledger: Ledger) -> dict[int, Item]:
    items = {}
    for entry in divide(body[8 if body[0] else 6 :], ledger):
        fields = Fields(entry.body)
        version, flags = fields.version()
        number = fields.number(4 if version > 2 else 2)
        kind = bytes(fields.take(6)[2:]).decode("latin-1")
        content_type = b";".join(bytes(fields.rest).split(b"\0")[1:3]).rstrip(b";")
        items[number] = Item(kind, content_type=content_type, is_hidden=bool(flags & 1))
    return items


def _read_places(
    body: memoryview, items: dict[int, Item], file: memoryview, inline: memoryview | None
) -> list[tuple[int, int]]:
    """Returns the spans of the file that items take."""
    fields, spans = Fields(body), []
    version, _ = fields.version()
    offset_size, length_size = divmod(fields.number(1), 16)
    base_size, index_size = divmod(fields.number(1), 16)
    number_size = 4 if version == 2 else 2
    for _ in range(fields.number(number_size)):
        item = items.get(fields.number(number_size), Item(""))
        is_inline = version and fields.number(2) & 15
        source = (inline or memoryview(b"")) if is_inline else file
        fields.take(2)
        base, count = fields.number(base_size), fields.number(2)
        for _ in range(count if offset_size + length_size else min(count, 1)):
            fields.take(index_size if version else 0)
            start = base + fields.number(offset_size)
            end = start + (fields.number(length_size) or max(len(source) - start, 0))
            if end > len(source):
                raise ValueError("it is cut off")
            item.pieces.append(source[start:end])
            spans += [] if is_inline else [(start, end)]
    if any(sum(map(len, item.pieces)) > len(file) for item in items.values()):
        raise ValueError("an item is larger than the file")
    return spans


def _enter_unused(
    stores: list[Box], spans: list[tuple[int, int]], data: bytes, ledger: Ledger
) -> None:
    pending, gaps, place = sorted(spans, reverse=True), [], 0
    for store in stores:
        place, limit = max(place, store.start), store.start + len(store.body)
        while pending and pending[-1][0] < limit:
            start, end = pending.pop()
            gaps.append(data[place:start])
            place = max(place, end)
        gaps.append(data[place:limit])
    ledger.enter_bytes(b"".join(gaps), "that belong to no item")


def _read_properties(boxes: list[Box], items: dict[int, Item], ledger: Ledger) -> None:
    stores = (each.body for each in boxes if each.name == "ipco")
    shared = [(each.name, bytes(each.body)) for each in divide(next(stores, b""), ledger)]
    for fields in (Fields(each.body) for each in boxes if each.name == "ipma"):
        version, flags = fields.version()
        size = 1 + (flags & 1)
        for _ in range(fields.number(4)):
            item = items.get(fields.number(4 if version else 2), Item(""))
            for _ in range(fields.number(1)):
                is_essential, index = divmod(fields.number(size), 1 << 8 * size - 1)
                if index:
                    item.properties.append(Property(*shared[index - 1], bool(is_essential)))


def _read_links(body: memoryview, items: dict[int, Item], ledger: Ledger) -> None:
    size = 4 if body[0] else 2
    for name, link, _ in divide(body[4:], ledger):
        fields = Fields(link)
        source = items.get(fields.number(size), Item(""))
        targets = [fields.number(size) for _ in range(fields.number(2))]
        source.links[name] += [items[number] for number in targets if number in items]


def build(brands: bytes, items: list[Item]) -> bytes:
    """The first item is the primary one."""
    numbers = {item: struct.pack(">H", number) for number, item in enumerate(items, 1)}
    shared = list(dict.fromkeys(each[:2] for item in items for each in item.properties))
    count, no_flags = struct.pack(">H", len(items)), bytes(4)
    kinds, links, uses = [], [], []
    for item, number in numbers.items():
        names = b"\0" + (item.content_type + b"\0" if item.content_type else b"")
        head = bytes([2, 0, 0, item.is_hidden]) + number + bytes(2)
        kinds.append(box("infe", head, item.kind.encode(), names))
        for name, targets in item.links.items():
            if targets:
                to = (numbers[target] for target in targets)
                links.append(box(name, number, struct.pack(">H", len(targets)), *to))
        if indices := [shared.index(p[:2]) + 1 | p.is_essential << 7 for p in item.properties]:
            uses.append(number + bytes([len(indices), *indices]))

    def head_for(start: int) -> bytes:
        places = []
        for item, number in numbers.items():
            size = sum(map(len, item.pieces))
            places.append(number + struct.pack(">HHII", 0, 1, start, size))
            start += size
        meta = (
            box("hdlr", bytes(8), b"pict", bytes(13)),
            box("pitm", no_flags, numbers[items[0]]),
            box("iloc", no_flags, b"\x44\0", count, *places),
            box("iinf", no_flags, count, *kinds),
            box("iref", no_flags, *links) if links else b"",
            box(
                "iprp",
                box("ipco", *(box(*each) for each in shared)),
                box("ipma", no_flags, struct.pack(">I", len(uses)), *uses),
            ),
        )
        return box("ftyp", brands) + box("meta", no_flags, *meta)

    return head_for(len(head_for(0)) + 8) + box("mdat", *(item.data for item in items))
