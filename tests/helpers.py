"""What tests of several packages share."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
RETENTION = str(Path(sys.executable).with_name("retention"))
WINDOWS = sys.platform == "win32"


def not_on_windows(lacks):
    """A mark that skips a test on Windows, and says what Windows lacks for it."""
    return pytest.mark.skipif(WINDOWS, reason=f"Windows has no {lacks}")


needs_links = not_on_windows("symbolic links without a privilege, and so no latest.zarr")


def retention(*words, **options):
    """Run the installed command as a user would."""
    return subprocess.run([RETENTION, *map(str, words)], capture_output=True, text=True, **options)


def shared_file(name):
    """A data set that the project may not ship. Skips the test where it is absent."""
    path = ROOT.parent / "shared" / name
    if not path.exists():
        pytest.skip(f"../shared/{name} is absent: it is not part of the project")
    return path


def s3_environment(port):
    """Dummy credentials for an S3 server of ours on loopback, and no look-up of any others."""
    return {
        "AWS_ENDPOINT_URL": f"http://127.0.0.1:{port}",
        "AWS_ACCESS_KEY_ID": "dummy",
        "AWS_SECRET_ACCESS_KEY": "dummy",
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_CONFIG_FILE": os.devnull,
        "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
        "BOTO_CONFIG": os.devnull,
        "no_proxy": "127.0.0.1",
    }
