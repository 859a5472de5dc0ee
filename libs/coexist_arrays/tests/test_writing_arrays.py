"""A save gives a whole file that loads again, or leaves the old one as it was."""

import os

import pytest
from array_samples import SCAN, is_scan

from coexist_arrays import read_arrays, write_arrays


@pytest.mark.parametrize(
    ("suffix", "writer"), [(".npz", "numpy.savez"), (".mat", "scipy.io.savemat")]
)
@pytest.mark.parametrize("failure", [OSError, KeyboardInterrupt])
def test_a_failed_save_leaves_the_old_file_whole(tmp_path, monkeypatch, suffix, writer, failure):
    def fail(file, *_, **__):
        file.write(b"half")
        raise failure

    path = tmp_path / f"h{suffix}"
    write_arrays(path, SCAN)
    monkeypatch.setattr(writer, fail)
    with pytest.raises(failure):
        write_arrays(path, {"other": 1})
    assert is_scan(read_arrays(path))
    assert list(tmp_path.iterdir()) == [path]


def test_a_failed_save_names_the_caller_s_path(tmp_path):
    (path := tmp_path / "h.npz").mkdir()
    with pytest.raises((IsADirectoryError, PermissionError)) as failure:
        write_arrays(path, {"other": 1})
    assert failure.value.filename == str(path) and ".part" not in str(failure.value)
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX links and permissions")
def test_saving_keeps_links_and_permissions(tmp_path):
    path, link = tmp_path / "h.npz", tmp_path / "link.npz"
    path.touch(0o600)
    link.symlink_to(path)
    write_arrays(link, SCAN)
    assert is_scan(read_arrays(path))
    assert path.stat().st_mode & 0o777 == 0o600


def test_what_could_not_be_loaded_is_not_saved(tmp_path, monkeypatch):
    monkeypatch.setattr("coexist_arrays.variables.MAX_ENTRIES", 20)
    with pytest.raises(ValueError, match="frames is too large"):
        write_arrays(tmp_path / "h.npz", SCAN)
    assert not list(tmp_path.iterdir())
