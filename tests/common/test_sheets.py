"""Tables as people save them."""

import math

import pytest

from runtumble.common.tables import read_sheet

CLEAN = "kind,width,load\nsteel,0.5,1234.5\nbrass,1.25,-20\n"
SAVED = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "decimal commas": "kind;width;load\nsteel;0,5;1.234,5\nbrass;1,25;−20\n",
    "quoted decimal commas": 'kind,width,load\nsteel,"0,5","1234,5"\nbrass,"1,25",-20\n',
    "thousands": 'kind,width,load\nsteel,0.5,"1,234.5"\nbrass,1.25,-20\n',
    "declared separator": "sep=;\n" + CLEAN.replace(",", ";"),
    "titles": f"Bending test, batch 4\nwidth,12\n,,\n{CLEAN}",
    "units": "Kind,width [mm],Load (N)\n,mm,N\nsteel,0.5,1234.5\nbrass,1.25,-20\n",
    "totals and a note": f"{CLEAN},,\nTotal,1.75,1214.5\nExported on Monday\n",
    "spaces": "# kind  width [mm]  load\nsteel  0.5\t1.2345D+03\n# again\n brass 1.25 -20",
    "other order": 'load, note, width, kind,\n1234.5,"a;\nb",0.5,steel,\n\n-20,,1.25,brass,\n',
    "Markdown": "```\n|kind|width|load|\n|---|---|---|\n| steel | 0.5 | 1234.5 |\n| brass | 1.25 | -20 |\n",
}


@pytest.fixture
def sheet(tmp_path):
    def read(content, names=("kind", "width", "load"), **options):
        path = tmp_path / "data.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_sheet(path, names, **options)

    return read


@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
def test_every_way_of_saving_gives_the_same_table(sheet, content):
    table = sheet(content)
    assert table.numbers(table.column("width")).tolist() == [0.5, 1.25]
    assert table.numbers(table.column("load")).tolist() == [1234.5, -20]
    assert [table.text(row, table.column("kind")) for row in table.rows] == ["steel", "brass"]


def test_with_no_names_the_header_is_the_first_full_row_of_text(sheet):
    assert sheet(SAVED["titles"], ()).headings == ["kind", "width", "load"]


def test_one_column_may_have_decimal_commas(sheet):
    assert sheet("width\n0,5\n1,250\n").numbers(0).tolist() == [0.5, 1.25]


def test_empty_and_missing_cells_are_nan(sheet):
    values = sheet("width,load\n1,\n2,n/a\n3\n4,5\n").numbers(1)
    assert list(map(math.isnan, values)) == [True, True, True, False]


def test_names_that_differ_in_case_keep_their_own_columns(sheet):
    table = sheet("T,x[0]\n1,2\n", ("t", "T", "x"))
    assert (table.find("T"), table.find("t"), table.find("x")) == (0, None, None)


def test_what_is_left_out_is_noted(sheet):
    assert "line 2, was taken for units" in sheet(SAVED["units"]).notes[0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("width,load\n1,2\n3,4 kN\n", "line 3: under load, '4 kN' is not a number"),
        ("width,load\n1,#DIV/0!\n", "line 2: under load, '#DIV/0!' is not a number"),
        ("width,load\n1,10²\n", "not a number"),
        ("width,load\n1,(5)\n", "not a number"),
        ("width,load\n1,2,5\n", "line 2: '1,2,5' has 3 cells, but there are 2 headings"),
        ("width load\n1 2\n3\n", "line 3: '3' has 1 cells"),
        ('width,load\n0.5,"1,234"\n', "could be 1.234 or 1234"),
        ("width;load\n0,5;1.234\n", "could be 1.234 or 1234"),
        ('width,load\n1,"2\n3,4\n', "line 2 has a quotation mark that is never closed"),
        ("width,load,load\n1,2,3\n", "columns 2 and 3 are each headed load"),
        ("width,force\n1,2\n", "no column load. Its headings are: width, force"),
        ("1,2\n3,4\n", "must give the columns' names"),
        ("\n", "the file is empty"),
    ],
)
def test_what_cannot_be_read_for_certain_is_refused(sheet, content, message):
    def read():
        table = sheet(content)
        return table.numbers(table.column("load"))

    with pytest.raises(ValueError, match=r"data\.csv") as caught:
        read()
    assert message in str(caught.value)


def test_a_file_past_the_limit_is_refused(sheet):
    with pytest.raises(ValueError, match="limit of 10 bytes"):
        sheet(CLEAN, limit=10)
