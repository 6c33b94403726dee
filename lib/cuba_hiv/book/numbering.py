"""Figures and equations carry the papers' own numbers.

Any other figure gets a number only if a `{numref}` names it.
"""

import re
from collections import Counter
from typing import Any

from docutils import nodes
from sphinx.addnodes import pending_xref
from sphinx.application import Sphinx

_PAPERS_NUMBER = re.compile(r"(?:Fig\.|Table) (\d+[a-zA-Z]?|[IVX]+)\b")


def number_named_figures(app: Sphinx, env: Any) -> list[str]:
    """Number afresh the figures and tables that a `{numref}` names, and no others."""
    labels = env.get_domain("std").labels
    wanted = {labels[target][:2] for target in _numref_targets(env) if target in labels}
    counts: Counter[str] = Counter()
    for page in env.collect_relations():
        for kind, numbers in env.toc_fignumbers.get(page, {}).items():
            if kind == "displaymath":  # an equation has a number only if it has a label
                continue
            for anchor in list(numbers):
                if (page, anchor) in wanted and not _papers_number(env, page, anchor):
                    counts[kind] += 1
                    numbers[anchor] = (counts[kind],)
                else:
                    del numbers[anchor]
    return []


def _numref_targets(env: Any) -> set[str]:
    return vars(env).setdefault("hiv_numref_targets", set())


def _papers_number(env: Any, page: str, anchor: str) -> re.Match[str] | None:
    """Such as "Fig. 2", if that is how the caption begins."""
    labels = env.get_domain("std").labels.values()
    captions = (caption for *place, caption in labels if place == [page, anchor])
    return _PAPERS_NUMBER.match(next(captions, ""))


def forget_targets(app: Sphinx, env: Any, to_read: list[str]) -> None:
    _numref_targets(env).clear()


def note_targets(app: Sphinx, doctree: nodes.document) -> None:
    """Record what each `{numref}` names, and leave it for `resolve` to settle."""
    for reference in doctree.findall(pending_xref):
        if reference["reftype"] == "numref":
            _numref_targets(app.env).add(reference["reftarget"])
            reference["refdomain"] = ""


def resolve(
    app: Sphinx, env: Any, reference: pending_xref, content: nodes.Element
) -> nodes.Element | None:
    """Make a `{numref}` read as the paper's number, if its figure has one, or else as Sphinx's."""
    if reference["reftype"] != "numref":
        return None
    standard = env.get_domain("std")
    target, here = reference["reftarget"], reference["refdoc"]
    page, anchor, _ = standard.labels.get(target, ("", "", ""))
    if number := _papers_number(env, page, anchor):
        text = number[0]
        if reference["refexplicit"]:
            text = re.sub(r"%s|\{number\}", number[1], content.astext())
        return standard.build_reference_node(here, app.builder, page, anchor, text, "ref")
    return standard.resolve_xref(env, here, app.builder, "numref", target, reference, content)


def allow_tags(app: Sphinx, doctree: nodes.document) -> None:
    """Put tagged mathematics in an environment of our own, since Sphinx's forbids `\\tag`."""
    for block in doctree.findall(nodes.math_block):
        if r"\tag" in block.astext() and not block.get("nowrap"):
            block[:] = [nodes.Text(rf"\begin{{equation*}}{block.astext()}\end{{equation*}}")]
            block["nowrap"] = True
