"""`pdec compare`: the page's figures are those of its pictures, and it stands alone."""

import base64
import os
import re
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest
from image_files import opened, saved
from pdec.models.paper_options import METHODS
from pdec.report import drawings, metrics
from specimens import psnr, sample

PHOTO = sample("astronaut")[:128, 96:256]
CODECS = ["pdec", "JPEG", "JPEG 2000", "WebP", "AVIF"]


class Report(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.text, self.tags, self.images = Path(path).read_text("utf-8"), [], {}
        self.feed(self.text)
        rows = re.findall(r'<th scope="row">(.*?)</th>(.*?)</tr>', self.text)
        self.rows = {name: re.findall(r"<td>(?:<strong>)?([^<]*)", cells) for name, cells in rows}

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        attributes = dict(attributes)
        if address := attributes.get("src") or attributes.get("href"):
            assert address.startswith("data:image/png;base64,")
            self.images[attributes["alt"]] = np.asarray(opened(base64.b64decode(address[22:])))

    def number(self, name, column):
        cell = self.rows[name][{"bytes": 1, "psnr": 3, "ssim": 4}[column]]
        return float(cell.replace(",", ""))


@pytest.fixture
def photo(tmp_path):
    (tmp_path / "photo.png").write_bytes(saved(PHOTO, "PNG"))
    return "photo.png"


def test_the_figures_are_those_of_the_pictures(cli, photo):
    assert cli("compare", photo, "--size", "2500", "-e", 1).status == 0
    report = Report("photo.html")
    assert list(report.rows) == CODECS
    assert report.number("pdec", "bytes") <= 2500
    for name in CODECS:
        shown = report.images[f"{name}: picture"]
        assert report.number(name, "bytes") == pytest.approx(2500, rel=0.08)
        assert report.number(name, "psnr") == pytest.approx(psnr(PHOTO, shown), abs=0.006)
        assert report.number(name, "ssim") == pytest.approx(metrics.ssim(PHOTO, shown), abs=1e-4)
        errors = abs(shown.astype(int) - PHOTO).max(axis=2)
        assert (report.images[f"{name}: error"] == errors).all()
    assert 0 < np.count_nonzero(report.images["pdec: mask"]) < errors.size / 2


def test_a_reference_is_what_is_measured_against(cli, photo):
    noisy = np.clip(np.random.default_rng(0).normal(PHOTO, 20), 0, 255).astype(np.uint8)
    Path("noisy.png").write_bytes(saved(noisy, "PNG"))
    assert cli("compare", "noisy.png", "--reference", photo, "-e", 1, "--quiet") == (0, "", "")
    report = Report("noisy.html")
    assert "denoise auto" in report.rows["pdec"][0]
    expected = psnr(PHOTO, report.images["JPEG: picture"])
    assert report.number("JPEG", "psnr") == pytest.approx(expected, abs=0.006)


def test_methods_are_laid_out_with_their_masks(cli):
    Path("a.png").write_bytes(saved(PHOTO[40:88, 40:88, 1] * np.uint16(257), "PNG"))
    result = cli("compare", "a.png", "--methods", "--density", 0.2)
    assert result.status == 0 and "scaled to 0..255" in result.err
    report = Report("a.html")
    assert list(report.rows) == [*CODECS, *METHODS]
    for name in METHODS:
        assert report.images[f"{name}: mask"].mean() == pytest.approx(0.2, rel=0.05)


@pytest.mark.skipif(os.name == "nt", reason="Windows allows no such name")
def test_file_names_stay_text(cli):
    name = "<img src=x onerror=alert(1)><script>$script &amp;.png"
    Path(name).write_bytes(saved(np.zeros((1, 1, 4), np.uint8), "PNG"))
    assert cli("compare", name, "--reference", name, "-o", "r.html").status == 0
    report = Report("r.html")
    assert report.tags.count("script") == 1
    assert "<h1>&lt;img src=x onerror=alert(1)&gt;&lt;script&gt;$script &amp;amp;" in report.text


def test_refusals(cli, photo):
    Path("photo.html").write_text("mine")
    Path("small.png").write_bytes(saved(PHOTO[:9], "PNG"))
    assert cli("compare", photo).failed_with("exists")
    assert cli("compare", photo, "-o", photo).failed_with("the input itself")
    assert cli("compare", photo, "-o", "small.png").failed_with("names an image", 2)
    assert cli("compare", photo, "--density", 0.1).failed_with("--methods", 2)
    assert cli("compare", photo, "--reference", "small.png", "-f").failed_with("160x9")
    assert Path("photo.html").read_text() == "mine"


def test_a_large_picture_shows_its_middle(cli, photo, monkeypatch):
    monkeypatch.setattr(drawings, "MAX_SHOWN_SIDE", 64)
    assert cli("compare", photo, "-e", 1).status == 0
    images = Report("photo.html").images
    assert (images["input: picture"] == PHOTO[32:96, 48:112]).all()
    assert {image.shape[:2] for image in images.values()} == {(64, 64)}


def test_ssim(monkeypatch):
    coarse = PHOTO // 32 * 32
    assert metrics.ssim(PHOTO, PHOTO) == pytest.approx(1)
    assert metrics.ssim([[10]], [[20]]) == pytest.approx((400 + 2.55**2) / (500 + 2.55**2))
    # From scikit-image 0.26, with gaussian_weights=True and use_sample_covariance=False.
    assert metrics.ssim(PHOTO, coarse) == pytest.approx(0.8316475, abs=1e-6)
    monkeypatch.setattr(metrics, "_BAND_PIXELS", 3000)
    assert metrics.ssim(PHOTO, coarse) == pytest.approx(0.8316475, abs=1e-6)
