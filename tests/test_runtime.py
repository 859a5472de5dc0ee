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


def test_a_failed_download_is_named(tmp_path):
    with pytest.raises(runtime.Unavailable, match="Part could not be downloaded"):
        runtime.download([sys.executable, "-c", "exit(1)"], "Part", "", tmp_path / "a")


def test_without_npm_one_line_says_what_to_install(tmp_path, monkeypatch, capsys):
    (tmp_path / ".pins").write_text("other versions")
    (tmp_path / "numpy.whl").touch()
    monkeypatch.setattr(runtime, "FOLDER", tmp_path)
    monkeypatch.setenv("PATH", "")
    runtime.main()
    [line] = capsys.readouterr().out.splitlines()
    assert "install npm" in line
    assert not list(tmp_path.iterdir())
