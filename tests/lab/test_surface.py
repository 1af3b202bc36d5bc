"""What the methods, the lab and the airfoil tools make public, which stays for good."""

import dataclasses

import pytest

from runtumble import airfoil, lab, methods
from runtumble.lab import papers

METHODS = [type(methods.get(name)).__name__ for name in methods.names()]


def public(thing):
    return {name for name in dir(thing) if not name.startswith("_")}


@pytest.mark.parametrize(
    ("package", "names"),
    [
        (methods, " ".join([*METHODS, "Method get names"])),
        (lab, "Comparison Problem baselines benchmark benchmark_names compare solve tune"),
        (lab.baselines, "get names"),
        (papers, "names reproduce"),
        (airfoil, "CST Analysis Design Pressure Section analyze design naca read_pressure read_section"),
    ],
    ids=lambda each: getattr(each, "__name__", ""),
)
def test_packages(package, names):
    assert set(package.__all__) == set(names.split())


@pytest.mark.parametrize("name", methods.names())
def test_a_method_has_only_its_options_and_what_the_engine_calls(name):
    method = methods.get(name)
    options = {field.name for field in dataclasses.fields(method)}
    assert public(method) - options == {"name", "search", "strategy", "has_own_strategy", "default_budget"}


def test_a_comparison():
    comparison = lab.compare("random", "sphere:1", seeds=1, max_evals=1, workers=1)
    assert public(comparison) == {*comparison.to_dict(), "to_csv", "to_dict", "to_latex", "to_markdown"}


def test_a_test_function_is_a_problem_with_a_solution():
    assert public(lab.benchmark("sphere")) - public(lab.Problem(sum, [(0, 1)])) == {"solution"}
