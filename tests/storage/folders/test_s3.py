"""What S3 may answer: moto's server on loopback, behind a script of our own."""

import os
import secrets
import threading

import boto3
import pytest
import s3fs
from moto.server import DomainDispatcherApplication, create_backend_app
from werkzeug import Request, Response
from werkzeug.serving import make_server

from storage import Draft, Lock, StorageError, Store, prune
from tests.helpers import s3_environment


def refusal(status, code):
    return Response(f"<Error><Code>{code}</Code><Message>{code}</Message></Error>", status)


class Scripted:
    """``answer(request, real)`` may reply in S3's place, before or after the real call."""

    def __init__(self):
        self.moto, self.answer = DomainDispatcherApplication(create_backend_app), None

    def __call__(self, environ, start):
        def real():
            return Response.from_app(self.moto, environ, buffered=True)

        reply = self.answer and self.answer(Request(environ), real)
        return (reply or real())(environ, start)


@pytest.fixture(scope="module")
def server():
    app = Scripted()
    server = make_server("127.0.0.1", 0, app, threaded=True)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith(("AWS_", "FSSPEC_S3"))]:
            patch.delenv(name)
        for name, value in s3_environment(server.server_port).items():
            patch.setenv(name, value)
        s3fs.S3FileSystem.clear_instance_cache()
        boto3.Session().client("s3").create_bucket(Bucket="scripted")
        yield app
        s3fs.S3FileSystem.clear_instance_cache()
    server.shutdown()


@pytest.fixture
def store(server):
    yield Store(f"s3://scripted/team/{secrets.token_hex(4)}")
    server.answer = None


def publish(store, count):
    with Lock(store) as lock:
        for _ in range(count):
            draft = Draft.start(store)
            store.folder.write(f"{draft.path}/zarr.json", b'{"attributes": {"a": 1}}')
            draft.publish(lock)


def test_a_policy_for_one_prefix_is_enough(server, store):
    inside = store.name.removeprefix("s3://scripted/") + "/"

    def policy(request, real):
        key = request.path.removeprefix("/scripted").lstrip("/") or request.args.get("prefix", "")
        if "delete" not in request.args and not key.startswith(inside):
            return refusal(403, "AccessDenied")
        reply = real()
        return refusal(403, "AccessDenied") if reply.status_code == 404 else reply

    server.answer = policy
    publish(store, 2)
    assert prune(store.name, 1) == [1]
    assert store.folder.names() == ["store.json", "versions"]
    with pytest.raises(StorageError, match="AccessDenied"):
        Store("s3://scripted/other").check_output()


def test_bad_credentials_are_named(server, store, monkeypatch):
    server.answer = lambda request, real: refusal(400, "ExpiredToken")
    with pytest.raises(StorageError, match="ExpiredToken"):
        store.check_output()
    monkeypatch.delenv("AWS_ACCESS_KEY_ID")
    monkeypatch.delenv("AWS_SECRET_ACCESS_KEY")
    s3fs.S3FileSystem.clear_instance_cache()
    with pytest.raises(StorageError, match="Unable to locate credentials"):
        Store(store.name).check_output()
    s3fs.S3FileSystem.clear_instance_cache()


@pytest.mark.parametrize(
    "first",
    [
        lambda real: refusal(409, "ConditionalRequestConflict"),
        lambda real: Response("", 412),
        lambda real: real() and refusal(500, "InternalError"),
    ],
)
def test_the_lock_is_taken_whatever_the_first_answer(server, store, first):
    script = [first]
    server.answer = lambda request, real: (
        script.pop()(real) if script and "If-None-Match" in request.headers else None
    )
    with Lock(store, note=pytest.fail) as lock:
        assert lock.is_held()
        assert store.folder.names(".lock") == ["1.json"]
    assert not script


def test_a_bare_412_for_anothers_file_means_that_they_were_first(server, store):
    store.folder.create("file", b"theirs")
    server.answer = lambda request, real: Response("", 412) if request.method == "PUT" else None
    with pytest.raises(FileExistsError):
        store.folder.create("file", b"ours")


@pytest.mark.parametrize(
    ("result", "cause"),
    [
        ("<Error><Key>k</Key><Message>Access Denied</Message></Error>", "Denied"),
        ("", "still there"),
    ],
)
def test_a_delete_that_answers_200_and_does_nothing_is_a_failure(server, store, result, cause):
    publish(store, 2)
    reply = Response(f"<DeleteResult>{result}</DeleteResult>")
    server.answer = lambda request, real: reply if "delete" in request.args else None
    with pytest.raises(StorageError, match=f"0001.zarr could not be removed: .*{cause}"):
        prune(store.name, 1)
