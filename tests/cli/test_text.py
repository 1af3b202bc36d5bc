import codecs

import pytest

from runtumble.common.text import decode, read_text

TEXT = "# Résistance à 20 °C\nr = [1, 2]\n"


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_every_way_of_saving_gives_the_same_text(encoding, line_end):
    assert decode(TEXT.replace("\n", line_end).encode(encoding)) == TEXT


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("# Сопротивление резистора при комнатной температуре, в омах\nr = 1\n", "cp1251"),
        ("# 室温における抵抗の値をオームで指定してください\nr = 1\n", "cp932"),
    ],
)
def test_other_code_pages_are_detected(text, encoding):
    assert decode(text.encode(encoding)) == text


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        (b"x" * 101, "limit of 100 bytes"),
        (b"PK\x03\x04\0\0\0\0\x08\0\x01\x02\x03\x04", "not a text file"),
        (codecs.BOM_UTF16_LE + b"a\0b", "damaged"),
    ],
)
def test_a_refusal_names_the_file_and_the_reason(tmp_path, content, reason):
    (tmp_path / "input.txt").write_bytes(content)
    with pytest.raises(ValueError, match=f"input.txt: .*{reason}"):
        read_text(tmp_path / "input.txt", limit=100)


def test_a_stray_byte_leaves_the_rest_of_utf8_intact():
    assert decode(b"\x96" + TEXT.encode())[1:] == TEXT


def test_a_missing_file_and_a_folder_are_refused(tmp_path):
    (tmp_path / "Filter.toml").touch()
    with pytest.raises(ValueError, match=r"filter: no such file.*Did you mean Filter\.toml"):
        read_text(tmp_path / "filter", limit=100)
    with pytest.raises(ValueError, match="a folder"):
        read_text(tmp_path, limit=100)
