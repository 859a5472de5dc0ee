"""The upload button, in a kernel, in the build and in a real JupyterLab."""

import io

import h5py
import ipywidgets
import numpy as np
import pytest
from playwright.sync_api import expect

import coexist_nb as cx
from coexist_explorers.assets import BUILDING
from coexist_nb.channels import AXES
from coexist_nb.display import ChannelUpload
from scripts import ROOT
from scripts.browser import jupyterlab

CHANNELS = cx.draw_channels(cx.Scenario(uplink_users=3), seed=0)


def npz(channels):
    file = io.BytesIO()
    np.savez(file, **{name: getattr(channels, name) for name in AXES})
    return file.getvalue()


def send(upload, name, content):
    """Do what the browser does when a file is chosen."""
    entry = {"name": name, "type": "", "size": len(content), "last_modified": 0}
    state = {"value": [entry | {"content": memoryview(content)}]}
    if ipywidgets.__version__.startswith("7."):
        count = upload.button.get_state()["_counter"] + 1
        state = {"_counter": count, "metadata": [entry], "data": [memoryview(content)]}
    upload.button.set_state(state)


@pytest.fixture(autouse=True)
def published(monkeypatch):
    shown = []
    monkeypatch.delenv(BUILDING, raising=False)
    monkeypatch.setattr("IPython.display.publish_display_data", shown.append)
    return shown


def test_a_good_file_is_described_and_loads_more_than_once():
    upload = ChannelUpload()
    assert upload.file is None
    send(upload, "mes données.NPZ", npz(CHANNELS))
    assert "mes données.NPZ holds Channels(K=3, J=2" in upload.status.value
    assert cx.load_channels(upload.file) == cx.load_channels(upload.file) == CHANNELS


def test_the_button_takes_other_formats_and_many_sets(tmp_path):
    with h5py.File(tmp_path / "h.h5", "w") as file:
        file.update({name: np.stack([H] * 5, -1) for name, H in vars(CHANNELS).items()})
    upload = ChannelUpload()
    assert not upload.button.accept
    send(upload, "h.h5", (tmp_path / "h.h5").read_bytes())
    assert f"h.h5 holds 5 sets of {CHANNELS}" in upload.status.value
    send(upload, "octave", (ROOT / "book/data/octave_cell.mat").read_bytes())
    assert "sim.H_SI (4, 4)" in upload.status.value and "variables=" in upload.status.value


@pytest.mark.parametrize("content", [b"", b"1,2,3", npz(CHANNELS)[:900]], ids=len)
def test_a_bad_file_is_explained_as_text_and_replaces_the_good_one(content):
    upload = ChannelUpload()
    send(upload, "good.npz", npz(CHANNELS))
    send(upload, "<b>bad.npz", content)
    assert "&lt;b&gt;bad.npz: the file is" in upload.status.value
    assert "good.npz" not in upload.status.value
    with pytest.raises(ValueError, match="^<b>bad.npz: "):
        cx.load_channels(upload.file or npz(CHANNELS))


def test_a_doubt_about_the_axes_is_shown_for_every_upload():
    upload = ChannelUpload()
    for seed in range(2):
        send(upload, "h.npz", npz(cx.draw_channels(cx.Scenario(radar_antennas=2), seed=seed)))
        assert "user axis first or last" in upload.status.value


def test_the_build_shows_a_note_and_makes_no_widget(monkeypatch, published):
    ChannelUpload()
    monkeypatch.setenv(BUILDING, "1")
    monkeypatch.setattr(ipywidgets.Widget, "open", lambda _: pytest.fail("A widget was made."))
    assert ChannelUpload().file is None
    live, built = published
    assert built.keys() == {"text/plain", "text/html"}
    assert built["text/plain"] == live["text/plain"]


SOURCE = """# %%
import coexist_nb as cx
from coexist_nb.display import ChannelUpload

upload = ChannelUpload()
# %%
print("Loaded", upload.file and cx.load_channels(upload.file))
"""


def test_uploading_in_jupyterlab(browser, tmp_path):
    (tmp_path / "upload.py").write_text(SOURCE)
    (tmp_path / "a&amp;b.npz").write_bytes(npz(CHANNELS)[:900])
    cx.save_channels(CHANNELS, tmp_path / "größe 1.MAT")
    with jupyterlab(browser, tmp_path / "upload.py") as page:
        box = page.locator(".cx-upload")
        for name, text in (("a&amp;b.npz", ": the file is truncated"), ("größe 1.MAT", " holds")):
            with page.expect_file_chooser() as chooser:
                box.locator("button").click()
            chooser.value.set_files(tmp_path / name)
            expect(box).to_contain_text(name + text, timeout=60_000)
        page.locator(".jp-InputArea", has_text="Loaded").click()
        page.keyboard.press("Control+Enter")
        expect(page.locator(".jp-Notebook")).to_contain_text(f"Loaded {CHANNELS}", timeout=60_000)
