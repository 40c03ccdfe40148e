"""A password reaches the server, and no file, parameter, artifact or message."""

import base64
import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from support.commands import logged

from infochain.harness.passwords import concealed, revealed, scrubbed

SECRET = "hunter2hunter2"
OTHER_ROUTES = ("config", "interpolation", "environment")


@pytest.fixture
def server():
    """Stands in for a tracking server. It notes each login, and refuses with a message that quotes it."""
    logins = []

    class Refusing(BaseHTTPRequestHandler):
        def do_GET(self):
            logins.append(base64.b64decode(self.headers.get("Authorization", " ").split(" ")[1]).decode())
            self.send_response(403)
            self.end_headers()
            self.wfile.write(json.dumps({"error_code": "PERMISSION_DENIED", "message": logins[-1]}).encode())

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Refusing) as http:
        threading.Thread(target=http.serve_forever, daemon=True).start()
        yield f"http://ann:{SECRET}@127.0.0.1:{http.server_port}", logins
        http.shutdown()


def leaks(folder, *done):
    files = [file for file in (folder / "outputs").rglob("*") if file.is_file()]
    assert files
    printed = [each.args for each in done if SECRET in each.stdout + each.stderr]
    return printed + [file for file in files if SECRET.encode() in file.read_bytes()]


@pytest.mark.parametrize(
    "route", ["argument", *(pytest.param(route, marks=pytest.mark.slow) for route in OTHER_ROUTES)]
)
def test_it_is_used_and_never_written(cli, tiny, tmp_path, server, route, monkeypatch):
    uri, logins = server
    (tmp_path / "mine" / "tracking").mkdir(parents=True)
    (tmp_path / "mine" / "tracking" / "team.yaml").write_text(f"enabled: true\nuri: {uri}\nexperiment: infochain\n")
    monkeypatch.setenv("MLFLOW_TRACKING_URI" if route == "environment" else "TEAM_URI", uri)
    settings = {
        "argument": [f"tracking.uri={uri}"],
        "config": ["--config-dir", "mine", "tracking=team"],
        "interpolation": ["tracking.uri=${oc.env:TEAM_URI}"],
        "environment": [],
    }[route]
    done = [cli(*flags, *tiny, *settings) for flags in ([], ["-m", "seed=0,1"], ["--cfg", "job", "--resolve"])]
    assert [each.returncode for each in done] == [0, 0, 0]
    assert "ann:***@127.0.0.1" in done[0].stderr
    assert set(logins) == {f"ann:{SECRET}"}
    done += [cli("log", "outputs"), cli("ui", f"tracking.uri={uri}"), cli("compare", "outputs"), cli(uri)]
    assert leaks(tmp_path, *done) == []


@pytest.mark.slow
def test_one_in_an_older_record_is_masked_when_that_is_logged(cli, tiny, tmp_path):
    cli(*tiny, "tracking=none", "hydra.run.dir=outputs/old")
    file = tmp_path / "outputs" / "old" / "run.json"
    file.write_text(file.read_text().replace('"uri": null', f'"uri": "postgresql://ann:{SECRET}@127.0.0.1/runs"'))
    done = cli("log", "outputs/old", "tracking.uri=sqlite:///outputs/mlflow.db")
    assert logged(tmp_path)[0].data.params["tracking.uri"] == "postgresql://ann:***@127.0.0.1/runs"
    assert leaks(tmp_path, done) == []


@pytest.mark.parametrize(
    ("uri", "masked"),
    [
        ("mysql://ann:p@ss/w:o,rd@db:3306/runs", "mysql://ann:***@db:3306/runs"),
        ("https://:token@host", "https://:***@host"),
        ("postgresql://db/runs?user=ann&password=s3cret&x=1", "postgresql://db/runs?user=ann&password=***&x=1"),
        ("http://a:one@first,http://b:two@second", "http://a:***@first,http://b:***@second"),
        ("http://127.0.0.1:5000/runs", "http://127.0.0.1:5000/runs"),
    ],
)
def test_masking_is_undone_only_to_connect(uri, masked, monkeypatch):
    monkeypatch.setenv("INFOCHAIN_PASSWORDS", "{}")
    assert (concealed(uri), revealed(masked)) == (masked, uri)


def test_a_later_command_takes_it_from_the_environment(monkeypatch):
    assert revealed("https://ann:***@host") == "https://ann@host"
    monkeypatch.setenv("MLFLOW_TRACKING_URI", "https://ann:pw@host")
    assert revealed("https://ann:***@host") == "https://ann:pw@host"


def test_a_driver_that_misreads_the_uri_may_not_quote_pieces_of_it():
    assert scrubbed("unknown host 'word@db'", "mysql://ann:pass@word@db/runs") == "unknown host '***@db'"
