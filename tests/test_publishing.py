"""The step of the GitHub workflow that gives the book its repository's address."""

import pytest
import yaml

from scripts import ROOT
from scripts.publish import with_repository

CONFIG = (ROOT / "_config.yml").read_text("utf-8")
URL = "https://github.com/owner/repository"


@pytest.mark.parametrize("branch", ["trunk", "1.10", "release/#2"])
def test_only_the_address_and_branch_change(branch):
    expected = yaml.safe_load(CONFIG) | {"repository": {"url": URL, "branch": branch}}
    assert yaml.safe_load(with_repository(CONFIG, URL, branch)) == expected


@pytest.mark.parametrize(
    ("config", "url", "branch"),
    [("title: Book\n", URL, "main"), (CONFIG, "/", "main"), (CONFIG, URL, "")],
    ids=["no repository", "no address", "no branch"],
)
def test_a_button_that_would_lead_nowhere_is_refused(config, url, branch):
    with pytest.raises(ValueError, match="branch"):
        with_repository(config, url, branch)
