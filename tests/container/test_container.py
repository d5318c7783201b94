"""The container alone: bytes to records and back."""

import zlib

import pytest
import zstandard
from hypothesis import given
from hypothesis import strategies as st
from pdec import FormatError, LimitError
from pdec.container.file import Header, build_file, overhead, parse_file
from pdec.container.limits import MAX_METADATA_BYTES, MAX_SIDE
from pdec.container.metadata import pack_entries, unpack_entries

KNOWN = ("CASC", "ALPH")
HEADER = Header(768, 512, 3, 8)

sides = st.integers(1, MAX_SIDE)
headers = st.builds(Header, sides, sides, st.integers(1, 4), st.sampled_from([8, 16]))
chunk_sets = st.dictionaries(
    st.sampled_from([*KNOWN, "meta", "x264"]), st.binary(max_size=300), min_size=1
)


def test_the_bytes_are_those_of_the_specification():
    header = b"PDEC\x01\x80\x06\x80\x04\x31\x01"
    chunk = b"CASC\x03abc"
    checksum = zlib.crc32(header + chunk).to_bytes(4, "little")
    assert build_file(HEADER, {"CASC": b"abc"}) == header + chunk + checksum


@given(headers, chunk_sets)
def test_round_trip(header, chunks):
    file = parse_file(build_file(header, chunks), KNOWN)
    assert (file.header, [(n, s.read()) for n, s in file.spans.items()]) == (
        header,
        list(chunks.items()),
    )
    assert not file.cut_off


@given(headers, chunk_sets, st.data())
def test_a_cut_off_file_gives_the_start_of_its_chunks(header, chunks, data):
    whole = build_file(header, chunks)
    start = whole[: data.draw(st.integers(len(build_file(header, {})), len(whole) - 1))]
    with pytest.raises(FormatError, match="cut off"):
        parse_file(start, KNOWN)
    file = parse_file(start, KNOWN, allow_cut=True)
    assert file.cut_off
    for name, span in file.spans.items():
        body = span.read()
        assert chunks[name].startswith(body)
        assert (body != chunks[name]) == (name == file.unfinished)


@pytest.mark.parametrize("size", [30, 127, 150, 16383, 16384, 16410, 3_000_000])
def test_a_payload_that_fills_its_room_fills_the_file(size):
    room = size - overhead(HEADER, {}, size)
    assert size - 1 <= len(build_file(HEADER, {"CASC": bytes(room)})) <= size


def test_unknown_chunks_are_kept_or_refused_by_name():
    assert "edge" in parse_file(build_file(HEADER, {"edge": b"1"}), KNOWN).spans
    with pytest.raises(FormatError, match="required chunk EDGE and needs a newer pdec"):
        parse_file(build_file(HEADER, {"EDGE": b"1"}), KNOWN)


def twice():
    header = b"PDEC\x01\x01\x01\x11\x02"
    return header + 2 * (b"CASC\0" + zlib.crc32(header + b"CASC\0").to_bytes(4, "little"))


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "empty"),
        (b"\x89PNG\r\n\x1a\n", "^not a .pdec file$"),
        (b"PD", "cut off inside its header"),
        (b"PDEC\x02", "version 2 and needs a newer pdec"),
        (b"PDEC\x00", "no format version 0"),
        (b"PDEC\x01" + b"\xff" * 1_000_000, "header is invalid"),
        (b"PDEC\x01\x01\x01\x51\x00", "header is invalid"),
        (b"PDEC\x01\x01\x01\x13\x00", "header is invalid"),
        (b"PDEC\x01\x00\x01\x11\x00", "width or height is 0"),
        (b"PDEC\x01\x01\x01\x11\x01CASC" + b"\xff" * 9, "length is invalid"),
        (b"PDEC\x01\x01\x01\x11\x01CASC\xff\xff\xff\xff\x7f", "cut off"),
        (build_file(HEADER, {"CASC": b""}) + b"\0", "stray bytes"),
        (build_file(HEADER, {"\x1b[2J": b""}), "name is invalid"),
        (twice(), "two CASC chunks"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
@pytest.mark.parametrize("allow_cut", [False, True])
def test_each_fault_has_its_message(data, message, allow_cut):
    if allow_cut and message == "cut off":
        assert parse_file(data, KNOWN, allow_cut=True).unfinished == "CASC"
        return
    with pytest.raises(FormatError, match=message):
        parse_file(data, KNOWN, allow_cut=allow_cut)


@given(st.dictionaries(st.text("abcXYZ", max_size=9), st.binary(max_size=300)))
def test_metadata_round_trip(entries):
    assert unpack_entries(pack_entries(entries)) == entries


def test_too_much_metadata_is_refused_both_ways():
    with pytest.raises(LimitError, match="metadata"):
        pack_entries({"xmp": bytes(MAX_METADATA_BYTES)})
    claims_a_terabyte = b"\x28\xb5\x2f\xfd\xe0" + (1 << 40).to_bytes(8, "little") + b"\x01\0\0"
    with pytest.raises(LimitError, match="metadata"):
        unpack_entries(claims_a_terabyte)


@pytest.mark.parametrize(
    "packed",
    [
        b"",
        b"not a frame",
        zstandard.ZstdCompressor(write_content_size=False).compress(b"\0"),
        zstandard.compress(b"\0") + b"more",
        zstandard.compress(b"\0more"),
        zstandard.compress(b"\x01\x01a\x05ab"),
        zstandard.compress(b"\x02\x01a\0\x01a\0"),
    ],
)
def test_damaged_metadata_is_refused(packed):
    with pytest.raises(FormatError, match="metadata"):
        unpack_entries(packed)
