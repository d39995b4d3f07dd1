"""``python -m flows.cli`` is the ``retention`` command."""

from .main import main

if __name__ == "__main__":
    raise SystemExit(main())
