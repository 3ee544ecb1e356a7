"""The server and its documents, without a browser."""

import gc
import json
import re
import socket
from http.client import HTTPConnection
from queue import SimpleQueue

import pytest
from bokeh.document import Document
from bokeh.models import PlainText, Plot

from rcr_astro import calculator
from rcr_astro.calculator import _server, _visit
from rcr_astro.calculator._examples import examples


class Inline:
    """Stands in for the worker process."""

    def __init__(self, target, failure):
        self.target, self.stopped = target, False

    def submit(self, method, arguments, deliver):
        for item in getattr(self.target, method)(*arguments):
            deliver(item)

    def stop(self):
        self.stopped = True


@pytest.fixture
def visit(monkeypatch):
    monkeypatch.setattr(_visit, "Worker", Inline)
    monkeypatch.setattr(Document, "add_next_tick_callback", lambda self, callback: callback())
    return lambda page: _visit.Visit(page, Document())


def ask(visit, data=None, **request):
    channel = visit._channel
    channel.data = data and data.encode()
    channel.request = json.dumps(request | {"id": 7})
    return json.loads(channel.reply)


def charts(visit):
    return list(visit._document.select({"type": Plot}))


@pytest.mark.parametrize(
    ("page", "title", "n_charts"), [("value", "Log-normal fluxes", 2), ("fit", "Variable star", 3)]
)
def test_a_result_is_drawn_downloaded_and_cleared(visit, page, title, n_charts):
    mine, theirs = visit(page), visit(page)
    fields = examples(page)[title]
    reply = ask(mine, fields["data"], action="calculate", fields=fields)
    assert (reply["id"], reply["done"], reply["error"]) == (7, True, None)
    assert (len(charts(mine)), charts(theirs)) == (n_charts, [])

    assert ask(mine, action="download", format="csv")["file"] == "flagged.csv"
    assert b",rejected," in mine._channel.download
    assert "no result" in ask(theirs, action="download", format="csv")["problem"]

    assert ask(mine, "words", action="calculate", fields={})["error"][0] == "data"
    assert charts(mine) == []
    ask(mine, action="stop")
    assert mine._worker.stopped and not theirs._worker.stopped


def test_labels_are_plain_text_and_fingers_do_not_zoom(visit):
    page = visit("value")
    ask(page, "$$x^2$$\n1\n2\n3.5", action="calculate", fields={}, touch=True)
    (chart,) = charts(page)
    label = chart.xaxis[0].axis_label
    assert isinstance(label, PlainText) and label.text == "$$x^2$$"
    assert chart.toolbar.active_drag is None


def test_serve_until_interrupted(monkeypatch):
    printed, seen = SimpleQueue(), {}

    def get(port, path):
        connection = HTTPConnection("127.0.0.1", port, timeout=120)
        try:
            connection.request("GET", path)
            response = connection.getresponse()
            return response.status, response.getheader("Location"), response.read().decode()
        finally:
            connection.close()

    def browse_and_interrupt():
        seen["port"] = port = int(re.search(r"127.0.0.1:(\d+)/", printed.get(timeout=120))[1])
        for path in ("/", "/value", "/fit", "/value?bokeh-session-id=ours"):
            seen[path] = get(port, path)
        raise KeyboardInterrupt

    class Pool(_server.ThreadPoolExecutor):
        def submit(self, *arguments):
            future = super().submit(*arguments)
            future.result = browse_and_interrupt
            return future

    monkeypatch.setattr(_server, "print", lambda text, flush: printed.put(text), raising=False)
    monkeypatch.setattr(_server, "ThreadPoolExecutor", Pool)
    calculator.serve(port=0)

    assert seen["/"][:2] == (302, "/value")
    assert seen["/value?bokeh-session-id=ours"][0] == 403
    for path in ("/value", "/fit"):
        status, _, page = seen[path]
        assert status == 200 and "How it works" in page
        assert not re.search(r"""(src|href)=["']?(https?:)?//""", page)


def test_a_port_in_use_is_named():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with pytest.raises(OSError, match=f"cannot serve on port {port}: .*choose another"):
            calculator.serve(port)
    gc.collect()  # a socket left open would warn here, and not in some later test


@pytest.mark.parametrize("port", [-1, 65536, "80", True])
def test_a_bad_port_is_named(port):
    with pytest.raises(ValueError, match="port must be a whole number"):
        calculator.serve(port)


def test_the_missing_extra_is_named(monkeypatch):
    monkeypatch.setattr(calculator, "find_spec", lambda name: None)
    with pytest.raises(ImportError, match="'web' extra"):
        calculator.serve()
