import csv

import pytest
from hypothesis import given
from hypothesis import strategies as st

from coughsure.features.support.tables import TableError, read_rows


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("delimiter", ",;\t|")
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_spellings_give_the_same_rows(tmp_path, encoding, delimiter, newline):
    text = 'Ward 3, night\n\na~ b\n~\nné ~"1,5"\nx~y\n'.replace("~", delimiter)
    (tmp_path / "t").write_text(text, encoding, newline=newline)
    rows = list(read_rows(tmp_path / "t"))
    assert rows[1:] == [(3, ["a", "b"]), (5, ["né", "1,5"]), (6, ["x", "y"])]


def test_decimal_commas_are_not_delimiters(tmp_path):
    (tmp_path / "t").write_text("0,1;2,5\n0,2;3,5\n")
    assert next(read_rows(tmp_path / "t")) == (1, ["0,1", "2,5"])


@pytest.mark.parametrize(
    ("content", "cause"), [(b"PK\3\4\0\0sheet", "not a text"), (b"a\n" + b"x" * 200_000, "line 2")]
)
def test_other_files_are_refused(tmp_path, content, cause):
    (tmp_path / "t").write_bytes(content)
    with pytest.raises(TableError, match=cause):
        list(read_rows(tmp_path / "t"))


@given(st.lists(st.lists(st.text('aé",;', min_size=1), min_size=3, max_size=3), min_size=1))
def test_what_csv_writes_is_read_back(tmp_path_factory, rows):
    path = tmp_path_factory.mktemp("table") / "t"
    rows = [["a", "b", "c"], *rows]
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows(rows)
    assert [cells for _, cells in read_rows(path)] == rows
