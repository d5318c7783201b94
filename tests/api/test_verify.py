"""`verify=True` passes what is right, and catches each kind of fault that is planted."""

import numpy as np
import pdec
import pytest
from pdec.api import encoding
from pdec.blocks import bounded, encoder, lossy, quantised
from pdec.blocks.bounds import AbsoluteBound
from pdec.blocks.specials import SpecialValues
from pdec.images.picture import Picture
from pdec.models.targets import Psnr, Size
from specimens import METADATA, field, photo, with_gaps, with_noise

HOLED = with_gaps(field(3, 30, 40), np.nan, np.inf)


@pytest.mark.parametrize(
    "options",
    [{}, {"lossless": True}, {"max_error": 2}, {"psnr": 35}, {"size": 3000}, {"denoise": 9}],
    ids=str,
)
@pytest.mark.parametrize(
    "image",
    [photo(channels=4), with_noise(photo(channels=1), 9), HOLED, field(5000), field(40, 50, 5)],
    ids=lambda image: str(image.shape),
)
def test_it_changes_no_file(image, options):
    checked = pdec.encode(image, effort=1, verify=True, **options)
    assert checked == pdec.encode(image, effort=1, **options)


def test_the_papers_methods_pass():
    assert pdec.encode(photo(), method="h1", verify=True)


def planted(monkeypatch, owner, name, change):
    right = getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *given, **named: change(right(*given, **named)))


def refused(words, image, **options):
    pdec.encode(image, **options)
    with pytest.raises(pdec.VerifyError, match=words):
        pdec.encode(image, verify=True, **options)


def test_a_broken_bound(monkeypatch):
    planted(
        monkeypatch, AbsoluteBound, "for_picture", lambda bound: AbsoluteBound(1.01 * bound.error)
    )
    refused("in frame 0 is further off", HOLED, max_error=0.1)


def test_a_lost_sign_of_zero(monkeypatch):
    planted(monkeypatch, bounded.np, "ascontiguousarray", lambda array: array + 0)
    refused("further off", np.float32([[1, -0.0]]))


def test_a_changed_gap(monkeypatch):
    monkeypatch.setattr(
        quantised, "SpecialValues", lambda flags, values: SpecialValues(flags, -values)
    )
    refused("missing samples differ", HOLED)


def test_a_changed_alpha(monkeypatch):
    planted(monkeypatch, encoder, "Raster", lambda alpha: alpha._replace(pixels=alpha.pixels // 2))
    refused("alpha", photo(channels=4))


@pytest.mark.parametrize(
    ("options", "wrong", "words"),
    [({"size": 900}, Size(1200), "not at most 900"), ({"psnr": 40}, Psnr(35), "not at least 40")],
)
def test_a_missed_target(monkeypatch, options, wrong, words):
    right = lossy.LossyEncoder.code_blocks
    monkeypatch.setattr(
        lossy.LossyEncoder,
        "code_blocks",
        lambda self, job, progress: right(self, job._replace(target=wrong), progress),
    )
    refused(words, photo(), **options)


def test_a_payload_that_gives_another_picture_than_the_encoder_saw(monkeypatch):
    other = lossy.choice.encode(
        lossy.choice.Raster(photo()[::-1].copy()), lossy.Job(lossy.Step(30)), encoding.Workers(1)
    )
    planted(
        monkeypatch, lossy.choice, "encode", lambda coded: coded._replace(payload=other.payload)
    )
    refused("where the encoder found", photo(), method="cascade")


def test_bytes_that_are_spoilt_on_their_way(monkeypatch):
    planted(monkeypatch, encoding, "file_pieces", lambda pieces: [*pieces][:-1])
    refused("cut off", Picture.of(photo(), METADATA))
