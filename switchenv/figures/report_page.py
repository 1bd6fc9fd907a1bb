"""The parts of a self-contained HTML page. Every string that they are given stays text."""

import base64
import html
from collections.abc import Iterable, Mapping

from switchenv.base.text import printable
from switchenv.evaluation.presentation import PERCENTAGE, TextTable

FORMAT = 1

_CONTENT_SECURITY_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #222; background: #fff; max-width: 62rem;
       margin: 2rem auto; padding: 0 1rem; overflow-wrap: break-word }
h1 { font-size: 1.6rem } h2 { font-size: 1.2rem; margin-top: 2.2rem }
.table { overflow-x: auto; margin: 1.2rem 0 }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; border-bottom: 1px solid #222 }
caption { text-align: left; font-weight: 600; padding-bottom: .3rem;
          position: sticky; left: 0; max-width: calc(100vw - 3rem) }
th, td { padding: .15rem .5rem; text-align: right } td, .number { white-space: nowrap }
th { font-weight: 500; vertical-align: bottom; border-top: 1px solid #222; border-bottom: 1px solid #999 }
th:first-child, td:first-child { text-align: left; padding-left: 0;
                                 position: sticky; left: 0; background: #fff padding-box }
figure { margin: 0; break-inside: avoid } img { width: 100% } figcaption { color: #555; font-size: .9rem }
pre { background: #f5f5f5; padding: .7rem; font-size: .85rem; white-space: pre-wrap }
figure.narrow { max-width: 38rem }
@media (max-width: 30rem) { table { font-size: .8rem } th, td { padding: .15rem .3rem } }
.notice { background: #fff6dd; border-left: 4px solid #E69F00; padding: .5rem .8rem }
summary { cursor: pointer }
dt { font-weight: 600 } dd { margin: 0 0 .5rem }
"""


def page(title: str, parts: Iterable[str]) -> str:
    """Return the whole document around `parts`, which come from this module's other functions."""
    head = [
        '<meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{_CONTENT_SECURITY_POLICY}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta name="switchenv-format" content="{FORMAT}">',
        element("title", title),
        f"<style>{_STYLE}</style>",
    ]
    body = ["<body>", element("h1", title), *parts, "</body>"]
    return "\n".join(["<!DOCTYPE html>", '<html lang="en">', "<head>", *head, "</head>", *body, "</html>\n"])


def element(tag: str, text: str) -> str:
    """Return an element that holds this text, escaped."""
    return f"<{tag}>{_escaped(text)}</{tag}>"


def notice(text: str) -> str:
    """Return a paragraph that stands out, for what a reader must know first."""
    contents = PERCENTAGE.sub(r'<span class="number">\g<0></span>', _escaped(text))
    return f'<p class="notice">{contents}</p>'


def table(contents: TextTable) -> str:
    """Return an HTML table, with its title as the caption."""
    lines = [("th", contents.header), *(("td", row) for row in contents.rows)]
    rows = "\n".join(f"<tr>{''.join(element(tag, cell) for cell in row)}</tr>" for tag, row in lines)
    return f'<div class="table"><table>{element("caption", contents.title)}\n{rows}</table></div>'


def terms(meanings: Mapping[str, str]) -> str:
    """Return a definition list of terms and their meanings."""
    return f"<dl>{''.join(element('dt', term) + element('dd', text) for term, text in meanings.items())}</dl>"


def picture(png: bytes, name: str, caption: str, narrow: bool = False) -> str:
    """Return a figure with the PNG embedded in it. `name` is its alternative text."""
    image = f'<img alt="{_escaped(name)}" src="data:image/png;base64,{base64.b64encode(png).decode()}">'
    opening = '<figure class="narrow">' if narrow else "<figure>"
    return f"{opening}{image}{element('figcaption', caption)}</figure>"


def folded(summary: str, text: str) -> str:
    """Return preformatted text that stays hidden until the reader clicks on `summary`."""
    return f"<details>{element('summary', summary)}{element('pre', text)}</details>"


def _escaped(text: str) -> str:
    """Return the text with markup escaped and control codes spelled out. Line breaks stay."""
    return html.escape("\n".join(map(printable, text.split("\n"))))
