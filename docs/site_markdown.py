"""What the site needs beyond plain Markdown, so that the same pages read well there and in the repository."""

import logging
import re
from pathlib import Path

from latex2mathml.converter import convert
from markdown import Extension
from markdown.preprocessors import Preprocessor
from markdown.treeprocessors import Treeprocessor

CHECKOUT = Path(__file__).resolve().parents[1]
README_MARK = "<!-- The site shows the README in place of this page. -->"
LINK = re.compile(r"\[([^\]\n]+)\]\((?!\w+:|#)([^)\s]+)\)")
DOCTEST = re.compile(r"(?<=\n\n)>>> .*(?:\n.+)*")
CONTINUED_ROW = re.compile(r" +\|\n\|(?: {3,}\|)+ (?=[^|\n]+\|$)", re.MULTILINE)  # of a table in a docstring
SHORT_CODE = 40  # characters, which fit on a line of a phone
QUANTITY = re.compile(r"\d(?: %)? \[[-−\d.]+, [-−\d.]+\]|\d (?:%|dBm?|ms|W|J)(?!\w)")


def mathml(source, *_, **__):
    """A `math` block as MathML, which browsers draw without a script or a web font."""
    return f"<p>{convert(source, display='block')}</p>"


def relink(text, folder):
    """Links relative to `folder`, made relative to docs/. A file that the site lacks is only named."""

    def replace(link):
        label, target = link[1], (folder / link[2]).resolve()
        if not (folder / link[2].partition("#")[0]).exists():
            raise FileNotFoundError(f"a page links to {link[2]}, which does not exist")
        if target.is_relative_to(docs := CHECKOUT / "docs"):
            return f"[{label}]({target.relative_to(docs).as_posix()})"
        return f"`{target.relative_to(CHECKOUT).as_posix()}`"

    return LINK.sub(replace, text)


class Pages(Preprocessor):
    """Adapts a page or a docstring before Markdown reads it."""

    def run(self, lines):
        if README_MARK in lines:
            return relink((CHECKOUT / "README.md").read_text("utf-8"), CHECKOUT).split("\n")
        text = DOCTEST.sub(r"```pycon\n\g<0>\n```", "\n".join(lines))  # or >>> would start a quotation
        return relink(CONTINUED_ROW.sub(" ", text), CHECKOUT / "docs").split("\n")


class Unbroken(Treeprocessor):
    """Keeps a number on one line with its unit and its interval, and marks short code for site.css."""

    def run(self, root):
        def joined(text):
            return text and type(text)(QUANTITY.sub(lambda found: found[0].replace(" ", "\xa0"), text))

        for element in root.iter():
            element.tail = joined(element.tail)
            if element.tag != "code":
                element.text = joined(element.text)
            elif len(element.text or "") <= SHORT_CODE:
                element.set("class", "short")


class Site(Extension):
    def extendMarkdown(self, md):
        md.preprocessors.register(Pages(md), "pages", 100)
        md.treeprocessors.register(Unbroken(md), "unbroken", 10)  # after inline markup


class Fail(logging.Handler):
    """Zensical's strict mode covers links. This extends it to mkdocstrings' warnings about docstrings."""

    def emit(self, record):
        raise ValueError(record.getMessage())


logging.getLogger("mkdocs.plugins").addHandler(Fail(logging.WARNING))
makeExtension = Site
