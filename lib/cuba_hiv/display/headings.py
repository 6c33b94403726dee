"""A heading has one anchor on the site and another in JupyterLab."""

import re
from urllib.parse import quote


def site_anchor(heading: str) -> str:
    """As MyST makes it: lower case, with no punctuation."""
    return re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-")


def notebook_anchors(markdown: str) -> dict[str, str]:
    """JupyterLab's anchor for each heading in some Markdown, by the site's."""
    prose = re.sub(r"^```.*?^```", "", markdown, flags=re.M | re.S)
    anchors = {}
    for marked_up in re.findall(r"^#+ (.+)$", prose, flags=re.M):
        heading = re.sub(r"[`*]", "", marked_up).strip()
        anchors[site_anchor(heading)] = quote(heading.replace(" ", "-"), safe=":,?'")
    return anchors
