from pathlib import Path

import pytest


@pytest.fixture
def round_trip(cli):
    """Through both commands, under --strict. The encoder's remarks are left in `said`."""

    def run(source, suffix, *encoding, decoding=()):
        Path(f"in{suffix}").write_bytes(source)
        options = "--strict", "--verify", "--threads", 1, *encoding
        result = cli("encode", f"in{suffix}", "a.pdec", *options)
        assert result.status == 0, result.err
        run.said = result.err
        result = cli("decode", "a.pdec", f"out{suffix}", "--strict", *decoding)
        assert result.status == 0, result.err
        return Path(f"out{suffix}").read_bytes()

    return run
