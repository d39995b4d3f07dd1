import csv
import io
import json
import tomllib

import pytest
from pytest import approx

from sweeps import information, recommend


def test_recommend_prints_one_rule_in_every_format(cli, mixed_store, tmp_path):
    found = recommend(mixed_store, "case=Day", reviews=[5, 20])
    words = ("recommend", mixed_store, "--where", "case=Day", "--reviews", 20, 5)
    printed = {form: cli(*words, "--format", form)[1] for form in ("json", "csv", "toml")}
    document = json.loads(printed["json"])
    assert document["fire_above"] == {str(day): c for day, c in found.fire_above.items()}
    assert document["mean_cost"] == found.mean_cost
    assert [document[key] for key in ("cutoffs", "direction", "average", "measure")] == [
        *(document["fire_above"], "above", "geometric", "")
    ]
    rows = list(csv.DictReader(io.StringIO(printed["csv"])))
    assert rows[0]["direction"] == "above"
    assert [each["code"] for each in document["cautions"]] == [x.code for x in found.cautions]
    assert all(each["meaning"] in rows[0]["cautions"] for each in document["cautions"])
    assert {row["tenure"]: float(row["cutoff"]) for row in rows} == document["fire_above"]
    entry = tomllib.loads(printed["toml"])["policies"]["recommended"]
    assert entry["fire_above"] == approx(document["fire_above"], rel=1e-3)

    code, out, _ = cli(*words, "--plot", tmp_path / "rule.png")
    assert code == 0
    assert f"{entry['fire_above']['20']}" in out
    assert "“Our_rule”, it saves £" in out
    assert (tmp_path / "rule.png").read_bytes().startswith(b"\x89PNG")


def test_information_prints_its_values_and_its_choices(cli, mixed_store):
    found = information(mixed_store, among=["never", "Our_rule"])
    words = ("information", mixed_store, "--among", "never", "our_rule")
    out = cli(*words, "--format", "csv")[1]
    assert out.startswith("parameter,value,")
    values = {row["parameter"]: float(row["value"]) for row in csv.DictReader(io.StringIO(out))}
    assert values == {"all": found.evpi} | found.evppi
    assert json.loads(cli(*words, "--format", "json")[1])["evpi"] == found.evpi > 0
    assert cli(*words, "--policies", "--format", "csv")[1].startswith("policy,chance_best,")
    assert cli(*words)[1].startswith(found.verdict)


@pytest.mark.parametrize("command", ["recommend", "information"])
def test_bad_input_is_refused_in_a_line(cli, mixed_store, command):
    code, out, err = cli(command, mixed_store, "--reviews", 0)
    assert (code, out) == (2, "")
    assert err.startswith("A review day has 0")
