import io
import pickle
from queue import SimpleQueue

import pytest
from errands import Errands

from rcr_astro.calculator import _worker
from rcr_astro.calculator._worker import Worker

PATIENCE = 120


@pytest.fixture
def new_worker():
    workers = []
    yield lambda: workers.append(Worker(Errands(), "failed")) or workers[-1]
    for worker in workers:
        worker.stop()


def ask(worker, method, *arguments):
    replies = SimpleQueue()
    worker.submit(method, arguments, replies.put)
    return replies


def first(replies):
    return replies.get(timeout=PATIENCE)


def test_replies_come_in_order_from_a_process_that_is_kept(new_worker, monkeypatch):
    monkeypatch.setattr(_worker, "_GRACE", PATIENCE)
    worker = new_worker()
    worker.warm_up()
    pid = first(ask(worker, "pid"))
    replies = ask(worker, "count", 3)
    assert [first(replies) for _ in range(3)] == [0, 1, 2]
    assert first(ask(worker, "pid")) == pid


def test_an_endless_job_holds_up_no_one_and_gives_way_to_the_last_request(new_worker):
    one, other = new_worker(), new_worker()
    endless = ask(one, "forever")
    pid, process = first(endless), one._process
    assert first(ask(other, "pid")) != pid
    skipped = ask(one, "count", 1)
    assert first(ask(one, "pid")) != pid
    assert process.poll() is not None
    assert endless.empty() and skipped.empty()


def test_stop_ends_the_process(new_worker):
    worker = new_worker()
    replies = ask(worker, "forever")
    first(replies)
    process = worker._process
    worker.stop()
    assert process.poll() is not None
    assert first(ask(worker, "count", 1)) == 0
    assert replies.empty()


@pytest.mark.parametrize("method", ["crash", "fail"])
def test_a_failure_is_reported_and_the_next_job_runs(new_worker, method):
    worker = new_worker()
    assert first(ask(worker, method)) == "failed"
    assert first(ask(worker, "count", 1)) == 0


def test_a_busy_process_ends_with_its_server(new_worker):
    worker = new_worker()
    first(ask(worker, "forever"))
    process = worker._process
    process.stdin.close()
    assert process.wait(PATIENCE) == 0


def test_the_protocol_within_the_process(tmp_path):
    requests, path = SimpleQueue(), tmp_path / "replies"
    stream = b"".join(map(pickle.dumps, [Errands(), ("count", (2,)), None]))
    _worker._listen(io.BytesIO(stream), requests)
    _worker._work(requests, path.open("wb"))
    assert path.read_bytes() == b"".join(map(pickle.dumps, [0, 1, None]))
