"""Reading the tables of an environment's docstring."""

import re

import numpy as np

SCALES = {
    "x": lambda x: x,
    "t(x)": lambda x: np.log1p(x / 10),
    "b(x)": lambda x: np.log1p(x / 1000) / 4,
    "ln(x)/4": lambda x: np.log(x) / 4,
    "ln(1 + x)": np.log1p,
    "ln(1 + x)/2": lambda x: np.log1p(x) / 2,
    "log10(x)": np.log10,
    "ln(1 + x/10)": lambda x: np.log1p(x / 10),
    **{f"x/{unit}": lambda x, unit=unit: x / unit for unit in (3, 5, 10, 28, 30, 100)},
}


def rows(text):
    """Those of the tables in a text, without their headings."""
    body = re.sub(r"(?m)^\|.*\n\|-.*$", "", text)
    return [[part.strip() for part in line.split("|")[1:-1]] for line in body.splitlines() if line[:1] == "|"]


def section(text, title):
    return text.split(f"## {title}\n")[1].split("## ")[0]


def keys(text):
    return {key for row in rows(text) for key in re.findall(r"\w+", row[0])}
