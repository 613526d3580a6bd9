import io
from datetime import UTC, datetime

import pyarrow as pa
import pyarrow.parquet as parquet
import pytest

from coterie.connectors.formats.settings import ReadSettings
from coterie.connectors.formats.tables.arrow import decode_table
from coterie.stream.errors import InputError
from tests.support.reading import NOON

MOMENT = datetime(2024, 3, 4, 12, tzinfo=UTC)


def saved(**columns):
    file = io.BytesIO()
    parquet.write_table(pa.table(columns), file)
    return file.getvalue()


@pytest.mark.parametrize(
    "time",
    [
        pa.array([MOMENT], pa.timestamp("ns", "Asia/Tokyo")),
        pa.array([MOMENT], pa.timestamp("ms")),
        pa.array([1709553600], pa.uint32()),
        pa.array([1709553600.0]),
        pa.array([NOON]).dictionary_encode(),
        pa.array([NOON], pa.large_string()),
    ],
)
def test_types_of_time(read, time):
    assert read(saved(time=time, src=["a"], dst=["b"])).times == [NOON]


def test_numbers_lists_dictionaries_and_nulls(read):
    outcome = read(
        saved(
            time=[MOMENT, None, MOMENT, MOMENT],
            src=[7.0, 8.0, float("nan"), 9.0],
            dst=[[1, 2], [3], [4], None],
            topic=pa.array(["x", None, "y", "x"]).dictionary_encode(),
        )
    )
    assert outcome.events == [(NOON, "7", "1", "x"), (NOON, "7", "2", "x")]
    assert outcome.set_aside == {"missing_time": 1, "missing_src": 1, "missing_dst": 1}
    assert outcome.rejects[0].place.endswith("input, row 2")


@pytest.mark.parametrize("encoding", ["PLAIN", "DELTA_BYTE_ARRAY", "DELTA_LENGTH_BYTE_ARRAY"])
def test_encodings_of_names(read, encoding):
    file, table = io.BytesIO(), pa.table({"time": [MOMENT], "src": ["a"], "dst": ["b"]})
    parquet.write_table(table, file, use_dictionary=["dst"], column_encoding={"src": encoding})
    assert read(file.getvalue()).events == [(NOON, "a", "b", None)]


def test_nested_columns_have_dotted_names(read):
    columns = {"@timestamp": [MOMENT], "source": [{"ip": "::1"}], "destination": [{"ip": "::2"}]}
    assert read(saved(**columns)).pairs == [("::1", "::2")]


def test_a_damaged_file_and_a_missing_column(read):
    with pytest.raises(InputError, match="not a sound Parquet file"):
        read(saved(time=[1], src=["a"], dst=["b"])[:-9])
    with pytest.raises(InputError, match="--dst-field"):
        read(saved(time=[1], src=["a"]))


@pytest.mark.parametrize(
    ("time", "options"),
    [
        (datetime(2024, 3, 4, 13), {}),
        (MOMENT, {}),
        ("2024-03-04 13:00 ", {}),
        ("24-03-04 13:00", {"time_format": "%y-%m-%d %H:%M"}),
        ("24-03-04 12:00Z", {"time_format": "%y-%m-%d %H:%MZ"}),
        (45355 + 13 / 24, {}),
    ],
)
def test_a_column_gives_the_zone_of_a_time_that_has_none(read, time, options):
    content = saved(time=[time], tz=[" +01:00"], sender=["ana"], recipient=["bo"])
    assert read(content, **options).times == [NOON]


def test_text_in_a_code_page_is_refused_with_its_cause(read):
    names = pa.array(["José".encode("cp1252")]).view(pa.string())
    with pytest.raises(InputError, match=r"not UTF-8 \('Jos"):
        read(saved(time=[NOON], src=names, dst=["bo"]))


@pytest.mark.parametrize("kind", [pa.int8(), pa.uint32()])
@pytest.mark.parametrize("last", [0, None])
def test_a_dictionary_may_hold_names_twice_or_in_vain(kind, last):
    def coded(indices, names):
        return pa.DictionaryArray.from_arrays(pa.array(indices, kind), pa.array(names))

    src = coded([1, 0, 2, 3, 4], ["a", "unused", "b", "a", None])
    dst = coded([1, 1, 0, last, 0], ["c", "b"])
    table = pa.table({"time": [MOMENT] * 5, "src": src, "dst": dst}).slice(1)
    batch = decode_table(table, ReadSettings(), print).batch
    expected = [("a", "b"), ("b", "c"), ("a", "c")]
    assert [row[1:3] for row in batch.rows()] == expected[: 2 if last is None else 3]
    assert sorted(batch.vertices) == ["a", "b", "c"]
