import pytest

from spoc_core import load_map
from spoc_core.errors import MapError

POINTS = [[1.5, -2.25, 3.0], [4.0, 5.5, 6.125]]


def loaded(folder, text, encoding="utf-8"):
    (folder / "points.csv").write_bytes(text.encode(encoding))
    return load_map(folder / "points.csv")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        "1.5,-2.25,3\n4,5.5,6.125",
        "1.5, -2.25, 3\r4, 5.5, 6.125\r",
        "  1,5  -2,25 3\n4 5,5 6,125\n",
        "sep=;\nRelevé 3;;\n\nx;y;z\n1,5;-2,25;3\n;;\n4;5,5;6,125\n;;\n",
        '"X","Y","Z"\n"1,5","-2,25","3"\n"4","5,5","6,125"\n',
        "name\tZ [m]\tNorthing\tEasting\tnote\nA 1\t3\t-2.25\t1.5\t\nB\t6.125\t5.5\t4\tsee, below\n",
        "//X Y Z R G B\n1.5 -2.25 3 9 9 9\n# later\n4 5.5 6.125 9 9 9\n",
        "2\n1.5 -2.25 3 70\n4 5.5 6.125 80\n",
        "1,1.5,-2.25,3\n2,4,5.5,6.125\n",
        ",x,y,z,\n0,15e-1,-2.25,+3,\n1,4,5.5,6.125,\n2,nan,nan,nan,\n",
        "Scan,2024,5,17\nx,y,z\n1.5,-2.25,3\n4,5.5,6.125",
    ],
)
def test_forms(tmp_path, text, encoding):
    assert loaded(tmp_path, text, encoding).points.tolist() == POINTS


def test_a_unit_in_the_header_counts(tmp_path):
    assert loaded(tmp_path, "x (mm) y (mm) z (mm)\n1 2 3").metres_per_unit == 0.001
    assert loaded(tmp_path, "x;y;z\n[cm];[cm];[cm]\n1;2;3").metres_per_unit == 0.01


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,y,z\n1,2,3\n4,5", "Line 3"),
        ("x,y,z\n1,2,3\n4,,6", "Line 3"),
        ("x,y,z\n1,2,3\n#N/A,5,6", "Line 3"),
        ("1,2,3O\n4,5,6", "Line 1"),
        ("x,y,z\n1,5,2,5,3,5", "Line 2"),
        ("x;y;z\n1;2;3\n1.234,5;2;3", "Line 3"),
        ("x;y;z\n1.234;2,5;3", "ambiguous"),
        ("x;y;z\n1;2;3\nTotal;2;3", "Line 3"),
        ("x,y\n1,2", "three numbers"),
        ("x_m,y_m,z_mm\n1,2,3", "different units"),
    ],
)
def test_what_could_be_misread_is_refused(tmp_path, text, message):
    with pytest.raises(MapError, match=message):
        loaded(tmp_path, text)
