import os
import secrets
import threading

import pytest

from storage import Store
from tests.helpers import s3_environment


class Scripted:
    """``answer(request, real)`` may reply in S3's place, before or after the real call."""

    def __init__(self):
        from moto.server import DomainDispatcherApplication, create_backend_app

        self.moto, self.answer = DomainDispatcherApplication(create_backend_app), None

    def __call__(self, environ, start):
        from werkzeug import Request, Response

        def real():
            return Response.from_app(self.moto, environ, buffered=True)

        reply = self.answer and self.answer(Request(environ), real)
        return (reply or real())(environ, start)


@pytest.fixture(scope="module")
def server():
    """moto's S3 server on loopback, behind a script of our own."""
    import boto3
    import s3fs
    from werkzeug.serving import make_server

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
def in_bucket(server):
    """Makes a new store's name."""
    yield lambda: Store(f"s3://scripted/team/{secrets.token_hex(4)}")
    server.answer = None
