"""Channels from Octave and from a lone `.npy` file, and the advice for what holds no channels."""

import gzip
import io
import zipfile
from pathlib import Path

import numpy as np
import pytest
from file_samples import arrays, cell
from file_writers import npz

import coexist_nb as cx

pytestmark = pytest.mark.filterwarnings("error")
DATA = Path(__file__).parent / "data"
H = arrays(J=3, M0=4)["downlink"]
SCENARIO = cx.Scenario(downlink_users=3, bs_antennas=4)


def npy(array):
    np.save(file := io.BytesIO(), array)
    return file.getvalue()


def test_channels_from_octave():
    hdf5 = gzip.decompress((DATA / "octave_channels.h5.gz").read_bytes())
    for source in (DATA / "octave_channels.mat", hdf5):
        assert cx.load_channels(source) == cx.Channels(**arrays(J=3, M0=4, N=3, R=5))


def test_a_lone_npy_is_named_by_its_file_or_by_variables(tmp_path):
    for name in ("downlink.npy", "H.npy"):
        np.save(tmp_path / name, np.asfortranarray(H))
    for source, options in [
        (tmp_path / "downlink.npy", {}),
        (tmp_path / "H.npy", {"variables": {"downlink": "H"}}),
        (npy(H), {"variables": {"downlink": "any name"}}),
        (npy(H), {"name": "downlink.npy"}),
    ]:
        assert np.array_equal(
            cx.load_channels(source, draw_missing=SCENARIO, **options).downlink, H
        )
    with pytest.raises(ValueError, match=r"variables=.*\n.*: H \(3, 2, 4\)"):
        cx.load_channels(tmp_path / "H.npy", draw_missing=SCENARIO)


def test_read_arrays_warns_at_the_reader_s_own_line():
    with pytest.warns(UserWarning, match="^upload: None stands for") as caught:
        found = cx.read_arrays(npz({"H": H, "extra": cell([{}], 1)}), name="upload")
    assert caught[0].filename == __file__ and np.array_equal(found["H"], H)


@pytest.mark.parametrize("read", [cx.load_channels, cx.load_design, cx.read_arrays])
def test_the_advice_for_a_folder_and_a_pytorch_file_is_about_channels(tmp_path, read):
    with pytest.raises(IsADirectoryError, match="cx.draw_channels"):
        read(tmp_path)
    with zipfile.ZipFile(zipped := io.BytesIO(), "w") as archive:
        archive.writestr("H/data.pkl", b"")
    with pytest.raises(ValueError, match=r"np\.savez\(path, uplink="):
        read(zipped)
