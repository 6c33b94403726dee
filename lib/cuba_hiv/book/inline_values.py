"""Values in prose: {eval}`expression` or {eval}`expression:format`.

Each is evaluated in the page's kernel, where it stands, and replaced by plain text. So the site and
the readers' notebooks carry the same numbers.
"""

import ast
import re
from collections.abc import Iterable

from nbformat import NotebookNode

from .settings import PageError

# A role; or a fenced example of code, in which roles are left alone.
_ROLE = re.compile(r"^(?P<fence>`{3,})(?!\{).*?^(?P=fence)|(?<!`)\{eval\}`(?P<field>[^`]+)`", re.M | re.S)


def fields(cell: NotebookNode) -> list[str]:
    """What each `{eval}` in a cell asks for."""
    matches = _ROLE.finditer(cell.source) if cell.cell_type == "markdown" else ()
    return [match["field"].replace("\n", " ") for match in matches if match["field"]]


def as_code(name: str, field: str) -> str:
    """Code for a field's text. Its expression stays outside the f-string, which allows only some expressions."""
    marks = [match.start() for match in re.finditer("[:!]", field)]
    for end in [len(field), *marks]:
        expression, style = field[:end].strip(), field[end:]
        try:
            ast.parse(expression, mode="eval")
        except SyntaxError:
            continue
        return f"(lambda _value: f{'{_value' + style + '}'!r})(({expression}\n))"
    raise PageError(f"{name}: {{eval}} needs an expression, and then perhaps a format, but has {field!r}")


def replace(text: str, values: Iterable[str]) -> str:
    """`text` with the next of `values` in place of each role."""
    remaining = iter(values)
    return _ROLE.sub(lambda match: next(remaining) if match["field"] else match[0], text)


def as_text(name: str, value: str) -> str:
    """A value with real minus signs, and with nothing in it that Markdown would take for markup."""
    if re.fullmatch(r"<[\w.]+ object.*>", value):
        raise PageError(f"{name}: {{eval}} gives only text, not {value}: show it in a code cell")
    signed = re.sub(r"(?<![^ (])-(?=\d)", "−", value)
    return re.sub(r"[\\`*_<\[$&|{]", r"\\\g<0>", signed)
