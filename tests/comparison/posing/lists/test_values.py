"""A list of values in a table that also has labels."""

import openpyxl
import pytest
from numpy.testing import assert_array_equal

from comparison.posing.lists.quantities import parse_quantity

NOISE = [1.5, 0.25, 2.75]


def noise(tmp_path, text, suffix=""):
    (tmp_path / "a.csv").write_text(text.format(*NOISE))
    return parse_quantity(f"{tmp_path / 'a.csv'}{suffix}", "--noise")


@pytest.mark.parametrize(
    "text",
    [
        "noise,user\n{},0\n{},1\n{},2\n",
        "user,cell,sigma2\n1,1,{}\n2,1,{}\n3,2,{}\n",
        "user,name,sigma2\n0,ann,{}\n1,bo,{}\n2,cy,{}\n",
        "north,ue1,{}\nnorth,ue2,{}\nsouth,ue3,{}\n",
        "Setup\nuser,distance,noise power\n1,10.5,{}\n2,30.5,{}\n3,20,{}\n",
        "# noise user\n{} 1\n{} 2\n{} 3\n",
        "{},1\n{},2\n{},3\n",
        "1,{}\n2,{}\n3,{}\n",
        "```\nnoise,user\n{},\n{},\n{},\n```\n",
        "1,2,3\n{},{},{}\n",
        "noise;user\n1,5;0\n0,25;1\n2,75;2\n",
    ],
)
def test_the_column_of_values_is_found_among_labels(tmp_path, text):
    assert_array_equal(noise(tmp_path, text), NOISE)


def test_a_heading_chooses_a_column_and_the_refusal_says_how(tmp_path):
    text = "a,b\n0.5,{}\n0.5,{}\n0.5,{}\n"
    with pytest.raises(ValueError, match=r"a\.csv:NAME:\n  a .*\n  b "):
        noise(tmp_path, text)
    assert_array_equal(noise(tmp_path, text, ":b"), NOISE)


def test_a_sheet_is_read_like_text(tmp_path):
    book = openpyxl.Workbook()
    for row in [("noise", "user"), *zip(NOISE, range(3), strict=True)]:
        book.active.append(row)
    book.save(tmp_path / "a.xlsx")
    assert_array_equal(parse_quantity(tmp_path / "a.xlsx", "--noise"), NOISE)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("noise,user\n{},2\n{},0\n{},1\n", "not in the order of the column user"),
        ("noise_dBm,user\n{},0\n{},1\n{},2\n", "mentions a unit"),
        ("noise,user\n,\ndBm,\n{},0\n{},1\n{},2\n", "mentions a unit"),
        ("noise,user\n{},0\nlow,1\n{},2\n", "'low' on line 3"),
        ("1,5\n2,25\n3,75\n", "several arrays"),
    ],
)
def test_what_could_give_a_user_the_wrong_value_is_refused(tmp_path, text, message):
    with pytest.raises(ValueError, match=message):
        noise(tmp_path, text)
