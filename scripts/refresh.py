"""Run notebooks and store their outputs, which are what the tests compare against."""

import argparse
import hashlib
from pathlib import Path
from typing import Any

import jupytext
from nbclient import NotebookClient

from . import ROOT

METADATA = {
    "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
    "language_info": {"name": "python", "pygments_lexer": "ipython3"},
}


def refresh(source: Path, target: Path) -> None:
    """Run `source` and write it to `target`, which is left alone if a cell fails."""
    notebook = jupytext.read(source)
    notebook.metadata = METADATA
    NotebookClient(
        notebook,
        store_widget_state=False,
        record_timing=False,
        coalesce_streams=True,
        resources={"metadata": {"path": str(target.parent)}},
    ).execute()
    notebook.metadata, notebook.nbformat_minor = METADATA, 5
    seen: list[str] = []
    for cell in notebook.cells:
        # Ids follow the text, so that an unchanged cell makes no diff.
        cell.id = hashlib.sha256(f"{seen.count(cell.source)}{cell.source}".encode()).hexdigest()[:8]
        seen.append(cell.source)
        if cell.cell_type == "code":
            _fold(cell.metadata)
            for output in cell.outputs:
                output.get("data", {}).pop("application/vnd.jupyter.widget-view+json", None)
    jupytext.write(notebook, target)


def _fold(metadata: Any) -> None:
    """Fold in JupyterLab whatever the cell's tags fold in the book."""
    tags = metadata.get("tags", [])
    for key in ("jupyter", "collapsed", "lines_to_next_cell"):
        metadata.pop(key, None)
    if "solution" in tags:
        if "hide-cell" not in tags:
            tags.append("hide-cell")
        metadata["mystnb"] = {
            "code_prompt_show": "Show the solution's code",
            "code_prompt_hide": "Hide the solution's code",
        }
    if "hide-cell" in tags:
        metadata["jupyter"] = {"source_hidden": True, "outputs_hidden": True}
    elif {"hide-input", "remove-input", "remove-cell"} & set(tags):
        metadata["jupyter"] = {"source_hidden": True}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "notebooks",
        nargs="*",
        type=Path,
        help="all of book/ by default; a Jupytext draft NAME.md or NAME.py becomes book/NAME.ipynb",
    )
    for source in parser.parse_args().notebooks or sorted(ROOT.glob("book/*.ipynb")):
        target = source if source.suffix == ".ipynb" else ROOT / "book" / f"{source.stem}.ipynb"
        print(f"Refreshing {target}", flush=True)
        refresh(source, target)


if __name__ == "__main__":
    main()
