"""The parser of `model`, against set algebra and seeded random text."""

import numpy as np
import pandas as pd
import patsy
import pytest

from ecf_sklearn import BootstrapNull, Levene, factorial_tests
from ecf_sklearn._input.formula import parse_model, quoted

NAMES = ["a", "b", "c", "d", "body mass", "x+y:z", "mg/kg", "a`b\\"]


def parse(text):
    terms = parse_model(text, NAMES)
    return " ".join("".join("abcdefgh"[i] for i in term) for term in terms)


@pytest.mark.parametrize(
    ("text", "terms"),
    [
        ("a * b + c", "a b c ab"),
        ("a*b*c", "a b c ab ac bc abc"),
        ("(a + b) * c", "a b c ac bc"),
        ("(a + b):(c + d)", "ac ad bc bd"),
        ("~ a / b", "a ab"),
        ("(a + b) / c", "a b abc"),
        ("a / b / c", "a ab abc"),
        ("mg/kg + a", "g a"),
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
    names = [f"x{number}" for number in range(60)]
    with pytest.raises(ValueError, match="over 1,023 terms"):
        parse_model("*".join(names), names)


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
    assert outcomes == {"terms", "model"}


@pytest.mark.parametrize("name", NAMES)
def test_a_quoted_name_reads_back(name):
    assert parse(quoted(name)) == "abcdefgh"[NAMES.index(name)]


@pytest.mark.parametrize(
    ("text", "remedy"),
    [
        ("a + (1 | b)", "pass subjects"),
        ("a + I(b^2)", "as a column of y"),
        ("log(a + b)", "as a column of y"),
        ("(a + b)^2", r"needs \+"),
        ("a * b - a", "List the terms"),
        ("0 + a", "intercept"),
        ("curves ~ a", "start at the ~"),
    ],
)
def test_another_form_of_r_says_what_to_write(text, remedy):
    with pytest.raises(ValueError, match=remedy):
        parse(text)


@pytest.mark.parametrize("seed", range(25))
def test_terms_and_degrees_of_freedom_are_those_of_patsy(seed):
    rng = np.random.default_rng(seed)
    n = 360
    y = pd.DataFrame(
        {
            "f": np.tile(list("abc"), n // 3),
            "g": np.repeat([1, 2], n // 2),
            "u": rng.normal(3, 1, n),
            "v": rng.uniform(1, 2, n),
        }
    )
    names = rng.permutation(["f", "C(g)", "u", "v"])
    signs = rng.choice([" + ", "*", ":", "/"], 3)
    model = "".join(map("".join, zip(names, [*signs, ""], strict=True)))
    terms = [
        frozenset(factor.name() for factor in term.factors)
        for term in patsy.ModelDesc.from_formula(model).rhs_termlist[1:]
    ]

    def rank(some):
        text = " + ".join(["1", *map(":".join, some)])
        return np.linalg.matrix_rank(patsy.dmatrix(text, y))

    expected = {}
    for term in terms:
        others = [each for each in terms if not term <= each]
        expected[term] = rank([*others, term]) - rank(others)
    test = Levene(BootstrapNull(39), trend=True, model=model)
    table = factorial_tests(test, rng.normal(size=(n, 1)), y, random_state=0)
    found = [frozenset(term.split(":")) for term in table["term"]]
    assert dict(zip(found, table["df"], strict=True)) == expected
