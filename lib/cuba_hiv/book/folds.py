"""Sections that the site shows as folds or as tabs.

A comment under a heading marks its section, so a notebook shows an ordinary section and no markup.
"""

from itertools import groupby

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.errors import SphinxError

FOLD, TAB = "<!-- fold -->", "<!-- tab -->"
END = "<!-- end -->"  # what follows this belongs to the enclosing section again


def _html(markup: str) -> nodes.raw:
    return nodes.raw("", markup, format="html")


def _is_mark(node: nodes.Node, *marks: str) -> bool:
    return isinstance(node, nodes.raw) and node.astext().strip() in marks


def _close_at_end_mark(section: nodes.section) -> None:
    """Move what follows `END` out of a section."""
    for position, child in enumerate(section.children):
        if _is_mark(child, END):
            rest = section.children[position + 1 :]
            del section[position:]
            after = section.parent.index(section) + 1
            section.parent[after:after] = rest
            return


def _fold(section: nodes.section) -> None:
    section["classes"].append("hiv-fold")
    section.insert(0, _html("<details><summary>"))
    section.insert(2, _html("</summary>"))
    section.append(_html("</details>"))


def _tab_set(sections: list[nodes.section]) -> nodes.container:
    """The sections in the markup that sphinx-design's style sheet shows as tabs."""
    tabs = nodes.container(classes=["sd-tab-set"], is_div=True)
    group = sections[0]["ids"][0]
    for section in sections:
        button = f"tab-{section['ids'][0]}"
        checked = " checked" if section is sections[0] else ""
        tabs += _html(f'<input type="radio" name="{group}" id="{button}"{checked}>')
        tabs += _html(f'<label class="sd-tab-label" for="{button}">')
        tabs += nodes.inline("", "", *(part.deepcopy() for part in section[0].children))
        tabs += _html("</label>")
        tabs += nodes.container("", section, classes=["sd-tab-content"], is_div=True)
    return tabs


def _group_tabs(parent: nodes.Element, tabs: list[nodes.section]) -> None:
    """Make one set of each run of `tabs` among a node's children."""
    children: list[nodes.Node] = []
    for is_tab, run in groupby(parent.children, lambda child: child in tabs):
        members = list(run)
        children += [_tab_set(members)] if is_tab else members
    parent[:] = children


def arrange(app: Sphinx, doctree: nodes.document, page: str) -> None:
    """Turn each marked section of a page into a fold or a tab."""
    tabs = []
    for section in list(doctree.findall(nodes.section)):
        if len(section) < 2 or not _is_mark(section[1], FOLD, TAB):
            continue
        mark = section.pop(1)
        _close_at_end_mark(section)
        if _is_mark(mark, FOLD):
            _fold(section)
        else:
            tabs.append(section)
    for parent in dict.fromkeys(tab.parent for tab in tabs):
        _group_tabs(parent, tabs)

    for stray in doctree.findall(lambda node: _is_mark(node, FOLD, TAB, END)):
        raise SphinxError(
            f"{page}: {stray.astext().strip()} is out of place. Put {FOLD} or {TAB} just under a "
            f"heading, and {END} in that heading's own section."
        )
