"""Text for labels: always escaped, with ``_{...}`` and ``^{...}`` as its only markup."""

import html
import re

_SCRIPT = re.compile(r"([_^])\{([^{}]*)\}")
_TAGS = {"_": "sub", "^": "sup"}


def to_html(text: object) -> str:
    """Escape `text`, and set its subscripts and superscripts. Plotly reads the same tags."""
    escaped = html.escape(str(text), quote=False)
    return _SCRIPT.sub(lambda m: f"<{_TAGS[m[1]]}>{m[2]}</{_TAGS[m[1]]}>", escaped)


def to_plain(text: object) -> str:
    """`text` without the braces of its subscripts and superscripts."""
    return _SCRIPT.sub(r"\1\2", str(text))
