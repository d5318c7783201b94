"""The cascade's header and table sets: what is refused, and what the kernels rely on."""

import hashlib
from importlib import import_module

import numpy as np
import pdec
import pytest
from cascade_reference import SET_NUMBERS, read_list, read_tables, unpacked_words
from pdec.models.cascade.header import build_header, build_streams, parse_payload
from pdec.models.cascade.tones import SPACES, TOP_TONE, light_of_srgb, srgb_of_light
from pdec.models.interface import Stored
from pdec.native import kernels
from pdec.samples.geometry import Geometry
from specimens import ROOT, chunks_of, photo, with_chunks


def payload_of(pixels):
    data = pdec.encode(pixels, method="cascade", effort=1)
    return data, chunks_of(data)["CAS2"]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda payload: b"\x63" + payload[1:], "table set 99"),
        (lambda payload: payload[:1] + b"\x1c" + payload[2:], "out of range"),
        (lambda payload: payload[:3] + b"\x07" + payload[4:], "out of range"),
        (lambda payload: payload[:8], "header"),
        (lambda payload: payload[:20], "header"),
        (lambda payload: payload[:-1], "end early"),
        (lambda payload: payload + b"\0", "after"),
    ],
)
def test_a_bad_payload_is_refused_by_its_cause(change, words):
    data, payload = payload_of(photo())
    with pytest.raises(pdec.FormatError, match=words):
        pdec.decode(with_chunks(data, CAS2=change(payload)))


@pytest.mark.parametrize(
    "fields",
    [
        {"least": 9, "greatest": 8},
        {"greatest": 256},
        {"space": SPACES[2], "white": 256},
        {"space": SPACES[1], "white": 255},
        {"offset": 256},
        {"doublings": 1, "trims": ((100,), (100,))},
    ],
)
def test_a_field_out_of_range_is_refused(fields):
    pixels = photo(channels=1)[..., None]
    data, payload = payload_of(pixels)
    header, scales = parse_payload(Stored("CAS2", payload, Geometry.of(pixels)))
    payload = build_header(header._replace(**fields)) + build_streams(scales)
    with pytest.raises(pdec.FormatError, match="out of range"):
        pdec.decode(with_chunks(data, CAS2=payload))


def test_an_unknown_space_is_refused_by_its_number():
    data, payload = payload_of(photo(channels=1) // 2)
    with pytest.raises(pdec.FormatError, match="colour space 4"):
        pdec.decode(with_chunks(data, CAS2=payload[:5] + b"\4" + payload[6:]))


@pytest.mark.parametrize("curve", [light_of_srgb, srgb_of_light])
def test_no_entry_of_a_curve_could_round_either_way(curve):
    entries = TOP_TONE * curve(np.arange(TOP_TONE + 1) / TOP_TONE)
    assert np.abs(entries % 1 - 0.5).min() > 1e-7


@pytest.mark.parametrize("number", SET_NUMBERS)
def test_the_tables_are_those_that_the_specification_names(number):
    lines = "".join(f"{line}\n" for line in read_list(f"{number}.design")).encode()
    for contents, name in [(unpacked_words(number), "words"), (lines, "design")]:
        line = f"{hashlib.sha256(contents).hexdigest()}  {name} {number}"
        assert line in (ROOT / "format_spec.md").read_text(encoding="utf-8")


def networks_of(number):
    return [each for tables in read_tables(number) for each in tables.contexts + tables.steps]


@pytest.mark.parametrize("number", SET_NUMBERS)
def test_no_sum_can_overflow(number):
    for network in networks_of(number):
        assert max(abs(tap[3]) for taps in network.inputs for tap in taps) * 256 <= 1408
        for weights, biases in network.layers:
            assert (32768 * abs(weights).sum(axis=0) + 1024 * abs(biases) + 512).max() < 2**31
        for plane in range(3):
            kinds = [network.inputs[0][i][0] for _, p, i, _ in network.fluxes if p == plane]
            assert set(kinds) <= set("DSC")
            assert len(kinds) * 1408 * 32768 + 2048 < 2**31


@pytest.mark.parametrize("number", SET_NUMBERS)
def test_a_design_keeps_within_the_kernels_room(number):
    for network in networks_of(number):
        widths = [len(network.inputs[0]), *(len(biases) for _, biases in network.layers)]
        assert all(width % 4 == 0 and width <= 64 for width in (*widths, network.is_folded.sum()))
        assert all(p < 3 and i < widths[0] and o < widths[3] for _, p, i, o in network.fluxes)
        for kind, _, down, right in (tap for taps in network.inputs for tap in taps):
            reach = kind in "AP"
            assert reach - 3 <= down <= 2 - reach and abs(right) <= 4 - reach
        assert len(network.fluxes) <= 64


@pytest.mark.parametrize("number", SET_NUMBERS)
def test_a_context_reads_only_marks_that_are_known(number):
    for luma, chroma in (tables.contexts for tables in read_tables(number)):
        assert all(p == 0 and i not in (2, 3) for _, p, i, _ in luma.fluxes + chroma.fluxes)
        for plane, taps in enumerate(luma.inputs + chroma.inputs):
            assert taps[:4] == [(kind, plane, 0, right) for kind in "SM" for right in (-1, -2)]
            for kind, source, down, _ in taps[4:]:
                above = down + (kind == "A") < 0
                assert kind in "DPCF" or source < plane or (source == plane and above)


def test_a_kernel_without_an_avx2_build_falls_back_to_the_plain_one(monkeypatch):
    monkeypatch.setattr(kernels, "uses_avx2", lambda: True)
    monkeypatch.delenv("PDEC_SIMD", raising=False)
    plain = import_module("pdec.models.cascade.search.scale_kernel")
    assert kernels.load_kernel("pdec.models.cascade.search", "scale_kernel") is plain
