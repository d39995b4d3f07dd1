"""What a user starts: Prefect flows, the schedule and the command line.

The public names are listed in ``__init__.pyi``, and each is imported on first use.
"""

import os

import lazy_loader

# Prefect's client and server both send analytics unless told otherwise before they are imported.
os.environ.setdefault("PREFECT_SERVER_ANALYTICS_ENABLED", "false")
os.environ.setdefault("DO_NOT_TRACK", "1")

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
