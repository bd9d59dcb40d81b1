"""The server's guards, and the ending of work that overruns."""

import asyncio
import http.client
import json
import socket
from urllib.parse import urlsplit

import pytest

from isocline.errors import LimitError
from isocline.explorer import server
from isocline.explorer.lanes import Lane

READ = json.dumps({"setting": {"text": "x' = 1 - x"}})


@pytest.fixture
def send(address):
    def send(path, body=None, **headers):
        connection = http.client.HTTPConnection(urlsplit(address).netloc, timeout=120)
        headers = {"Origin": address.rstrip("/")} | headers
        sent = {name: value for name, value in headers.items() if value is not None}
        connection.request("GET" if body is None else "POST", path, body, sent)
        with connection.getresponse() as response:
            response.text = response.read().decode()
        connection.close()
        return response

    return send


def test_its_own_page_is_answered_and_may_load_nothing_from_elsewhere(send):
    assert json.loads(send("/ask/read", READ).text)["states"] == ["x"]
    assert "default-src 'none'" in send("/", Origin=None).headers["Content-Security-Policy"]


@pytest.mark.parametrize("origin", ["http://example.org", "http://127.0.0.1:1", "null", None])
def test_a_foreign_origin_is_refused(send, origin):
    assert send("/ask/read", READ, Origin=origin).status == 403


@pytest.mark.parametrize("host", ["example.org", "localhost.example.org", "127.0.0.1.example.org"])
def test_a_foreign_host_is_refused(send, host):
    assert send("/opening", Host=host, Origin=None).status == 403
    assert send("/ask/read", READ, Host=host, Origin=f"http://{host}").status == 403


def test_no_path_is_read(send, tmp_path):
    path = tmp_path / "private.model"
    path.write_text("hidden' = -hidden")
    upload = {"name": str(path), "content": ""}
    for question, parts in [
        ("read", {"setting": {"text": str(path)}}),
        ("table", {"setting": {"text": "x' = -x"}, "upload": upload}),
    ]:
        response = send(f"/ask/{question}", json.dumps(parts))
        assert response.status == 422
        assert "hidden" not in response.text
    for name in ("/../server.py", "/..%2Fserver.py", "/server.py"):
        assert send(name).status == 404


@pytest.mark.parametrize("body", ["", "[]", '{"setting": 3}', '{"other": 1}', "[" * 5000])
def test_a_malformed_request_is_refused_in_words(send, body):
    assert "not a request" in json.loads(send("/ask/read", body).text)["message"]


def test_the_limits_of_size_apply(send):
    assert send("/ask/read", b" " * (server.MOST_BYTES + 1)).status == 413
    long = json.dumps({"setting": {"text": "x' = -x\n#" + "." * 1_100_000}})
    assert "limit" in send("/ask/read", long).text


def test_a_busy_port_is_named_or_passed_over(isocline, monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert isocline("explore", "--port", port, "--no-browser").code == 2
        assert f"Port {port} cannot be used" in isocline.err
        monkeypatch.setattr(server, "USUAL_PORT", port)
        with server._listening(None) as other:
            assert other.getsockname()[0] == "127.0.0.1"
            assert other.getsockname()[1] != port


def test_endless_work_is_ended_and_the_lane_goes_on():
    endless = json.dumps({"setting": {"text": "x' = 1 + sin(t) - x", "until": 1e9}})

    async def use():
        lane, loop = Lane(seconds=0.3, patience=0.01), asyncio.get_running_loop()
        try:
            with pytest.raises(LimitError, match="was stopped"):
                await lane.ask("figure", endless.encode(), loop.create_future())
            lane.seconds = 120
            left = loop.create_future()
            await lane.ask("read", READ.encode(), left)
            loop.call_later(0.1, left.set_result, None)
            assert await lane.ask("figure", endless.encode(), left) is None
            return await lane.ask("read", READ.encode(), loop.create_future())
        finally:
            lane.stop()

    assert asyncio.run(use()).status == 200
