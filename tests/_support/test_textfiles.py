import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from optframe._support.textfiles import parse_vector, read_text, read_vector

X = [-1.2, 1.0, 300.0]


@pytest.mark.parametrize(
    "text",
    [
        "-1.2,1,300",
        " -1.2, +1., 3e2, ",
        "-1.2   1 3.0D+02",
        "-1.2\t1\t300",
        "-1.2;1;300",
        "-1,2;1;300,0",
        '"-1,2","1","300"',
        "−1.2,\u00a01,300",
        "[-1.2, 1, 300]",
        "[\n -1.2,\n 1,\n 300\n]",
        "[ -1.2   1.\n 300. ]",
        "-1.2\n1\n\n300\n\n",
        "-1,2;\n1;\n300;\n;\n",
        "x0\n-1.2\n1\n300",
        "Start of run 7\n\nx1,x2,x3\n-1.2,1,300",
        'Start of run 7\n""\nx0\n-1.2\n1\n300\n""',
        "sep=;\nx1;x2;x3\n-1,2;1;300",
        "# 3 values\n-1.2 # first\n1\n300",
        "name,value\na,-1.2\nb,1\nc,300",
        ",,x\n,,-1.2\n,,1\n,,300",
        '"","x"\n"1",-1.2\n"2",1\n"3",300',
        pd.Series(X).to_csv(),
        pd.DataFrame([X], columns=list("abc")).to_csv(),
    ],
)
def test_layouts_give_the_same_vector(text):
    assert parse_vector(text).tolist() == X


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no numbers"),
        ("[]", "no numbers"),
        ("x,y", "no numbers"),
        ("1,5\n2,5", "line 1: '1,5' may be two columns or one number with a decimal comma"),
        ("1 2\n3 4", "one row or one column"),
        ("1,5 2,5", "one kind of separator"),
        ("1,,2", "missing"),
        (",1,2", "missing"),
        ("a,b,c\n1,2,", "2 values under 3 headings"),
        ("1.234,5;2", "one decimal mark"),
        ('"1,234","2"', "decimals or thousands"),
        ("1.2x\n3\n4", "line 1: '1.2x'"),
        ("l.5,2,3", "'l.5'"),
        ("#N/A\n3\n4", "line 1: '#N/A'"),
        ("x\n1\n#DIV/0!\n4", "line 3"),
        (pd.Series([None, 1, 2], name="x").to_csv(index=False), "line 2: a value is missing"),
        (pd.Series([1, None, 2], name="x").to_csv(index=False), "line 3: a value is missing"),
        ("x0\nabout -1.2\n1", "line 2: 'about -1.2' may be a heading or a value"),
        ("x = 3\n1", "line 1: 'x = 3' may be a heading or a value"),
        ("x1,x10,x2\n1,2,3", "out of order"),
        ("nan\n1", "finite"),
        ("1e999", "finite"),
        ("1_0", "finite"),
    ],
)
def test_doubtful_text_is_refused_with_its_cause(text, cause):
    with pytest.raises(ValueError, match=cause):
        parse_vector(text)


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be"])
def test_encodings_and_newlines(tmp_path, encoding, mark, newline):
    text = "Größe\n-1.2\n1\n300\n"
    path = tmp_path / "x.csv"
    path.write_bytes((mark + text.replace("\n", newline)).encode(encoding))
    assert read_text(path) == text
    assert read_vector(path).tolist() == X


def test_a_code_page_spoils_text_but_not_numbers(tmp_path):
    path = tmp_path / "x.csv"
    path.write_bytes("title\nGröße\n-1.2\n1\n300\n".encode("cp1252"))
    assert read_vector(path).tolist() == X
    with pytest.raises(ValueError, match=r"line 2: byte 0xf6 .* save the file as UTF-8"):
        read_text(path)


def test_missing_binary_and_oversized_files(tmp_path):
    with pytest.raises(ValueError, match=r"cannot read .*absent"):
        read_vector(tmp_path / "absent")
    np.save(tmp_path / "x.npy", X)
    with pytest.raises(ValueError, match="binary"):
        read_vector(tmp_path / "x.npy")
    with pytest.raises(ValueError, match="limit of 10 bytes"):
        read_text(tmp_path / "x.npy", max_bytes=10)


@settings(max_examples=50, derandomize=True, deadline=None)
@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1), st.sampled_from(",; \t\n"))
def test_what_numpy_saves_is_read_exactly(values, delimiter):
    file = io.StringIO()
    np.savetxt(file, [values], delimiter=delimiter, header="start")
    assert parse_vector(file.getvalue()).tolist() == values
