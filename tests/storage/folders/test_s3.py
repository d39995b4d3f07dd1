"""What S3 may answer: moto's server on loopback, behind a script of our own."""

import pytest
import s3fs
from werkzeug import Response

from storage import Lock, StorageError, Store, open_cube, prune
from tests.storage import writer


def refusal(status, code):
    return Response(f"<Error><Code>{code}</Code><Message>{code}</Message></Error>", status)


@pytest.fixture
def store(in_bucket):
    return in_bucket()


def publish(store, count, chunks=1):
    with Lock(store) as lock:
        for number in range(count):
            writer.publish(store, lock, number, chunks=chunks)


def requests_of(server, action):
    seen = []
    server.answer = lambda request, real: seen.append((request.method, request.path))
    action()
    server.answer = None
    return [request for request in seen if "/.lock/" not in request[1]]


def test_publishing_and_pruning_take_no_request_for_a_chunk_and_a_read_takes_one(server, in_bucket):
    def count(chunks):
        store = in_bucket()
        publish(store, 1)
        with Lock(store) as lock:
            draft, checksums = writer.fill(store, lock, 7, chunks=chunks)
            published = requests_of(server, lambda: draft.publish(lock, {"a": 1}, checksums))
        pruned = requests_of(server, lambda: prune(store.name, 1))
        cube = open_cube(store.name)
        assert [method for method, _ in requests_of(server, cube.x.load)] == ["GET"] * chunks
        assert (cube.x == 7).all()
        return [len([x for x in made if x[1] != "/scripted"]) for made in (published, pruned)]

    assert count(2) == count(9)


def test_a_swap_is_made_once_whatever_the_first_answer_and_never_over_other_content(server, store):
    store.folder.write("file", b"old")
    script = [lambda real: real() and refusal(500, "InternalError")]
    server.answer = lambda request, real: (
        script.pop()(real) if script and "If-Match" in request.headers else None
    )
    assert store.folder.swap("file", b"old", b"new")
    assert not script
    assert not store.folder.swap("file", b"old", b"newer")
    assert not store.folder.swap("absent", b"old", b"new")
    assert store.folder.read("file") == b"new"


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
