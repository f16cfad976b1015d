"""Text as programs write it and people type it gives the matrix, or a message with the cause."""

import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose, assert_array_equal

from comparison.channels import ChannelWarning, load_channels
from comparison.channels.formats.text import matrix as text_format

TYPED = np.array([[1.5 + 2j, 3 - 4j], [5 + 6j, -7 - 8j]])


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("text") / "channel"

    def write_and_read(text, encoding="utf-8", **options):
        path.write_bytes(text.encode(encoding))
        return load_channels(path, **options).H

    return write_and_read


@pytest.mark.parametrize(
    "text",
    [
        "1.5+2i 3-4i\n5+6i -7-8i",
        "1.5 + 2i   3 - 4i\n5 + 6i  -7 - 8i",
        "1.5 +2i 3 -4i\n5 +6i -7 -8i",
        "1.5+j2,3-j4\r5+j6,-7-j8\r",
        "15e-1+2E0J,3−4i\n5+6*i,-7-8im",
        "H = [1.5+2i, 3-4i; 5+6i, -7-8i];",
        "1.5+2i,3-4i  # near the door\n\n,\n5+6i,-7-8i",
        '"1,5+2i","3-4i"\n"5+6i","-7-8i"',
        "sep=;\nMessung 3;;\n;A1;A2\nNutzer 1;1,5+2i;3-4i\nNutzer 2;5+6i;-7-8i\n;;\n",
        "Measured at 3.5 GHz, room 4\n1.5+2i,3-4i,\n5+6i,-7-8i,\nEnd",
        "re1,im1,re2,im2\n1.5,2,3,-4\n5,6,-7,-8",
        "H =\n\n   1.0e+01 *\n\n  Column 1\n\n   0.1500 + 0.2000i\n   0.5000 + 0.6000i\n\n"
        "  Column 2\n\n   0.3000 - 0.4000i\n  -0.7000 - 0.8000i\n\n>> ",
        ",0,1\n0.0,(1.5+2j),(3-4j)\nNA,(5+6j),(-7-8j)\n",
        "(1.5,2) (3,-4)\n(5,6) (-7,-8)",
        "(1.5,2),(3,-4)\n(5,6),(-7,-8)",
        '"(1.5, 2)";"(3, -4)"\n"(5, 6)";"(-7, -8)"',
        " ( 1.5D0 , 2.0 )  ( 3.0 , -4.0 )\n ( 5.0 , 6.0 )  ( -7.0 , -8.0 )\n",
        "[[(1.5, 2), (3, -4)], [(5, 6), (-7, -8)]]",
        "15.0f-1 + 2.0f0im\t3.0f0 - 4.0f0im\n5.0f0 + 6.0f0im\t-7.0f0 - 8.0f0im\n",
        "ComplexF32[1.5f0 + 2.0f0im 3.0f0 - 4.0f0im; 5.0f0 + 6.0f0im -7.0f0 - 8.0f0im]",
        "I1,Q1,I2,Q2\n1.5,2,3,-4\n5,6,-7,-8",
        "Mast at (1.5, 2.5)\n1.5+2i 3-4i\n5+6i -7-8i",
        "# name: hall\n# type: measured\n1.5+2i 3-4i\n5+6i -7-8i",
        ',a,b\n"(0, 1)",1.5+2i,3-4i\n"(0, 2)",5+6i,-7-8i',
        "（1.5,2） （3,-4）\n(5,6) (-7,-8)",
        "1.5+2i,3-4i,roof\n5+6i,-7-8i,3rd floor",
        "ANTREAL1,ANTIMAG1,ANTREAL2,ANTIMAG2\n1.5,2,3,-4\n5,6,-7,-8",
        "I,Q,I,Q\n1.5,2,3,-4\n5,6,-7,-8",
        "q_a,q_b,i_a,i_b\n2,-4,1.5,3\n6,-8,5,-7",
        "r1 i1 r2 i2\n1.5 2 3 -4\n5 6 -7 -8",
        "# h0r,h0i,site,h1r,h1i\n1.5,2,roof,3,-4\n5,6,hall,-7,-8",
        "re1,im1,re2,im2,site\n1.5,2,3,-4,roof\n5,6,-7,-8,",
        "1.5+2i,roof,3-4i\n5+6i,hall 2,-7-8i",
        ",0,1,site\n0,(1.5+2j),(3-4j),roof\n1,(5+6j),(-7-8j),hall\n",
        ",3,8\n0,(1.5+2j),(3-4j)\n1,(5+6j),(-7-8j)\n",
    ],
)
def test_typed_and_pasted_forms(read, text):
    assert_allclose(read(text), TYPED, rtol=1e-15)


def savetxt(H, **options):
    text = io.StringIO()
    np.savetxt(text, H, **options)
    return text.getvalue()


WRITERS = {
    "savetxt": savetxt,
    "savetxt with a header": lambda H: savetxt(H, delimiter=",", header="channel 1"),
    "list": lambda H: str(H.tolist()),
    "print": lambda H: np.array2string(H, precision=17),
    "repr": lambda H: np.array_repr(H, precision=17),
    "pandas": lambda H: pd.DataFrame(H).to_csv(),
    "pandas, no index": lambda H: pd.DataFrame(H).to_csv(index=False),
    "pandas, no header": lambda H: pd.DataFrame(H).to_csv(header=False, sep="\t"),
    "pandas, decimal commas": lambda H: pd.DataFrame(H).to_csv(sep=";", decimal=","),
    "pandas, named": lambda H: pd.DataFrame(H).add_prefix("ant").rename_axis("user").to_csv(),
    "pandas, twice": lambda H: pd.read_csv(io.StringIO(pd.DataFrame(H).to_csv())).to_csv(),
}


@pytest.mark.parametrize("write", WRITERS.values(), ids=WRITERS)
def test_what_numpy_and_pandas_write(read, H, write):
    for matrix in (H, 1e-7 * H, H.real, np.round(4 * H) + 20):
        assert_allclose(read(write(matrix)), matrix, rtol=1e-14)


PARTS = st.floats(-1e30, 1e30).filter(bool) | st.integers(1, 9).map(float)
MATRICES = arrays(
    np.complex128,
    st.tuples(st.integers(2, 5), st.integers(2, 5)),
    elements=st.builds(complex, PARTS, PARTS),
)


@settings(max_examples=150)
@given(
    matrix=MATRICES,
    entry=st.sampled_from(["{}{}{}i", "{} {} {}i", "({}{}{}j)", "{}{}{}J", '"{} {} {}j"']),
    digits=st.sampled_from([".17g", ".16e", ".16E", ""]),
    marks=st.sampled_from([",.", "\t.", "\t,", ";,", ";.", " ."]),
    padding=st.sampled_from(["", " ", "   "]),
    newline=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252", "cp850"]),
    has_title=st.booleans(),
    has_header=st.booleans(),
    has_index=st.booleans(),
)
def test_any_spelling_comes_back_exactly(
    read, matrix, entry, digits, marks, padding, newline, encoding, has_title, has_header, has_index
):
    delimiter, point = marks

    def spelt(z):
        sign = "-" if z.imag < 0 else "+"
        text = entry.format(format(z.real, digits), sign, format(abs(z.imag), digits))
        return text.replace(".", point)

    rows = [
        [f"user{m}"] * has_index + list(map(spelt, row)) for m, row in enumerate(matrix.tolist())
    ]
    header = ["name"] * has_index + [f"antenna{n}" for n in range(matrix.shape[1])]
    rows = [["Kanäle im Labor"]] * has_title + [header] * has_header + rows
    text = newline.join((delimiter + padding).join(row) for row in rows) + newline
    assert_array_equal(read(text, encoding), matrix)


@given(matrix=MATRICES, data=st.data())
def test_a_lost_or_spoilt_entry_is_never_read_past(read, matrix, data):
    rows = [[f"{z.real}{z.imag:+}i" for z in row] for row in matrix.tolist()]
    row = data.draw(st.sampled_from(rows))
    at = data.draw(st.integers(0, len(row) - 1))
    row[at : at + 1] = data.draw(st.sampled_from([[], [""], ["oops"], ["#NUM!"], ["1+"], ["NaN"]]))
    with pytest.raises(ValueError, match=r"line \d"):
        read("".join(",".join(row) + "\n" for row in rows))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1+2i,3+4i\n1+2i,3+4i\n5+6i", "cut short: line 3 has 1 column"),
        ("1+2i,3+4i\n5+6i,x\n", "line 2, column 2: 'x' is not a number"),
        ("a,b\n1+2i,\n5+6i,1+1i\n", r"missing \(NaN\) entry at line 2, column 2"),
        ("1+2i,3+4i\nerror,error\n", "line 2, column 1"),
        ('1+2i,3+4i\n"5+6i,7+8i\n', "line 2"),
        ("1.5,(2.5)\n3.5,4.5\n", r"'\(2.5\)' is not a number"),
        ("1 -2i\n3 -4i\n", "one entry or two"),
        ("1,5;2.5\n3,5;4,5\n", "decimal mark is unclear"),
        ("1,234\t2,345\n3,456\t4,567\n", "decimals or thousands"),
        ("2 2\n1+2i 3-4i\n5+6i 7-8i\n", "size of the matrix"),
        ("user,antenna,h\n0,0,1+1i\n0,1,1+2i\n1,0,2+1i\n1,1,3+1i\n", "one entry on each line"),
        ("gain_db,phase\n-80.5,0.5\n-70.5,1.5\n", "magnitudes, phases or decibels"),
        ("[[1+2j, ..., 3+4j],\n [1+2j, ..., 3+4j]]", "not printed"),
        ("[[1+2j, 3+4j],\n [1+2j, 3+4j]", "never closed"),
        ("user,ant1\n", "no row of numbers"),
        ("\n\n", "empty"),
        ("4.5,4.5,8.5\n5.5,1.5,7.5\n(1,2)2.5,3.5\n", "line 3"),
        ("2.5f+1i,8+1i\n7+1i,7+1i\n", "is not a number"),
        ("2,5;(1,5)\n3,5;4,5\n", "among pairs"),
        ("h1,h2,h3\n1+2i,dead,3+4i\n1+2i,dead,3+4i\n", "'dead' is not a number"),
        ("1+2i,3+4i,roof\n1+2i,3+4i,Total\n", "is no channel"),
        ("1+2i,roof,3+4i\n1+2i,hall,4x\n", "line 2, column 3"),
        ("amp1,ph1,amp2,ph2\n1.5,2,3,1\n5,1,7,2\n", "magnitudes, phases or decibels"),
    ],
)
def test_refusals(read, text, cause):
    with pytest.raises(ValueError, match=cause):
        read(text)


@pytest.mark.parametrize(
    ("sound", "faulty"),
    [
        ("(1,2) (3,4)", "(1,2)  (3,4) (5,6)"),
        ("1,5;2,5", "1,5;2,5x"),
        ("1 + 2i\t3 − 4i", "1 + 2i\t3 − 4i\t5"),
    ],
)
def test_a_refusal_quotes_the_line_as_it_stands(read, sound, faulty):
    with pytest.raises(ValueError, match="line 3") as refusal:
        read("\n".join([sound, sound, faulty, sound]))
    assert str(refusal.value).endswith(f"line 3: {faulty}")


def test_a_column_that_may_be_labels_is_left_to_the_user(read):
    text = "1,1.5+2i,3-4i\n2,5+6i,-7-8i\n"
    with pytest.raises(ValueError, match="--labels"):
        read(text)
    assert_array_equal(read(text, labels="index"), TYPED)
    assert_array_equal(read(text, labels="none"), np.c_[[1, 2], TYPED])


@pytest.mark.parametrize("header", ["x,h1,h2\n", ""])
def test_a_column_of_positions_beside_the_channel_warns(read, header):
    with pytest.warns(ChannelWarning, match="column 0"):
        read(header + "0.5,1+2i,3+4i\n1.5,1+2i,3+4i\n2.5,1+2i,3+4i\n")


@pytest.mark.parametrize("delimiter", ", ")
def test_the_limit_on_entries(read, monkeypatch, delimiter):
    monkeypatch.setattr(text_format, "MAX_TEXT_ENTRIES", 6)
    row = delimiter.join(["1 + 2i"] * 3) + "\n"
    assert read(2 * row).shape == (2, 3)
    with pytest.raises(ValueError, match="past the limit of 6 entries"):
        read(3 * row)
