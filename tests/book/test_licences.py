"""The built book carries the licence of everything that it bundles."""

import re

from scripts import ROOT


def test_the_page_links_to_a_copy_of_every_licence(site):
    folder = site / "book"
    page = (folder / "licences.html").read_text("utf-8")
    linked = [folder / link for link in re.findall(r'href="(\.\./_downloads/[^"]+)"', page)]
    texts = {path.name: path.read_bytes() for path in ROOT.glob("book/licences/*.txt")}
    assert texts and all(texts.values())
    assert {path.name: path.read_bytes() for path in linked} == texts
