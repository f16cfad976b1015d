"""A Sphinx extension that completes the Markdown pages for the site."""

import posixpath
import re
from pathlib import Path
from typing import Any

from sphinx.application import Sphinx

ROOT = Path(__file__).resolve().parents[1]
# Pages that lie outside docs/, and the page of docs/ that shows each of them on the site.
OUTSIDE_PAGES = {"README.md": "index", "figures/README.md": "figures"}

_LINK = re.compile(r'(\]\(|src=")(?!https?:|#)([^)"#]+)')
_LITERAL = re.compile(r"(``.*?``|`[^`]*`)")


def setup(app: Sphinx) -> dict[str, Any]:
    app.connect("source-read", complete_page)
    app.connect("autodoc-process-docstring", escape_formulas, priority=400)
    return {"parallel_read_safe": True}


def complete_page(app: Sphinx, page: str, source: list[str]) -> None:
    own_text = source[0]
    path = next((path for path, name in OUTSIDE_PAGES.items() if name == page), f"docs/{page}.md")
    app.env.note_dependency(str(ROOT / path))
    text = _with_site_links((ROOT / path).read_text(encoding="utf-8"), posixpath.dirname(path))
    if page == "index":
        text += _navigation(_with_site_links(own_text, "docs"))
    elif page == "api":
        text = _with_docstrings(text)
    elif page == "examples":
        text = _with_code(text)
    source[0] = text


def _with_site_links(text: str, folder: str) -> str:
    """Make the links of a page in `folder` relative to docs/."""

    def moved(link: re.Match[str]) -> str:
        target = posixpath.normpath(posixpath.join(folder, link[2]))
        if target in OUTSIDE_PAGES:
            return f"{link[1]}{OUTSIDE_PAGES[target]}.md"
        return link[1] + posixpath.relpath(f"/{target}", "/docs")

    return _LINK.sub(moved, text)


def _navigation(index: str) -> str:
    """A part of the sidebar for each section of docs/index.md."""
    lines = []
    for section in index.split("\n## ")[1:]:
        caption = section.partition("\n")[0]
        links = re.findall(r"\[(.+?)\]\((\S+)\.md\)", section)
        lines += ["", "```{toctree}", ":hidden:", f":caption: {caption}", ""]
        lines += [f"{title} <{page}>" for title, page in links]
        lines.append("```")
    return "\n".join(lines)


def _with_docstrings(text: str) -> str:
    """Link each name in the tables, and put its docstring after its section."""
    name = re.compile(r"`((?:fastsolvers|baselines|comparison)\.\w+)`")
    sections = []
    for section in text.split("\n## "):
        entries = "".join(_autodoc(found) for found in dict.fromkeys(name.findall(section)))
        sections.append(name.sub(r"{py:obj}`~\1`", section) + entries)
    return "\n## ".join(sections)


def _autodoc(name: str) -> str:
    package, _, member = name.partition(".")
    if isinstance(getattr(__import__(package), member), type):
        # A member called shape would turn that word into a link in every parameter's type.
        options = "   :members:\n   :exclude-members: shape"
        return f"\n```{{eval-rst}}\n.. autoclass:: {name}\n{options}\n```\n"
    return f"\n```{{eval-rst}}\n.. autofunction:: {name}\n```\n"


def _with_code(text: str) -> str:
    """Show each example's script at the end of its section."""
    sections = []
    for section in text.split("\n## "):
        scripts = re.findall(r"\]\((\.\./examples/\w+\.py)\)", section)
        sections.append(section + "".join(f"\n```{{literalinclude}} {s}\n```\n" for s in scripts))
    return "\n## ".join(sections)


def escape_formulas(
    app: Sphinx, what: str, name: str, member: Any, options: Any, lines: list[str]
) -> None:
    """Keep reStructuredText from taking |w| for a substitution, or "K." for a list's item."""
    for number, line in enumerate(lines):
        line = lines[number] = re.sub(r"^(\s*)(?=[A-Z]\.(\s|$))", r"\1\\", line)
        if "|" in line and not _is_verbatim(lines, number):
            pieces = _LITERAL.split(line)
            pieces[::2] = [re.sub(r"(?<!\\)\|", r"\\|", piece) for piece in pieces[::2]]
            lines[number] = "".join(pieces)


def _is_verbatim(lines: list[str], number: int) -> bool:
    """Whether the line belongs to a doctest, or to a block after "::"."""
    indent = len(lines[number]) - len(lines[number].lstrip())
    in_same_paragraph = True
    for line in reversed(lines[: number + 1]):
        text = line.lstrip()
        if not text:
            in_same_paragraph = False
        elif in_same_paragraph and text.startswith(">>>"):
            return True
        elif len(line) - len(text) < indent:
            if text.endswith("::"):
                return True
            indent = len(line) - len(text)
    return False
