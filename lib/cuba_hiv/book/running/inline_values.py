"""Values in prose and captions: {eval}`expression` or {eval}`expression:format`.

Each is evaluated in the page's kernel, where it stands, and replaced by plain text. So the site and
the readers' notebooks carry the same numbers.
"""

import ast
import re
from collections.abc import Iterable

from nbformat import NotebookNode

from .settings import PageError

_ROLE = re.compile(r"(?<!`)\{eval\}`([^`]+)`")
_FENCE = re.compile(r" *(`{3,}|~{3,})([^`]*)")
# After a fence, a directive such as {note}.
_HOLDS_PROSE = re.compile(r"\{(?!code|math|literalinclude)")


def _figure(cell: NotebookNode) -> dict[str, str]:
    return cell.metadata.get("mystnb", {}).get("figure", {})


def prose_of(cell: NotebookNode) -> str:
    """The text of a cell of Markdown, or the caption of a cell of code."""
    return cell.source if cell.cell_type == "markdown" else _figure(cell).get("caption", "")


def _roles(text: str) -> list[re.Match[str]]:
    """The roles in some Markdown, less those in fenced examples of code."""
    open_fences: list[str] = []
    in_code = False
    lines = []
    for line in text.split("\n"):
        if fence := _FENCE.fullmatch(line):
            marks, rest = fence[1], fence[2].strip()
            if open_fences and not rest and marks.startswith(open_fences[-1]):
                open_fences.pop()
                in_code = False
            elif not in_code:
                open_fences.append(marks)
                in_code = not _HOLDS_PROSE.match(rest)
        lines.append(" " * len(line) if in_code else line)
    return list(_ROLE.finditer("\n".join(lines)))


def fields(cell: NotebookNode) -> list[str]:
    """What each `{eval}` in a cell asks for."""
    return [role[1].replace("\n", " ") for role in _roles(prose_of(cell))]


def as_code(name: str, field: str) -> str:
    """Code for a field's text. The expression stays outside the f-string, which refuses some."""
    marks = [match.start() for match in re.finditer("[:!]", field)]
    for end in [len(field), *marks]:
        expression, style = field[:end].strip(), field[end:]
        try:
            ast.parse(expression, mode="eval")
        except SyntaxError:
            continue
        template = "{_value" + style + "}"
        return f"(lambda _value: f{template!r})(({expression}\n))"
    raise PageError(
        f"{name}: {{eval}} needs an expression, and then perhaps a format, but has {field!r}"
    )


def fill(cell: NotebookNode, values: Iterable[str]) -> None:
    """Put the next of `values` in place of each role in a cell."""
    text = prose_of(cell)
    for role, value in reversed(list(zip(_roles(text), values, strict=False))):
        text = text[: role.start()] + value + text[role.end() :]
    if cell.cell_type == "markdown":
        cell.source = text
    elif text:
        _figure(cell)["caption"] = text


def as_text(name: str, value: str) -> str:
    """A value with real minus signs, and with nothing in it that Markdown would take for markup."""
    if re.fullmatch(r"<[\w.]+ object.*>", value):
        raise PageError(f"{name}: {{eval}} gives only text, not {value}: show it in a code cell")
    signed = re.sub(r"(?<![^ (])-(?=\d)", "−", value)
    return re.sub(r"[\\`*_<\[$&|{]", r"\\\g<0>", signed)
