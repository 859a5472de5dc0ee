"""Fetching Python for the pages, with stand-ins for the downloads."""

import hashlib
import sys

import pytest

from scripts import runtime

WRITE = [sys.executable, "-c", "open('part', 'w').write('content')"]


def test_a_download_must_have_the_pinned_hash(tmp_path):
    pinned = hashlib.sha256(b"content").hexdigest()
    assert runtime.download(WRITE, "Part", pinned, tmp_path / "a").read_text() == "content"
    with pytest.raises(SystemExit, match=f"Part was not used: its SHA-256 is {pinned}"):
        runtime.download(WRITE, "Part", "0" * 64, tmp_path / "b")


def test_a_vanished_pin_is_reported_in_pip_s_words_and_the_network_is_not_blamed(tmp_path):
    pip = [sys.executable, "-m", "pip", "download", "--no-index", "part==1.0"]
    with pytest.raises(runtime.Unavailable, match="part==1.0 could not be downloaded") as caught:
        runtime.download(pip, "part==1.0", "", tmp_path / "a")
    assert "No matching distribution found for part==1.0" in str(caught.value)
    assert "scripts/runtime.py" in str(caught.value) and "network" not in str(caught.value)


def test_without_npm_one_line_says_what_to_install(tmp_path, monkeypatch, capsys):
    (tmp_path / ".pins").write_text("other versions")
    (tmp_path / "numpy.whl").touch()
    monkeypatch.setattr(runtime, "FOLDER", tmp_path)
    monkeypatch.setenv("PATH", "")
    runtime.main()
    [line] = capsys.readouterr().out.splitlines()
    assert "Install npm" in line
    assert not list(tmp_path.iterdir())
