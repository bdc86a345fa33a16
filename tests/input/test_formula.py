"""The parser of `model`, against set algebra and seeded random text."""

import numpy as np
import pytest

from ecf_sklearn._input.formula import parse_model, quoted

NAMES = ["a", "b", "c", "d", "body mass", "x+y:z"]


def parse(text):
    def find(name):
        if name not in NAMES:
            raise ValueError(f"unknown {name!r}")
        return NAMES.index(name)

    return " ".join(
        "".join("abcdef"[i] for i in term) for term in parse_model(text, find)
    )


@pytest.mark.parametrize(
    ("text", "terms"),
    [
        ("a * b + c", "a b c ab"),
        ("a*b*c", "a b c ab ac bc abc"),
        ("(a + b) * c", "a b c ac bc"),
        ("(a + b):(c + d)", "ac ad bc bd"),
        ("a * b:c", "a bc abc"),
        ("b:a + a:b + a:a", "a ab"),
        (" body mass * `x+y:z` ", "e f ef"),
        ("(" * 20 + "a" + ")" * 20, "a"),
    ],
)
def test_the_operators_are_those_of_r(text, terms):
    assert parse(text) == terms


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "needs a column's name at its end"),
        ("a + * b", r"name before '\*'"),
        ("(a + b", r"needs \) at its end"),
        ("a + b)", r"before '\)'"),
        ("`a", "name before '`'"),
        ("`a` b", "before 'b'"),
        ("(" * 10**5, "nested over 20 deep"),
    ],
    ids=lambda text: text[:12],
)
def test_a_malformed_model_shows_one_that_works(text, words):
    with pytest.raises(ValueError, match=rf"{words}.*model='sex \* age \+ site'"):
        parse(text)


def test_too_many_terms_are_refused():
    with pytest.raises(ValueError, match="over 1,023 terms"):
        parse_model("*".join(map(str, range(60))), int)


def test_random_text_gives_terms_or_one_of_our_errors():
    rng = np.random.default_rng(0)
    pieces = [*"aabbc++**::()` \n\0~", "__import__('os')", "é"]
    outcomes = set()
    for _ in range(3000):
        text = "".join(rng.choice(np.array(pieces, dtype=object), rng.integers(1, 9)))
        try:
            terms = parse(text)
        except ValueError as error:
            outcomes.add(str(error)[:5])
            continue
        outcomes.add("terms")
        assert parse(" + ".join(map(":".join, terms.split()))) == terms
    assert outcomes == {"terms", "model", "unkno"}


@pytest.mark.parametrize("name", NAMES)
def test_a_quoted_name_reads_back(name):
    assert parse(quoted(name)) == "abcdef"[NAMES.index(name)]
