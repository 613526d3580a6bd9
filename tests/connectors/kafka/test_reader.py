"""Both client libraries must read a topic in the same way."""

import random
from contextlib import closing, suppress
from dataclasses import replace

import kafka as kafka_python
import psutil
import pytest

from coterie.connectors.formats.settings import ReadSettings
from coterie.connectors.kafka import reader as reader_module
from coterie.connectors.kafka.producer import Producer
from coterie.connectors.kafka.reader import (
    Fetched,
    Gap,
    Outage,
    Overflow,
    Reader,
    ReadRequest,
    Start,
    Survey,
    TopicInput,
    TopicsChanged,
)
from coterie.connectors.kafka.reader_process import ReaderProcess
from coterie.connectors.kafka.selection import TopicPartition, TopicSelection
from coterie.connectors.kafka.topics import ensure_topic, find_topics
from coterie.stream.errors import CoterieError
from tests.support.kafka import LARGE_BYTES, write_one_batch
from tests.support.service import line, stream
from tests.support.waiting import free_port, wait_for

ROWS = list(stream()[:300])
CODECS = ("gzip", "snappy", "lz4", "zstd")


@pytest.fixture
def settings(kafka, client):
    return replace(kafka.settings, client=client)


def open_reader(settings, topic, *starts, kind=Reader, topics=None):
    selection = TopicSelection((topic,))
    source = TopicInput(settings, selection, ReadSettings())
    own = {TopicPartition(topic, n): start for n, start in enumerate(starts or [Start()])}
    topics = find_topics(settings, selection) if topics is None else topics
    return closing(kind(ReadRequest(source, topics, own, 0.05, settings.client)))


def take_until(reader, is_last):
    results = []
    wait_for(lambda: results.append(reader.take(0.1)) or is_last(results[-1]), "the reader")
    return results


def read_until(reader, done=lambda positions, ends: positions == ends):
    """All that the reader emits, up to the first survey whose offsets satisfy `done`."""

    def is_last(result):
        if isinstance(result, Survey):
            return done(*([at[p] for p in sorted(at)] for at in (result.positions, result.ends)))
        return isinstance(result, Overflow | TopicsChanged)

    return take_until(reader, is_last)


def read_all(settings, topic, *start):
    with open_reader(settings, topic, *start) as reader:
        return read_until(reader)


def fetched_in(results):
    return [each for each in results if isinstance(each, Fetched)]


def rows_in(results):
    return [row for each in fetched_in(results) for row in each.decoded.batch.rows()]


def test_every_codec_is_read(kafka, settings):
    topic = kafka.topic()
    for codec in CODECS:
        write_one_batch(kafka, topic, map(line, ROWS), codec)
    if settings.client == "confluent":
        settings = replace(settings, extra={"message.max.bytes": "20000000"})
    assert rows_in(read_all(settings, topic)) == ROWS * 4


def test_a_value_over_the_limit_is_set_aside_and_its_neighbours_are_read(
    kafka, settings, monkeypatch
):
    monkeypatch.setattr(reader_module, "MOST_VALUE_BYTES", 0)
    topic, size = kafka.topic(), ReadSettings.max_record_bytes + 1
    for codec in CODECS:
        write_one_batch(kafka, topic, [line(ROWS[0]), b"x" * size, None, line(ROWS[1])], codec)
    results = read_all(settings, topic)
    assert rows_in(results) == ROWS[:2] * 4
    fetched = fetched_in(results)
    assert [each.offsets[at] for each in fetched for at in each.decoded.message][:3] == [0, 3, 4]
    rejects = {r.place: r for each in fetched for r in each.decoded.rejects}
    assert [rejects[f"{topic}[0]@{at}"].reason for at in (13, 14)] == ["too_large", "tombstone"]
    assert f"{size:,} bytes" in rejects[f"{topic}[0]@1"].detail
    assert sum(each.decoded.records for each in fetched) == 16


def test_a_poll_stops_inside_a_batch_that_expands_far(kafka):
    topic, chance = kafka.topic(), random.Random(0)
    padded = [line(row) + b" " * chance.randrange(1 << 20) for row in ROWS[:80]]
    write_one_batch(kafka, topic, padded, "zstd")
    results = read_all(kafka.settings, topic, Start(offset=3))
    assert rows_in(results) == ROWS[3:80]
    assert max(len(each.offsets) for each in fetched_in(results)) < 50


def test_librdkafka_is_stopped_before_it_takes_much_memory(kafka):
    topic = kafka.topic()
    write_one_batch(kafka, topic, [bytes(LARGE_BYTES // 4)], "zstd", repeats=60)
    settings, peak = replace(kafka.settings, client="confluent"), [0]
    with open_reader(settings, topic, kind=ReaderProcess) as reader:
        process = psutil.Process(reader._child._process.pid)

        def has_stopped(result):
            with suppress(psutil.NoSuchProcess):
                peak.append(process.memory_info().rss)
            return isinstance(result, Overflow | Fetched)

        assert take_until(reader, has_stopped)[-1] == Overflow("it took too much memory")
    assert max(peak) < 1 << 30


def test_aborted_records_are_unseen_and_markers_are_passed(kafka, settings):
    topic = kafka.topic()
    config = {"bootstrap_servers": kafka.address, "transactional_id": kafka.name()}
    with closing(kafka_python.KafkaProducer(**config)) as producer:
        producer.init_transactions()
        for index, row in enumerate(ROWS[:4]):
            producer.begin_transaction()
            producer.send(topic, line(row)).get(60)
            (producer.abort_transaction if index % 2 else producer.commit_transaction)()
    with open_reader(settings, topic) as reader:
        results = read_until(reader, lambda positions, _: positions == [8])
    assert rows_in(results) == ROWS[:4:2]
    assert [at for each in fetched_in(results) for at in each.offsets] == [0, 4]


def test_reading_starts_at_an_offset_or_a_time(kafka, settings):
    topic = kafka.topic()
    with Producer(kafka.settings) as producer:
        for index, row in enumerate(ROWS):
            producer.send(topic, line(row), timestamp_ms=1000 + index)
    assert rows_in(read_all(settings, topic, Start(offset=250))) == ROWS[250:]
    assert rows_in(read_all(settings, topic, Start(timestamp_ms=1200))) == ROWS[200:]
    assert rows_in(read_all(settings, topic, Start(timestamp_ms=5000))) == []


def test_a_paused_partition_waits_and_records_deleted_meanwhile_are_a_gap(kafka, settings):
    topic = kafka.topic(2)
    with open_reader(settings, topic, Start(), Start()) as reader:
        reader.paused = {TopicPartition(topic, 0)}
        kafka.write(topic, [line(ROWS[0])], partition=1)
        read_until(reader, lambda positions, _: positions[1] == 1)
        kafka.write(topic, map(line, ROWS), partition=0)
        assert rows_in(read_until(reader, lambda _, ends: ends[0] == len(ROWS))) == []
        with kafka.admin() as admin:
            admin.delete_records({kafka_python.TopicPartition(topic, 0): 100})
        reader.paused = ()
        results = read_until(reader)
    # A fetch that was under way as the pause began may have saved the records.
    lost = sum(each.found - each.wanted for each in results if isinstance(each, Gap))
    assert rows_in(results) == ROWS[lost:]


def test_an_offset_beyond_the_end_is_a_gap(kafka, settings):
    topic = kafka.topic()
    kafka.write(topic, map(line, ROWS))
    results = read_all(settings, topic, Start(offset=999))
    assert Gap(TopicPartition(topic, 0), 999, 0) in results
    assert rows_in(results) == ROWS


def test_nothing_is_read_from_a_topic_that_was_made_anew_meanwhile(kafka, settings):
    topic = kafka.topic()
    kafka.write(topic, map(line, ROWS[:5]))
    with open_reader(settings, topic) as reader:
        read_until(reader)
        kafka.delete(topic)
        ensure_topic(kafka.settings, topic, 1)
        kafka.write(topic, map(line, ROWS))
        results = read_until(reader, lambda *_: False)
    assert results[-1] == TopicsChanged(find_topics(settings, TopicSelection((topic,))))
    assert rows_in(results) == []


def test_a_topic_is_read_over_tls_with_a_login(kafka, client):
    secured = replace(kafka.settings_for("SASL_SSL"), client=client, sasl_mechanism="SCRAM-SHA-512")
    topic = kafka.topic()
    kafka.write(topic, map(line, ROWS))
    assert rows_in(read_all(secured, topic)) == ROWS


def test_an_absent_broker_is_an_outage(settings):
    absent = replace(settings, bootstrap_servers=f"127.0.0.1:{free_port()}", timeout=0.2)
    with open_reader(absent, "mail", topics={}) as reader:
        assert isinstance(reader.take(60), Outage)


def test_the_end_of_a_reader_process_is_an_error(kafka):
    with open_reader(kafka.settings, kafka.topic(), kind=ReaderProcess) as reader:
        reader._child._process.kill()
        with pytest.raises(CoterieError, match="ended with status -9"):
            reader.take(60)
