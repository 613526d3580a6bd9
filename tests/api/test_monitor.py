import pickle
from datetime import datetime, timedelta

import pyarrow.parquet as parquet
import pytest

import coterie
from coterie.cli.main import main


@pytest.fixture(scope="module")
def unbroken(mail):
    monitor = coterie.Monitor()
    return monitor.add_many(mail[0]) + monitor.finish()


def event(day, hour=0, src="ana", dst="bo"):
    return {"time": datetime(2024, 1, day) + timedelta(hours=hour), "src": src, "dst": dst}


def test_the_alerts_are_those_of_replay(mail, unbroken, tmp_path, capsys):
    events, planted = mail
    assert any(planted.overlap(alert.members) > 0.7 for alert in unbroken)
    path = tmp_path / "mail.parquet"
    parquet.write_table(events, path)
    assert main(["replay", str(path), "--window", "14d", "--every", "1d", "--alerts", "-"]) == 0
    assert capsys.readouterr().out.splitlines() == [alert.to_json().decode() for alert in unbroken]


def test_single_events_batches_and_restarts_give_the_same_alerts(mail, unbroken):
    rows = mail[0].to_pylist()
    monitor = coterie.Monitor(timedelta(days=14), "1d")
    alerts = monitor.add_many(reversed(rows[:1000]))
    for number, row in enumerate(rows[1000:]):
        alerts += monitor.add(row)
        if number % 700 == 0:
            monitor = pickle.loads(pickle.dumps(coterie.Monitor.restore(monitor.save())))
    assert alerts + monitor.finish() == unbroken


def test_a_stray_timestamp_makes_nothing_late(mail, unbroken):
    monitor = coterie.Monitor()
    alerts = monitor.add({"time": "2099-01-01T00:00:00Z", "src": "ana", "dst": "bo"})
    alerts += monitor.add_many(mail[0])
    assert alerts + monitor.advance(unbroken[-1].detected_at) == unbroken
    assert "late" not in monitor.set_aside


def test_lateness_keeps_a_step_open():
    for lateness, expected in (("0s", {"late": 1}), ("12h", {})):
        monitor = coterie.Monitor(lateness=lateness)
        monitor.add_many(event(2, hour) for hour in range(10))
        monitor.add(event(1))
        assert monitor.set_aside == expected


def test_what_is_not_used_is_counted_by_reason(caplog):
    monitor = coterie.Monitor(ignore_vertices="noreply*", aliases={"a.lee": "ana"})
    for each in (event(3), event(3, dst="a.lee"), event(3, src="noreply7"), event(3, dst=None)):
        monitor.add(each)
    monitor.add_many([{**event(3), "time": "soon"}] * 2)
    monitor.add_many([])
    monitor.advance(datetime(2024, 1, 4))
    monitor.add(event(3))
    reasons = {"self_loop": 1, "ignored": 1, "missing_dst": 1, "bad_time": 2, "late": 1}
    assert monitor.set_aside == reasons
    assert caplog.text.count("'soon'") == 1
    assert monitor.phase == "warming"


def test_errors_speak_of_keywords_not_flags():
    with pytest.raises(coterie.InputError, match="name it with dst_field"):
        coterie.Monitor().add({"time": 0, "src": "ana", "whom": "bo"})
    with pytest.raises(coterie.InputError, match=r"^window 1h is shorter than every 1d"):
        coterie.Monitor("1h", "1d")
    with pytest.raises(TypeError, match="did you mean 'key_field'"):
        coterie.Monitor(keyfield="site")


@pytest.mark.parametrize(
    "options", [{"window": 14}, {"model": "best"}, {"xi": 2}, {"lateness": timedelta(-1)}]
)
def test_bad_options_are_refused(options):
    with pytest.raises(coterie.InputError):
        coterie.Monitor(**options)


def test_damaged_or_newer_state_is_refused():
    saved = coterie.Monitor().save()
    with pytest.raises(coterie.InputError, match="cannot restore"):
        coterie.Monitor.restore(saved[:-9])
    with pytest.raises(coterie.InputError, match="format 3"):
        coterie.Monitor.restore(saved.replace(b"monitor_version\x02", b"monitor_version\x03"))


def test_a_named_count_and_recent_connections_survive_saving():
    flow = {"time": "2024-03-04T12:00:00Z", "src": "::a", "dst": "::b", "sport": 50000, "dport": 22}
    reply = flow | {"src": "::b", "dst": "::a", "sport": 22, "dport": 50000}
    monitor = coterie.Monitor(window="1d", every="1h", count_field="n")
    monitor.add(flow | {"n": 1})
    monitor = coterie.Monitor.restore(monitor.save())
    monitor.add(reply | {"n": 1})
    monitor.add(flow | {"dst": "0::A", "n": 7})
    monitor.finish()
    assert monitor.set_aside == {"duplicate": 1, "self_loop": 7}


def test_threads_change_no_alert_and_are_not_saved(mail):
    one, many = coterie.Monitor(threads=1), coterie.Monitor(threads=3)
    assert one.add_many(mail[0]) == many.add_many(mail[0]) != []
    assert one.save() == many.save()
    assert coterie.Monitor.restore(many.save(), threads=2).finish() == one.finish()
    with pytest.raises(coterie.InputError, match=r"^threads must be a whole number"):
        coterie.Monitor(threads=0)
