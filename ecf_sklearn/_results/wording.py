"""Tests and nulls in the words of a paper.

A result stores its title and its null with their settings as code, in every release.
"""

import ast
import re
from collections.abc import Iterable, Sequence
from typing import Any

LISTED = 12  # groups, points or ranges, at most
ROBUST_CENTRING = ", with robust centring"  # the words for matched groups
_GUO = "Guo, Zhou and Zhang, 2019"
_SOURCES = {
    "QuasiFmax": _GUO,
    "QuasiGPF": _GUO,
    "L2Norm": _GUO,
    "TmaxSup": _GUO,
    "OperatorDistance": "after Pigoli, Aston, Dryden and Secchi, 2014",
    "FPCAProjection": "after Panaretos, Kraus and Maddocks, 2010",
    "NormRank": "after Ramsay and Chenouri, 2024",
    "TransportMap": "after Masarotto, Panaretos and Zemel, 2022",
    "SizeShape": "the library's own",
}
# The defaults that a title names, and `part`, which the hypothesis says.
_UNSAID: dict[tuple[str, str], list[object]] = {
    ("OperatorDistance", "metric"): ["sqrt"],
    ("FPCAProjection", "n_components"): [0.9],
    ("SizeShape", "part"): ["size", "shape"],
}
_METRICS = {"procrustes": "Procrustes", "hilbert-schmidt": "Hilbert–Schmidt"}
# Patterns in the description of a null, and what stands for each.
_NULL_WORDS = {
    ", scheme='recenter'": "",
    ", scheme='residual'": " of the residuals as they are, without re-centring",
    ", moments='empirical'": "",
    ", moments='gaussian'": ", assuming Gaussian curves",
    ", moments='bias-reduced'": ", assuming Gaussian curves, with the bias reduced",
    ", groups matched": ROBUST_CENTRING,  # as 0.4.0 stored it
    r"^chi-square with (\S+) df": r"a chi-square with \1 degrees of freedom",
    "from the limit": "from the large-sample limit",
    "^all 1 assignments": "the only possible assignment",
}
# The same for what differs from one fit of a table to the next.
_OF_ONE_FIT = {
    ROBUST_CENTRING: "",
    r", stopped after [\d,]+": "",
    r"[\d,]+ strata": "strata",
    r"^(all [\d,]+|the only possible) assignments?": "all assignments",
    r" with \S+ degrees of freedom": "",
}


def joined(items: Iterable[Any], word: str = "and") -> str:
    """As in "a, b and c"."""
    *first, last = map(str, items)
    return f"{', '.join(first)} {word} {last}" if first else last


def joined_up_to(items: Sequence[Any]) -> str:
    """As `joined`, or the first `LISTED` of them "and 5 more"."""
    beyond = len(items) - LISTED
    return joined([*items[:LISTED], f"{beyond} more"] if beyond > 0 else items)


def level(alpha: float) -> str:
    """As in "5%"."""
    return f"{100 * alpha:.6g}%"


def null_in_words(description: str) -> str:
    """With no setting that is the default."""
    return _replaced(description, _NULL_WORDS)


def nulls_in_words(descriptions: Iterable[str]) -> str:
    """Those of a table's fits, each kind once."""
    each = [null_in_words(description) for description in descriptions]
    kinds = dict.fromkeys(_replaced(text, _OF_ONE_FIT) for text in each)
    is_robust = any(ROBUST_CENTRING in text for text in each)
    return joined(kinds, "or") + f"{ROBUST_CENTRING} where needed" * is_robust


def name_in_words(title: str) -> str:
    """As in "the NormRank test (after Ramsay and Chenouri, 2024)", and any settings."""
    name, settings = _parsed(title)
    source = f" ({_SOURCES[name]})" if name in _SOURCES else ""
    said = [
        _setting(key, value)
        for key, value in settings.items()
        if value not in _UNSAID.get((name, key), [])
    ]
    return f"the {name} test{source}" + "".join(f" {text}" for text in said)


def _parsed(title: str) -> tuple[str, dict[Any, Any]]:
    """A name and its settings; the whole title if they are no plain values."""
    try:
        call = ast.parse(title, mode="eval").body
        keywords = getattr(call, "keywords", [])
        settings = {each.arg: ast.literal_eval(each.value) for each in keywords}
    except (SyntaxError, ValueError):
        return title, {}
    return title.partition("(")[0], settings


def _setting(key: str, value: Any) -> str:
    if (key, value) == ("variation", "within"):
        return "on the variation from trial to trial"
    if key == "metric" and isinstance(value, str):
        return f"with the {_METRICS.get(value, value)} metric"
    if key == "n_components" and isinstance(value, float):
        return f"on the principal components that hold {level(value)} of the variance"
    if key == "n_components":
        return f"on {value} principal component{'s' * (value != 1)}"
    return f"with {key.replace('_', ' ')} {value}"


def _replaced(text: str, words: dict[str, str]) -> str:
    for pattern, replacement in words.items():
        text = re.sub(pattern, replacement, text)
    return text
