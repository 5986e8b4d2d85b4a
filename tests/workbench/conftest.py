import json
import threading
from contextlib import ExitStack
from http.client import HTTPConnection

import pytest

from sagmpc.workbench.actions import Workbench
from sagmpc.workbench.server import WorkbenchServer

SHORT = """# A short run.
title: <img src=x onerror="alert(1)"> $$x$$
plant: northparkes
duration: 40 min   # to be quick
disturbances:
  - {signal: axb, at: 5 min, by: -15 %}
controllers:
  <b>pid</b>: pid
  mpc: {type: nmpc}
"""


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "site").mkdir()
    (tmp_path / "site" / "short.yaml").write_text(SHORT, encoding="utf-8")
    return tmp_path / "site"


@pytest.fixture
def serve(folder):
    """Starts a server, after stopping the one before it."""
    with ExitStack() as running:

        def stop(serving):
            serving.shutdown()
            with serving.turns.taken():
                pass

        def start(scenario="short.yaml", port=0):
            running.close()
            serving = running.enter_context(WorkbenchServer(Workbench(folder, scenario), port))
            threading.Thread(target=serving.serve_forever, args=[0.02]).start()
            running.callback(stop, serving)
            return serving

        start.stop = running.close
        yield start


@pytest.fixture
def server(serve):
    return serve()


@pytest.fixture
def send(server):
    """Sends a request, and gives the response."""
    connections = []

    def request(method, path, body=None, **headers):
        connection = HTTPConnection(*server.server_address, timeout=120)
        connection.request(method, path, body, {"X-Token": server.token, **headers})
        response = connection.getresponse()
        connections.extend([connection, response])
        return response

    yield request
    for connection in connections:
        connection.close()


@pytest.fixture
def ask(send):
    """Does an action, and gives its last message."""

    def do(action, **request):
        return json.loads(send("POST", f"/{action}", json.dumps(request)).read().splitlines()[-1])

    return do


@pytest.fixture
def draft(ask):
    return ask("open", name="short.yaml")["result"]
