"""Cells that hold a count and its share."""

import pytest

from cuba_hiv import read_table


@pytest.fixture
def read(tmp_path):
    def run(content, **arguments):
        (tmp_path / "table.csv").write_text(content, encoding="utf-8")
        return read_table(tmp_path / "table.csv", **arguments)

    return run


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("CD4 <200", "1171 (32.9%)"),
        ("CD4 <200", "1,171 (32,9 %)"),
        ("CD4 <200", "1.171(33%)"),
        ("CD4 <200 (%)", "1 171 (32.9%)"),
        ("CD4 <200, n (%)", "1171 (32.9)"),
        ("CD4 <200 No. (%)", "1,171 (33)"),
    ],
)
def test_the_count_is_read_and_the_share_is_not(read, heading, cell):
    down = f"Year;HIV;{heading}\n2019;3560;{cell}\n2020;3400;{cell}\n2021;3300;<5 (0.1%)"
    across = f";2019;2020;2021\nHIV;3560;3400;3300\n{heading};{cell};{cell};<5"
    long = f"What;Year;Value\nHIV;2021;9\n{heading};2019;{cell}\n{heading};2020;{cell}"
    for content in (down, across, long):
        assert read(content).cd4_0.dropna().to_dict() == {2019: 1171, 2020: 1171}
    assert read(down, columns={"aids": heading}).aids[2019] == 1171


def test_two_numbers_need_a_heading_that_says_which_is_the_count(read):
    with pytest.raises(ValueError, match=r'end the heading with "n \(%\)"'):
        read("Year,HIV,AIDS\n2019,500,71 (14.2)\n2020,400,60\n")
    with pytest.raises(ValueError, match=r'end the heading with "n \(%\)"'):
        read("Year,HIV\n2019,71 (14.2)\n")
    assert read("Year,HIV,AIDS n (%)\n2019,500,71 (14.2)\n").aids[2019] == 71


def test_a_share_that_comes_first_needs_a_heading_that_says_so(read):
    with pytest.raises(ValueError, match="is not a number"):
        read("Year,HIV,CD4 <200\n2019,500,14.2% (71)\n")
    assert read('Year,HIV,"AIDS, % (n)"\n2019,500,14 (71)\n').aids[2019] == 71


def test_a_column_of_shares_is_still_passed_over(read):
    table = read("Year,HIV,CD4 <200,CD4 500+ (%)\n2019,500,71 (14.2%),30\n")
    assert table.loc[2019].to_dict() == {"diagnoses": 500, "cd4_0": 71}
