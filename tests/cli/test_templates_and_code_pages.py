"""Mistakes in templates, and files in code pages, are pointed out before the run."""

import sys
from pathlib import Path

import pytest

from runtumble.common.text import read_text
from runtumble.problem import load_problem


@pytest.fixture
def with_deck(tmp_path):
    def load(variable, deck, encoding="utf-8"):
        (tmp_path / "deck").write_bytes(f"* at 20 °C\n{deck}\n{{{{y}}}}\n".encode(encoding))
        (tmp_path / "p.toml").write_text(
            f"[variables]\nx = {variable}\ny = [0, 1]\n[objective]\nminimize = 'value'\n"
            f"[simulator]\ntemplates = ['deck']\ncommand = ['{sys.executable}']",
            encoding="utf-8",
        )
        return load_problem(tmp_path / "p.toml")

    return load


@pytest.fixture
def with_choices(tmp_path):
    def load(choices, encoding, comment=""):
        text = f"# {comment}\n[variables]\nm = {{ choices = {choices} }}\n[objective]\nminimize = '1'\n"
        (tmp_path / "p.toml").write_bytes(text.encode(encoding))
        return load_problem(tmp_path / "p.toml")

    return load


@pytest.mark.parametrize(
    ("variable", "deck", "warning"),
    [
        ("[1e-6, 1e-4]", "{{x:.3f}}", "too coarse"),
        ("{ min = 1e-6, max = 1, log = true }", "{{x:.3f}}", "too coarse"),
        ("[0, 123456.789]", "{{x:8.3f}}{{y:8.3f}}", "too narrow for 123456.789"),
        ("[-1, 1]", "{{x:10}}", "too narrow"),
        ("{ min = 1, max = 1000, integer = true }", "{{x:03d}}", "too narrow for 1000"),
        ("9.81", "{{x:.1f}}", "sends 9.81 as 9.8"),
        ("{ choices = [0.125, 0.25] }", "{{x:.2f}}", "sends 0.125 as 0.12"),
        *(
            ("[0, 1]", typo, "not a placeholder")
            for typo in ["{{x}", "{x}}", "{{2*x}}", "{ {x} }", "{x}", "{{x"]
        ),
    ],
)
def test_a_warning_names_the_file_and_line(with_deck, variable, deck, warning):
    found = with_deck(variable, deck).warnings[-1]
    assert found.startswith("deck, line 2: ")
    assert warning in found


@pytest.mark.parametrize(
    "deck",
    [
        "{{x:8.3f}} {{x:.0f}} {{x:12.4E}}",
        ".param x={{x}}\nR1 {x} {2*x}",
        '{"a": {"x": {{x}}}}',
        "{{!x}} {{1, 2}} {{x}}",
    ],
)
def test_a_sound_template_gets_no_warning(with_deck, deck):
    assert with_deck("[0, 100]", deck).warnings == ()


def test_a_template_in_a_code_page_takes_only_what_that_can_hold(with_deck):
    with pytest.raises(ValueError, match=r"deck, line 2: x can be 'Ω'.*UTF-8"):
        with_deck("{ choices = ['Ω', 'S'] }", "{{x}}", "cp1252")
    (deck,) = with_deck("{ choices = ['€', 'é'] }", "{{x}} œ", "cp1252").objective.model.templates
    assert "€ œ" in deck.fill({"x": "€", "y": 0}).content.decode("cp1252")


@pytest.mark.parametrize(
    ("choices", "encoding"),
    [
        (["сталь", "медь"], "cp1251"),
        (["газ", "да"], "cp1251"),
        (["ocel", "měď"], "cp1250"),
        (["żelazo", "stal"], "cp1250"),
        (["złoto", "stal"], "cp1250"),
        (["鋼", "銅"], "cp932"),
        (["鉄", "アルミ"], "cp932"),
        (["钢", "铜"], "gbk"),
        (["铝", "铁"], "gbk"),
        (["강철", "구리"], "cp949"),
    ],
)
def test_a_few_letters_in_another_code_page_are_refused(with_choices, choices, encoding):
    with pytest.raises(ValueError, match=r"line 3 .*UTF-8"):
        with_choices(choices, encoding)


def test_letters_that_could_be_western_open_with_a_warning(with_choices):
    assert "UTF-8" in with_choices(["dřevo", "ocel"], "cp1250").warnings[0]


@pytest.mark.parametrize(
    ("choices", "encoding", "comment"),
    [
        (["béton", "Größe", "aço", "ação", "cœur", "año", "blåbær", "«été»", "jää"], "cp1252", "créée"),
        (["µm", "20 °C", "W/m²K", "m³", "±5 %", "10 €", "Ø 12", "n° 1", "1º", "½"], "cp1252", ""),
        (["a", "b"], "cp1251", "сталь"),
        (["a", "b"], "cp932", "表"),
        (["сталь", "медь"], "cp1251", "Сопротивление резистора при комнатной температуре"),
    ],
)
def test_text_that_can_be_told_still_opens(with_choices, choices, encoding, comment):
    assert list(with_choices(choices, encoding, comment).variables.bounds["m"].choices) == choices


def test_a_data_file_opens_without_the_letters_that_cannot_be_told(tmp_path):
    (tmp_path / "wing.dat").write_bytes("ЦАГИ 12\n1 0\n".encode("cp1251"))
    with pytest.warns(UserWarning, match="UTF-8"):
        text = read_text(tmp_path / "wing.dat", limit=100)
    # Older versions of charset-normalizer guess a code page with two bytes a letter.
    assert text in ["\ufffd" * letters + " 12\n1 0\n" for letters in (4, 2)]


def test_a_python_model_is_decoded_as_it_declares_or_refused(command):
    Path("p.toml").write_text("[variables]\nx = [0, 1]\n[python]\nfunction = 'model.py:f'")
    source = "def f(v): return {'value': 1, 'metal': 'медь'}"
    Path("model.py").write_bytes(source.encode("cp1251"))
    assert "UTF-8" in command("run", "p.toml", "--check", status=2).stderr
    Path("model.py").write_bytes(f"# coding: cp1251\n{source}".encode("cp1251"))
    assert command("run", "p.toml", "--check", "--json").json["extras"]["metal"] == "медь"
