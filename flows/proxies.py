"""Keeping the user's proxies out of the way to a Prefect server that needs none."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from urllib.parse import urlsplit
from urllib.request import proxy_bypass

_THIS_MACHINE = ("127.0.0.1", "localhost", "::1")


@contextmanager
def direct_to(url: str) -> Iterator[None]:
    """Reach a server on this machine, or one that ``no_proxy`` names, through no proxy.

    httpx fails on a SOCKS proxy even for hosts that bypass it, so that is hidden for the while.
    The proxies that reach a bucket stay: its client can use only HTTP ones.
    """
    host = urlsplit(url).hostname or ""
    if not (host in _THIS_MACHINE or proxy_bypass(host)):
        yield
        return
    names = [name for name in os.environ if name.lower().endswith("_proxy")]
    before = {name: os.environ[name] for name in names}
    for name, value in before.items():
        if value.lower().startswith("socks"):
            del os.environ[name]
    hosts = os.environ.get("no_proxy") or os.environ.get("NO_PROXY", "")
    os.environ["no_proxy"] = hosts if hosts == "*" else f"{hosts},{host}".lstrip(",")
    try:
        yield
    finally:
        os.environ.pop("no_proxy", None)
        os.environ.update(before)
