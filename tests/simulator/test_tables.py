"""Columns of the tables that programs print."""

import shutil
import subprocess
import tracemalloc

import numpy as np
import pytest

from runtumble.evaluation.simulator import logs
from runtumble.evaluation.simulator.tables import lines, read_columns

WANTED = [0.5, -1.25, 300.0]
CALCULIX = """
 displacements (vx,vy,vz) for set NALL and time  0.5000000E+00

         1  9.000000E+00
         2  9.000000E+00

 displacements (vx,vy,vz) for set NALL and time  0.1000000E+01

         1  5.000000E-01
         2 -1.250000E+00
         3  3.000000E+02

 forces (fx,fy,fz) for set NALL and time  0.1000000E+01

         1  7.000000E+00
"""
PRINTED = {
    "plain": ("1 0.5\n2 -1.25\n3 300", 2, None),
    "headings": ("t,y\n1,0.5\n2,-1.25\n3,300\n", "y", None),
    "quoted, with units": ('Run 7\n\n"t [s]","Y [mm]",\n"1","0.5",\n"2","-1.25",\n"3","300",\n', "y", None),
    "a row of units": ("t\ty\ns\tmm\n1\t0.5\n2\t-1.25\n3\t300\n", "y", None),
    "details above": ("Samples,3\nRate,100\nt,y\n1,0.5\n2,-1.25\n3,300\n", "y", None),
    "comments": ("# made by x 2.1\n# t  y [mm]\n1 0.5\n# halfway\n2 -1.25 # low\n\n3 300\n", "y", None),
    "decimal commas": ("t;y\n1;0,5\n2;-1,250\n3;300\n", "y", None),
    "commas between spaces": ("1,0 0,5\n2,0 -1,25\n3,0 3,0E+02\n", 2, None),
    "one column of commas": ("y\n0,5\n-1,25\n300\n", 1, None),
    "semicolons with points": ("t;y\n1.000;0.500\n2.000;-1.250\n3.000;300.000\n", "y", None),
    "labels": ("part y\nrib 0.5\nspar -1.25\nskin 300\nTotal 299.25\n", 2, None),
    "empty cells elsewhere": ("a,y,b\n,0.5,\n2,-1.25,x\n3,300,\n", "y", None),
    "signs touch": (" 1.00E+00 5.00E-01\n-2.00D+00-1.25D+00\n 3.00E+00 3.00E+02\n", 2, None),
    "exponents touch": ("1.00E+005.00E-01\n2.00E+00-1.25E+00\n3.00E+003.00E+02\n", 2, None),
    "fields touch": ("  1.000  0.500\n  2.000 -1.250\n  3.000300.000\n", 2, None),
    "fields of two kinds touch": ("    1    0.50\n    2   -1.25\n    300300.00\n", 2, None),
    "the first row touches": ("1000010000  0.50\n    2    3 -1.25\n    3    4300.00\n", 3, None),
    "an exponent with no letter": ("0.1-102 0.5\n0.1-103 -1.25\n0.1-104 300\n", 2, None),
    "a count": ("3\n(\n(1 0.5 0)\n(2 -1.25 0)\n(3 300 0)\n)\n", 2, None),
    "vectors": (
        "# Time forces\n1 ((0.5 0 0) (1 1 1))\n2 ((-1.25 0 0) (1 1 1))\n3 ((300 0 0) (1 1 1))\n",
        2,
        None,
    ),
    "rules": ("| t | y |\n|---|---|\n| 1 | 0.5 |\n| 2 | -1.25 |\n| 3 | 300 |\n+-------+\n", "y", None),
    "Tecplot": ('VARIABLES = "t", "y"\nZONE I=3\n1 0.5\n2 -1.25\n3 300\n', "y", None),
    "a footer": ("Step 1\n1 0.5\n2 -1.25\n3 300\n12 iterations were needed\n", 2, None),
    "the last of several": (CALCULIX, 2, "displacements"),
    "text with brackets": (CALCULIX, 2, "displacements (vx,vy"),
    "a pattern": (CALCULIX, 2, r"disp.*time\s+0\.1"),
    "the header as after": ("t y\n1 9\nt y\n1 0.5\n2 -1.25\n3 300\n", "y", "t y"),
    "titles in comments": ("# step 1\n1 0.5\n2 -1.25\n3 300\n# step 2\n1 9\n", 2, "step 1"),
    "a table for each heading": ("t x\n1 9\n2 9\n\nt y\n1 0.5\n2 -1.25\n3 300\n", "y", None),
}


@pytest.fixture
def read(tmp_path):
    def column(content, column=2, after=None, decimal="."):
        path = tmp_path / "out.txt"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_columns(path, path.name, [column], after, decimal)[0].tolist()

    return column


@pytest.mark.parametrize(("text", "column", "after"), PRINTED.values(), ids=PRINTED)
@pytest.mark.parametrize("saved", ["plain", "windows", "in small blocks"])
def test_each_form_gives_the_same_column(read, monkeypatch, saved, text, column, after):
    if saved == "in small blocks":
        monkeypatch.setattr(logs, "WINDOW_BYTES", 80)
    content = text.replace("\n", "\r\n").encode("utf-16") if saved == "windows" else text
    assert read(content, column, after) == WANTED


def test_fields_that_touch_in_every_row_are_cut_if_they_are_alike(read):
    assert read("1234.5672345.678\n3456.7894567.891\n") == [2345.678, 4567.891]


def test_a_declared_decimal_comma_settles_a_lone_column(read):
    assert read("1,5\n2,250\n", 1, decimal=",") == [1.5, 2.25]
    assert read("1;2.500\n2;3.250\n") == [2.5, 3.25]
    assert read("1,5\n2,250\n", 2) == [5, 250]
    assert read("100,200,300.5\n2,250,300\n", 1) == [100, 2]


@pytest.mark.parametrize(
    ("text", "column", "after", "message"),
    [
        ("1 2 3\n4 5\n6 7 8\n", 2, None, "line 2: '4 5' has 2 cells, but the rows above it have 3"),
        ("1 2 3\n4 5 6\n7\n", 1, None, "line 3: '7' has 1 cell"),
        ("1,2\n3,4,5\n", 2, None, "line 2: '3,4,5' has 3 cells"),
        ("1 2\n3 4\n", 3, None, "line 1: '1 2' has no column 3"),
        ("1 2\n3 NaN\n", 2, None, "line 2: in column 2 of '3 NaN', there is no number"),
        ("t,y\n1,2\n3,\n", "y", None, "line 3: in column 2 of '3,', there is no number"),
        ("t,y\n1,\n3,4\n", "y", None, "line 2: in column 2 of '1,', there is no number"),
        (" 1.0  2.0\n 3.0*****\n", 2, None, "overflowed its Fortran format"),
        ("1 2\n3 4.7k\n5 6\n", 2, None, "line 2: '3 4.7k' is not a row of numbers"),
        ("1 4.7k\n3 4\n5 6\n", 2, None, "line 1: '1 4.7k' is not a row of numbers"),
        ("1 2\n3 1.5+2.0j\n", 2, None, "line 2"),
        ("t,y\n1,(5)\n2,6\n", "y", None, "'(5)' is not a number"),
        ("123.4561234.56\n123.4561234.56\n", 2, None, "no table"),
        ("T\n1 2\n2 3\nWARNING: step cut\n3 4\n", 2, "T", "line 4: 'WARNING: step cut' interrupts"),
        ("1 2\n\nagain\n1 3\n", 2, None, "line 4: a second table begins here"),
        ("3\n1 2\n2 3\n", 2, None, "ends after 2 rows, but 3 were announced"),
        ("1 1.50E+02\n2 2.50E+02\n3 3.5", 2, None, "line 3: the file ends in the middle"),
        ("stress\n1 2\nstress\n\nThe job failed\n", 2, "stress", "line 3: no table of numbers follows"),
        ("stress\n\nstrain\n\n1 2\n3 4\n", 2, "force", "no line has 'force'"),
        ("u for set A and time 1\n\nf for set A and time 1\n\n1 2\n", 2, "u for", "line 1: no table"),
        ("t,x\n1,2\n", "y", None, "no heading y. Its headings are: t, x"),
        ("t y\n1 2 3\n4 5 6\n", "y", None, "the 2 headings 't y' stand above rows of 3"),
        ("1,5\n2,7\n", 1, None, "may be one number or two"),
        ("1 0.5\n2 1,234\n", 2, None, "could be 1.234 or 1234"),
        ("   1.0e+03 *\n\n    0.0010    1.2345\n    0.0020    2.3456\n", 2, None, "common factor"),
        ("", 1, None, "it is empty"),
    ],
)
def test_what_is_not_whole_fails_with_its_place(read, text, column, after, message):
    with pytest.raises(ValueError, match=r"^out\.txt[,:] ") as caught:
        read(text, column, after)
    assert message in str(caught.value)


@pytest.mark.parametrize("place", [1, 17, 300, 4999])
@pytest.mark.parametrize("damage", ["7", "7 8 9", "7 nan", "7 1_0"])
def test_a_fault_deep_in_a_long_table_is_found(read, place, damage):
    rows = [f"{k} {k}.5" for k in range(5000)]
    assert read("\n".join(rows)) == [k + 0.5 for k in range(5000)]
    rows[place] = damage
    with pytest.raises(ValueError, match=f"line {place + 1}:"):
        read("\n".join(rows))


@pytest.mark.skipif(not shutil.which("ngspice"), reason="needs ngspice")
@pytest.mark.parametrize("after", [None, "Index"])
def test_ngspices_pages_are_one_table(read, after):
    deck = "divider\nV1 a 0 0\nR1 a b 1k\nR2 b 0 1k\n.control\ndc V1 0 199 1\nprint v(b)\nquit\n.endc\n.end\n"
    printed = subprocess.run(["ngspice", "-b"], input=deck.encode(), capture_output=True, check=True).stdout
    assert b"\f" in printed
    assert read(printed, "v(b)", after) == pytest.approx(np.arange(200) / 2)


def test_memory_does_not_grow_with_the_file(tmp_path):
    path = tmp_path / "large.txt"
    path.write_text((" 1.234567E+00" * 40 + "\n") * 60_000)
    tracemalloc.start()
    try:
        (column,) = read_columns(path, path.name, [40])
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert len(column) == 60_000
    assert peak < path.stat().st_size / 2


@pytest.mark.parametrize(("limit", "message"), [("BYTES", "10 bytes"), ("LINES", "10 lines")])
def test_a_file_past_a_limit_is_refused(read, monkeypatch, limit, message):
    monkeypatch.setattr(lines, f"MAX_TABLE_{limit}", 10)
    with pytest.raises(ValueError, match=f"limit of {message}"):
        read("1 2\n" * 11)
