"""Write a repository's address and branch into _config.yml, which turns on the Binder button.

This runs before .venv exists, so it uses only the standard library.
"""

import argparse
import json
import re

from . import ROOT

_REPOSITORY = re.compile(r"^repository:.*\n +url:.*\n +branch:.*$", re.MULTILINE)


def with_repository(config: str, url: str, branch: str) -> str:
    """The text `config`, with its repository's address and branch replaced."""
    if not url.startswith("https://") or not branch:
        raise ValueError(f"Give an https address and a branch, not {url!r} and {branch!r}.")
    block = f"repository:\n  url: {json.dumps(url)}\n  branch: {json.dumps(branch)}"
    changed, count = _REPOSITORY.subn(lambda _: block, config)
    if count != 1:
        raise ValueError("_config.yml needs one `repository:`, with `url:` and then `branch:`.")
    return changed


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("url", help="the repository's public address")
    parser.add_argument("branch", help="the branch that Binder opens")
    arguments = parser.parse_args()
    path = ROOT / "_config.yml"
    try:
        config = with_repository(path.read_text("utf-8"), arguments.url, arguments.branch)
    except ValueError as error:
        parser.error(str(error))
    path.write_text(config, "utf-8")


if __name__ == "__main__":
    main()
