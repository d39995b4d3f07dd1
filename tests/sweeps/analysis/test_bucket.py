import json

import pytest

URL = "s3://results/study"


@pytest.fixture(scope="module")
def bucket(files, store):
    paths = [store / "store.json", *(p for p in (store / "versions").rglob("*") if p.is_file())]
    files.pipe({f"{URL}/{path.relative_to(store)}": path.read_bytes() for path in paths})
    return files


@pytest.mark.parametrize("command", ["query --version 1", "sensitivity", "diff 1 2"])
def test_a_store_in_a_bucket_answers_as_on_disk(cli, bucket, store, command):
    name, *flags = command.split()
    assert cli(name, URL, *flags) == cli(name, store, *flags)


def test_outputs_go_to_a_bucket_but_not_into_its_store(cli, bucket, store):
    assert cli("query", store, "--out", "s3://results/out/cells.json")[0] == 0
    assert len(json.loads(bucket.cat("results/out/cells.json"))) == 12
    assert cli("plot", store, "--out", "s3://results/out/plot.png")[0] == 0
    assert bucket.cat("results/out/plot.png").startswith(b"\x89PNG")
    for out, cause in [(f"{URL}/store.json", "inside the store"), ("s3://none/a.csv", "no bucket")]:
        code, _, err = cli("query", store, "--out", out)
        assert code == 2
        assert cause in err
