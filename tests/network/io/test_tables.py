import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from curbwise.network import InputError, read_table
from curbwise.network.io import sheets, tables

KINDS = {"name": "text", "spaces": "integer", "fee_per_h": "number", "at": "datetime"}
CLEAN = "name,spaces,fee_per_h,at\nTöölö,1200,2.5,2024-03-01 08:00\n007,,0.25,2024-03-14 09:30\n"
EXPECTED = [
    ["Töölö", 1200, 2.5, pd.Timestamp("2024-03-01 08:00")],
    ["007", None, 0.25, pd.Timestamp("2024-03-14 09:30")],
]


def rows(table):
    return table.astype(object).where(table.notna(), None).to_numpy().tolist()


def read(tmp_path, content, kinds=KINDS, **options):
    (tmp_path / "t.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_table(tmp_path / "t.csv", kinds, **options)


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "cp1252")),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " , "),
        CLEAN.replace("ö", "o\u0308"),
        CLEAN.replace(",", ";").replace(".", ",").replace("1200", "1.200"),
        CLEAN.replace("1200", '"1,200"').replace("2.5", "€2.50").replace(",,", ",n/a,"),
        CLEAN.replace("fee_per_h", "Fee per H").replace("\n0", "\n,,,\n \n0"),
        "Parking, 2024\n\n" + CLEAN + "Total,1200,,\n",
        CLEAN.replace("2024-03-01", "1/3/2024").replace("2024-03-14", "14/3/2024"),
        CLEAN.replace("2024-03-01", "3/1/24").replace("2024-03-14 09:30", "3/14/24 9:30 AM"),
        CLEAN.replace(" 08:00", "T08:00:00+02:00").replace("2024-03-14", "14 Mar 2024"),
    ],
    ids=range(16),
)
def test_ways_of_saving_one_table(tmp_path, content):
    assert rows(read(tmp_path, content)) == EXPECTED


def test_workbooks_parquet_and_frames(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet()
    for row in [list(KINDS), *EXPECTED]:
        sheet.append(row)
    book.save(tmp_path / "t.xlsx")
    frame = pd.DataFrame(EXPECTED, columns=list(KINDS))
    frame.to_parquet(tmp_path / "t.parquet")
    for source in (tmp_path / "t.xlsx", tmp_path / "t.parquet", frame):
        assert rows(read_table(source, KINDS)) == EXPECTED


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("2.5", "2.5 EUR"), "line 2, column 'fee_per_h': '2.5 EUR' is not a number"),
        (CLEAN.replace("1200", "1.5"), "line 2, column 'spaces'.*not a whole number"),
        (CLEAN.replace("2.5", "2,5"), "line 2: there are 5 cells but 4 column names"),
        ("name;fee_per_h\nA;1.250\n", "line 2.*thousands or a decimal"),
        ('name,fee_per_h\nA,"1,250"\n', "line 2.*thousands or a decimal"),
        ("name,at\nA,01/02/2024\n", "line 2.*day or the month first"),
        ('name,spaces\n"A,1\nB,2\n', "line 2.*quotation mark"),
        ("name\nПарковка\n".encode("cp1251"), "line 2.*encoding"),
        (CLEAN.replace("name", "nmae"), "no column 'name'.*'nmae'"),
        (CLEAN.replace("spaces", "Name"), "two columns named"),
        ("name,spaces\n", "no rows"),
        ("", "is empty"),
    ],
    ids=range(12),
)
def test_what_could_be_misread_is_refused(tmp_path, content, message):
    with pytest.raises(InputError, match=f"t.csv.*{message}"):
        read(tmp_path, content, required=["name"])


def test_clocks_flags_other_names_and_checks(tmp_path):
    content = "Start,paid\n8:30,Yes\n\n12:15:30 am,0\n25:00,\n"
    table = read(
        tmp_path, content, {"at": "clock", "paid": "flag"}, names={"at": ["begin", "start"]}
    )
    assert rows(table) == [[30600, True], [930, False], [90000, None]]
    with pytest.raises(InputError, match=r"t.csv, line 5, column 'Start': .* is too late"):
        tables.check_rows(table, table["at"] > 86400, "at", "is too late")


@pytest.mark.parametrize(("module", "limit"), [(tables, "MAX_ROWS"), (sheets, "MAX_TABLE_MB")])
def test_limits(tmp_path, monkeypatch, module, limit):
    monkeypatch.setattr(module, limit, 0)
    with pytest.raises(InputError, match="limit"):
        read(tmp_path, CLEAN)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    st.lists(st.integers(-(10**9), 10**9), min_size=1, max_size=5),
    st.sampled_from([",.", ".,", " ,", "'."]),
)
def test_numbers_in_any_convention(cents, marks):
    text = [f"{n / 100:,.2f}".translate(str.maketrans(",.", marks)) for n in cents]
    table = read_table(pd.DataFrame({"x": text}), {"x": "number"})
    assert table["x"].tolist() == [n / 100 for n in cents]
