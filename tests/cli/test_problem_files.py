import pickle
import shutil
import sys

import pytest

import runtumble as rt
from runtumble.problem import load_problem

CLEAN = """\
# Résistance à 20 °C
[variables]
r = { min = 1e3, max = 1e6, log = true, start = 1e4 }
stages = { min = 1, max = 4, integer = true }
kind = { choices = ["low", "élevé"] }
trim = [-5, 5]

[objective]
minimize = "(r / 1e4 - 2)**2 + trim**2 + stages + (kind == 'low')"
constraints = ["r * stages <= 5e5"]

[run]
max_evals = 60
seed = 1
"""
X = "[variables]\nx = [0, 1]\n"
GOAL = "[objective]\nminimize = 'x'\n"
PROGRAM = f"[simulator]\ncommand = ['{sys.executable}', '{{{{x}}}}']\n"


@pytest.fixture
def load(tmp_path):
    def load(content, **others):
        for name, text in others.items():
            (tmp_path / f"{name}.py").write_text(text, encoding="utf-8")
        path = tmp_path / "problem.toml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_problem(path)

    return load


def test_a_file_gives_the_arguments_of_minimize(load):
    arguments = load(CLEAN).arguments()
    assert arguments["bounds"] == {
        "r": rt.Real(1e3, 1e6, log=True),
        "stages": rt.Integer(1, 4),
        "kind": rt.Choice(["low", "élevé"]),
        "trim": rt.Real(-5, 5),
    }
    assert arguments["x0"] == {"r": 1e4, "stages": 2, "kind": "low", "trim": 0}
    result = rt.minimize(**arguments)
    assert result.nfev == 60
    assert result.fun < arguments["fun"](arguments["x0"]).value == 4


@pytest.mark.parametrize(
    "saved",
    [
        pytest.param(CLEAN.encode("utf-8-sig"), id="byte-order mark"),
        pytest.param(CLEAN.replace("\n", "\r\n").encode("utf-16"), id="UTF-16"),
        pytest.param(CLEAN.replace("\n", "\r\n").encode("cp1252"), id="code page"),
        pytest.param(CLEAN.replace("60", '"60"').replace("[-5, 5]", '["-5", " 5.0"]'), id="quoted numbers"),
        pytest.param(CLEAN.replace("true", '"True"'), id="quoted truth"),
        pytest.param(CLEAN.replace("60", "6e1"), id="a count with an exponent"),
        pytest.param(CLEAN.replace("**", "^"), id="carets"),
        pytest.param(CLEAN.replace('"low", ', "“low”,\N{NO-BREAK SPACE}"), id="pasted from a document"),
        pytest.param(CLEAN.replace("é", "e\N{COMBINING ACUTE ACCENT}"), id="decomposed accents"),
        pytest.param(CLEAN.replace("minimize", "minimise"), id="British"),
    ],
)
def test_a_file_as_people_save_it_gives_the_same_run(load, saved):
    expected, found = (rt.minimize(**load(content).arguments()) for content in (CLEAN, saved))
    assert (found.x, found.fun, found.nfev) == (expected.x, expected.fun, expected.nfev)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "variables: there are none"),
        ("[variable]\nx = [0, 1]", "Did you mean 'variables'"),
        ("[variables]\nx = [5, 2]", "variables.x: .*above the upper"),
        ("[variables]\nx = [0, nan]", "variables.x: .*nan"),
        ("[variables]\nx = [0,5, 1,5]", "variables.x: .*with a point"),
        ("[variables]\nx = ['0,5', 2]", "variables.x: .*with a point"),
        ("[variables]\nx = ['low', 'high']", "variables.x: .*choices"),
        ("[variables]\nx = { min = 0,5, max = 2 }", "line 2 .*with a point"),
        ("[variables]\nx = { min = 1k, max = 2k }", "line 2 .*in quotes"),
        ("[variables]\nx = [.5, 2]", "line 2 .*each side"),
        ("[variables]\nx = { min = 1, max = 2, log = True }", "line 2 .*lower case"),
        ("[variables]\nx = { min = 0, max = 2, log = true }", "variables.x: .*above 0"),
        ("[variables]\nx = { min = 0, maxi = 2 }", "variables.x: .*Did you mean 'max'"),
        ("[variables]\nx = { min = 0 }", "variables.x: .*start"),
        ("[variables]\nx = { min = 0, max = 1, start = 2 }", "variables.x.start: .*outside"),
        ("[variables]\nwall-height = [0, 1]", "cannot be a name"),
        ("[variables]\nµ = [0, 1]", "line 2 .*in quotes"),
        (X + "x = [1, 2]", "line 3 .*twice"),
        (X, "objective: say what"),
        (X + "[objective]\nminimize = x^2", "line 4 .*quotes"),
        (X + "[objective]\nminimize = 'xx'", "objective.minimize: .*Did you mean 'x'"),
        (X + GOAL + "maximize = 'x'", "is given twice"),
        (X + GOAL + "constraints = ['x - 1']", "objective.constraints: .*comparison"),
        (X + "k = { choices = ['low'] }\n" + GOAL + "constraints = ['k == \"lwo\"']", "Did you mean 'low'"),
        (X + "k = { choices = ['low'] }\n[objective]\nminimize = 'k * x'", "can be the text"),
        (X + GOAL + "[run]\nmax-evals = 5", "run: .*Did you mean 'max_evals'"),
        ("max_evals = 5\n" + X + GOAL, r"max_evals belongs directly under \[run\]"),
        (X + GOAL + "[run]\ntimeout = 5", r"under \[simulator\] or \[python\]"),
        (X + "minimize = 'x'", r"variables.minimize: .*under \[objective\]"),
        (X + PROGRAM + "[simulator.outputs]\nvalue = '(.+)'\ntimeout = 5", r"directly under \[simulator\]"),
        (X + "value = [0, 1]\n" + PROGRAM, "objective: say what"),
        (X + PROGRAM + "exit_codes = [0, inf]", "simulator.exit_codes: .*whole"),
        (X + GOAL + "[run]\nmax_evals = 2.5", "run.max_evals: .*whole"),
        (X + GOAL + "[run]\nmethod = 'bfoo'", "run.method: .*Did you mean 'bfo'"),
        (X + GOAL + "[run]\nmethod = 'bfo'\noptions = { siz = 3 }", "run.options: .*Did you mean 'size'"),
        (X + "[simulator]\ncommand = ['no-such-program', '{{x}}']", "simulator.command: there is no program"),
        (X + "[simulator]\ncommand = 'sim {{x}} > out'", "no shell"),
        (X + '[simulator]\ncommand = ["C:\\sim\\go.exe"]', "line 4 .*single quotes"),
        (X + PROGRAM.replace("{{x}}", "{{xx}}"), "simulator.command: .*Did you mean 'x'"),
        (X + PROGRAM.replace("{{x}}", "{{x:d}}"), "format 'd' does not suit"),
        (X + PROGRAM.replace("{{x}}", "{x}"), "no variable reaches"),
        (X + PROGRAM + "templates = ['absent.cir']", "simulator.templates: .*absent.cir: no such file"),
        (X + PROGRAM + 'files = ["models\\new.lib"]', "simulator.files: .*backslash"),
        (X + PROGRAM + "outputs = { f = 'f = (' }", "simulator.outputs.f: .*regular expression"),
        (X + PROGRAM + "outputs = { f = 'cost' }", "needs a group"),
        (X + PROGRAM + r"outputs = { f = 'cost = \S+' }", r"needs a group.*'cost\\s"),
        (X + PROGRAM + "timeout = '2h'", "simulator.timeout: .*Give seconds"),
        (X + PROGRAM + "timeout = 30s", "line 5 .*Give seconds"),
        ("[variables]\nx = { low = 0, high = 2 }", "variables.x: Write min in place of low"),
        ("[variables]\nx = -5:5", r"line 2 .*\[low, high\]"),
        (X + "[python]\nfunction = 'model.py:apart'", "python.function: apart must take one argument"),
        (X + PROGRAM + "outputs = { x = '(.+)' }", "has this name"),
        (X + PROGRAM + "outputs.f = { file = '../out.txt' }", "would share it"),
        (X + PROGRAM + "outputs.gain = '(.+)'\n[objective]\nmaximize = 'gian'", "Did you mean 'gain'"),
        (X + PROGRAM + "timeout = 0", "simulator.timeout: .*above 0"),
        (X + "[python]\nfunction = 'model.py'", "python.function: .*model.py:simulate"),
        (X + "[python]\nfunction = 'model.py:simulat'", "Did you mean 'simulate'"),
        (X + "[python]\nfunction = 'broken.py:f'", "No module named 'absent'.*broken.py\", line 1"),
        pytest.param("#" * 1_000_001, "limit of 1,000,000 bytes", id="size"),
        pytest.param("x = " + "[" * 5000, "nested too deeply", id="nesting"),
        pytest.param(X + "".join(f"x{k} = 1\n" for k in range(1000)), "limit is 1,000", id="variables"),
    ],
)
def test_a_mistake_is_named_with_its_fix(load, content, message):
    with pytest.raises(ValueError, match=f"(?s)problem.toml: .*{message}"):
        load(content, model="def simulate(v): return 0\ndef apart(x, y): return 0", broken="import absent")


def test_a_command_pasted_from_a_web_page_is_split_at_its_spaces(load):
    problem = load(X + f"[simulator]\ncommand = '{sys.executable}\N{NO-BREAK SPACE}-c print({{{{ x }}}})'")
    assert problem.objective({"x": 0.5}).value == 0.5


def test_an_unused_variable_is_pointed_out(load):
    assert load(X + "y = [0, 1]\nfixed = 3\n" + GOAL).warnings == ("Nothing uses the variable y.",)


def test_identity_follows_the_model_and_its_imports_but_not_the_settings(load):
    content = X + "[python]\nfunction = 'model.py:f'\n"
    model = "import helper\ndef f(v): return helper.SCALE * v['x']"
    first = load(content, model=model, helper="SCALE = 2").objective
    assert first({"x": 1}).value == 2
    assert load(content + "timeout = 9\n[run]\nmax_evals = 9").objective.identity == first.identity
    edited = load(content, helper="SCALE = 30").objective
    assert edited({"x": 1}).value == 30
    assert [part for part in first.identity if first.identity[part] != edited.identity[part]] == ["helper.py"]


@pytest.mark.parametrize(
    "section",
    [
        "[python]\nfunction = 'modèle.py:f'\nfiles = ['my data']",
        f"[simulator]\ncommand = ['{sys.executable}', '-S', 'modèle.py', '{{{{x}}}}']\n"
        "files = ['offsets.py', 'my data\\scale.txt']",
    ],
)
def test_an_objective_carries_its_files_to_a_machine_without_them(tmp_path, section):
    folder = tmp_path / "études 1"
    (folder / "my data").mkdir(parents=True)
    (folder / "my data" / "scale.txt").write_text("3")
    (folder / "offsets.py").write_text("OFFSET = 1")
    (folder / "modèle.py").write_text(
        "import pathlib, sys, offsets\n"
        "def f(v): return offsets.OFFSET + float(pathlib.Path('my data/scale.txt').read_text()) * v['x']\n"
        "if __name__ == '__main__': print(f({'x': float(sys.argv[1])}))"
    )
    (folder / "p.toml").write_text(X + section, encoding="utf-8")
    sent = pickle.dumps(load_problem(folder / "p.toml", local=False).objective)
    shutil.rmtree(folder)
    assert pickle.loads(sent)({"x": 0.5}).value == 2.5
