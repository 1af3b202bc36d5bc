import math
import pickle

import pytest
from hypothesis import given
from hypothesis import strategies as st

from runtumble.problem.expressions import Constraint, Expression

VALUES = {"x": 3.0, "n": 2, "kind": "low", "lambda": 0.5, "µ": 4.0, "e": 10.0}


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("2*x^2 + 1", 19),
        ("-x^2", -9),
        ("2^3^2", 512),
        ("n^-1", 0.5),
        ("x² − 2×x", 3),
        ("1.5D-1 * 010", 1.5),
        ("lambda * µ + e", 12),
        ("np.sqrt(µ) + math.cos(pi)", 1),
        ("max(x, n, 7) - min(x, n)", 5),
        ("x if kind == 'low' else n", 3),
        ("(1 < n < x) + (n > x or not x)", 1),
        ("x +\n  n", 5),
        ("1 / (1 + exp(1000 * x))", 0),
        ("x ** x ** x ** x", math.inf),
    ],
)
def test_values(text, value):
    assert pickle.loads(pickle.dumps(Expression(text)))(VALUES) == value


@pytest.mark.parametrize("text", ["sqrt(-x)", "(-x) ^ 0.5", "max(0, log(-x))", "1 if log(-x) > 0 else 2"])
def test_what_is_undefined_stays_undefined(text):
    assert math.isnan(Expression(text)(VALUES))


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("", "empty"),
        ("2x", r"2\*x"),
        ("(x)(n)", "operator is missing"),
        ("x * 1,5", "with a point"),
        ("sqrt(1,5)", "with a point"),
        ("sqr(x)", "Did you mean 'sqrt'"),
        ("(x + 1", "never closed"),
        ("x + 1)", "closes nothing"),
        ("x + * 2", "misplaced near"),
        ("x[0]", "name of its own"),
        ("x.real", "not allowed"),
        ("__import__('os')", "Unknown function"),
        ("'a' * 9", "can only be compared"),
        ("max(*x, 1)", "not arithmetic"),
        ("9**9**9 + x", "too large"),
        ("1e999", "too large"),
        pytest.param("(" * 101 + "x" + ")" * 101, "100 levels", id="brackets"),
        pytest.param("-" * 10_000 + "x", "100 levels", id="signs"),
        pytest.param("x^" * 200 + "x", "100 levels", id="powers"),
        pytest.param("x+" * 2001 + "x", "2,000 terms", id="terms"),
        pytest.param("x" * 50_001, "50,000 characters", id="length"),
    ],
)
def test_refusals_give_the_cause(text, reason):
    with pytest.raises(ValueError, match=reason):
        Expression(text)


def test_a_sum_over_a_thousand_variables_is_not_too_deep():
    names = [f"x{k}" for k in range(1000)]
    assert Expression(" + ".join(f"({name} - 1)^2" for name in names))(dict.fromkeys(names, 3)) == 4000


@pytest.mark.parametrize(
    ("text", "inequalities", "equalities"),
    [
        ("x <= 5", [-2], []),
        ("x ≥ 5", [2], []),
        ("1 <= x <= 2", [-2, 1], []),
        ("x = 1 and n >= 0", [-2], [2]),
        ("n < 2", [1e-12], []),
        ("kind != 'low'", [1], []),
        ("kind == 'high' or x > 1", [0], []),
    ],
)
def test_constraints_give_the_amount_they_are_missed_by(text, inequalities, equalities):
    assert Constraint(text)(VALUES) == (inequalities, equalities)


def test_each_part_of_a_constraint_keeps_the_users_words():
    constraint = Constraint("1e3 ≥ (x + 1)*2 > n² and (x < 1 or n < 1) and x = 3")
    assert [each.words for each in constraint.conditions] == [
        "1e3 >= (x + 1)*2",
        "(x + 1)*2 > n²",
        "x < 1 or n < 1",
        "x == 3",
    ]


def test_a_constraint_needs_a_comparison():
    with pytest.raises(ValueError, match="x - 1 <= 0"):
        Constraint("x - 1")


FORMULAS = st.recursive(
    st.sampled_from(["x", "y"]) | st.floats(0.01, 100).map(repr),
    lambda inner: st.one_of(
        st.builds("{} {} {}".format, inner, st.sampled_from("+-*/"), inner),
        st.builds(str.format, st.sampled_from(["({})", "-{}", "abs({})", "({})**2"]), inner),
        st.builds("max({}, {})".format, inner, inner),
    ),
    max_leaves=8,
)


@given(FORMULAS, st.floats(0.1, 10), st.floats(-10, -0.1))
def test_arithmetic_agrees_with_python(text, x, y):
    try:
        expected = eval(text, {"x": x, "y": y})
    except ArithmeticError:
        return
    assert Expression(text.replace("**", "^"))({"x": x, "y": y}) == pytest.approx(expected, rel=1e-12)


TOKENS = "x 2 .5 + - * ** / ^ % ( ) , < == = if else and not max sin 'a' . [ ² lambda 1e308"


@given(
    st.lists(st.sampled_from(TOKENS.split()), max_size=9).map(" ".join)
    | st.text(TOKENS + "\\\0\n#µ٣", max_size=12)
)
def test_any_text_is_a_number_or_a_value_error(text):
    try:
        expression = Expression(text)
    except ValueError:
        return
    assert isinstance(expression(dict.fromkeys(expression.names, 1.5)), float)
