"""The manual as a site. From the top of the project: sphinx-build -c docs . build/manual

The README is its first page, and the order of the README's table is that of the side bar.
"""

import re
import shutil
import sys
from pathlib import Path
from typing import Any

from sphinx.application import Sphinx
from sphinx.ext import napoleon

import myoarray

DOCS = Path(__file__).parent
sys.path.insert(0, str(DOCS))

import public_names  # noqa: E402

project = "myoarray"
release = myoarray.__version__
root_doc = "README"
include_patterns = ["README.md", "CONTRIBUTING.md", "docs/*.md", "docs/*.rst"]
exclude_patterns = ["build", ".*"]
extensions = ["myst_parser", "sphinx.ext.autodoc"]

myst_heading_anchors = 4
highlight_language = "none"
default_role = "literal"
autodoc_typehints = "none"  # the docstrings give the types, with their units
autodoc_member_order = "bysource"
autodoc_default_options = {"members": True, "inherited-members": "tuple,Sequence,BaseException"}
add_module_names = False  # those of the parts of results are private
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"myoarray {release}"
html_show_copyright = False
html_copy_source = False


def _side_bar(readme: str) -> str:
    listed = re.findall(r"\]\((docs/[\w-]+)\.md", readme.partition("\n## Manual")[2])
    others = [f"docs/{page.stem}" for page in sorted(DOCS.glob("*.md"))]
    pages = list(dict.fromkeys([*listed, *others, "CONTRIBUTING"]))
    pages.insert(pages.index("docs/python-api") + 1, "docs/reference")
    return "\n".join(["", "```{toctree}", ":hidden:", *pages, "```"])


def _reference() -> str:
    parts: dict[str, list[str]] = {"Functions": [], "Classes": []}
    for name, value in public_names.exported().items():
        kind, title = ("class", "Classes") if isinstance(value, type) else ("function", "Functions")
        module = name.rpartition(".")[0]
        parts.setdefault(title if module == project else module, []).append(f"{kind}:: {name}")
    parts["Parts of results"] = [
        f"class:: {cls.__module__}::{cls.__name__}()" for cls in public_names.received().values()
    ]
    return "".join(
        f"\n{title}\n{'-' * len(title)}\n" + "".join(f"\n.. auto{entry}\n" for entry in entries)
        for title, entries in parts.items()
    )


def _complete(app: Sphinx, page: str, source: list[str]) -> None:
    if page == root_doc:
        source[0] += _side_bar(source[0])
    elif page == "docs/reference":
        source[0] += _reference()


def _from_numpy_style(app: Sphinx, what: str, *details: Any) -> None:
    """Types stay words. Napoleon's own hook would link "(channels, samples)" to attributes."""
    lines = details[-1]
    style = napoleon.Config(
        napoleon_use_param=False,
        napoleon_use_keyword=False,
        napoleon_use_rtype=False,
        napoleon_custom_sections=[("Attributes", "params_style")],
    )
    lines[:] = napoleon.NumpyDocstring(lines, style, what="function").lines()


def _add_index(app: Sphinx, error: Exception | None) -> None:
    if error is None and app.builder.format == "html":
        shutil.copy(app.outdir / f"{root_doc}.html", app.outdir / "index.html")


def setup(app: Sphinx) -> None:
    app.connect("source-read", _complete)
    app.connect("autodoc-process-docstring", _from_numpy_style)
    app.connect("build-finished", _add_index)
