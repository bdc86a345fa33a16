"""The numbers in column names such as ``X850``, ``850 nm`` or ``850,5``."""

import re

_NUMBER = re.compile(r"[-+−]?\d+(?:[.,]\d+)?(?:[eE][-+]?\d+)?")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
# Such a neighbour makes a number one part of a date, a time or a longer number.
_JOINED_BEFORE = re.compile(r"\d[-/:., ]?$")
_JOINED_AFTER = re.compile(r"[-/:., ]?\d")


def numbers_in(names: list[str]) -> list[float] | None:
    """The number in each name, if all have the same text before and after it."""
    names = [name.strip() for name in names]
    for match in _NUMBER.finditer(names[0]):
        before = names[0][: match.start()]
        after = names[0][match.end() :]
        if _JOINED_BEFORE.search(before) or _JOINED_AFTER.match(after):
            continue
        pattern = re.compile(
            f"{re.escape(before)}({_NUMBER.pattern}){re.escape(after)}"
        )
        texts = [found[1] for name in names if (found := pattern.fullmatch(name))]
        if len(texts) == len(names):
            texts = [text.replace("−", "-") for text in texts]
            if before[-1:].isalpha() and all(text[0] == "-" for text in texts):
                texts = [text[1:] for text in texts]  # a hyphen, as in day-1
            return _convert(texts)
    return None


def _convert(texts: list[str]) -> list[float]:
    with_comma = [text for text in texts if "," in text]
    if with_comma and all(map(_THOUSANDS.fullmatch, with_comma)):
        raise ValueError(
            f"grid holds {with_comma[0]!r}, where the comma could mark decimals or "
            "thousands. Convert the grid to numbers yourself, for instance with "
            "[float(name.replace(',', '.')) for name in grid]."
        )
    return [float(text.replace(",", ".")) for text in texts]
