import copy
import json
import pickle

import pytest

from retention import InputError
from wording import (
    AS_FLAG,
    Note,
    Option,
    as_key,
    caution,
    cautions_among,
    distinct,
    html_notes,
    joined,
)

ADVICE = Note("Give ", Option("date_order", "dmy"), " or ", Option("wide", True), ".", code="dates")


def test_each_edge_spells_an_option_in_its_own_way():
    assert ADVICE == "Give `date_order='dmy'` or `wide=True`."
    assert ADVICE.spelt(AS_FLAG) == "Give --date-order dmy or --wide."
    assert ADVICE.spelt(as_key("fit")) == 'Give fit.date_order = "dmy" or fit.wide = true.'
    assert Note(Option("variables", flag="var")).spelt(AS_FLAG) == "--var"
    columns = joined(" ", (Option("adjust_for", name) for name in ("R&D (new)", "-x")))
    assert columns.spelt(AS_FLAG) == '--adjust-for "R&D (new)" --adjust-for=-x'
    assert Note(Option("exact", False)).spelt(AS_FLAG) == "--no-exact"


def test_the_edge_that_read_the_option_has_the_last_word():
    keyed = ADVICE.spelt(as_key("fit"))
    assert ("study.toml: " + keyed).spelt(AS_FLAG) == f"study.toml: {keyed}"


def test_users_text_is_never_taken_for_an_option():
    text = "The column '--where {0} `wide`' is empty."
    assert Note(text).spelt(as_key("fit")) == text


@pytest.mark.parametrize(
    "again",
    [
        copy.deepcopy,
        lambda note: pickle.loads(pickle.dumps(note)),
        lambda note: Note.from_dict(json.loads(json.dumps(note.to_dict()))),
        lambda note: "" + note + "",
        lambda note: joined(" ", [note]),
    ],
)
def test_a_caution_keeps_its_data(again):
    note = again(caution(ADVICE, Option("top", 0), code="guess", meaning="It may be less."))
    assert (note.code, note.weight, note.meaning) == ("guess", "caution", "It may be less.")
    assert note.options == ("date_order", "wide", "top")
    assert note.spelt(AS_FLAG) == "Give --date-order dmy or --wide.--top 0"


def test_cautions_are_told_from_notes_and_said_once():
    doubt = caution("The check fails.", code="check", meaning="The saving may be less.")
    assert cautions_among(["Plain.", ADVICE, doubt, doubt]) == (doubt,)
    assert distinct(["b", "", "a", None, "b"]) == ("b", "a")


def test_an_error_holds_its_faults_as_data_across_processes():
    error = pickle.loads(pickle.dumps(InputError(ADVICE, "Another.")))
    assert [(x.code, x.weight, x.option) for x in error.faults] == [
        ("dates", "fault", "date_order"),
        ("invalid", "fault", None),
    ]
    assert error.spelt(AS_FLAG) == "Give --date-order dmy or --wide.\nAnother."


def test_a_notebook_shows_cautions_first_with_what_they_mean():
    doubt = caution("A check failed.", code="check", meaning="It may save <less>.")
    assert html_notes(iter(["Days were counted.", doubt])) == (
        "<p><b>Caution:</b> A check failed. It may save &lt;less&gt;.</p>"
        "<p><i>Note:</i> Days were counted.</p>"
    )
    assert doubt.explained().explained() == doubt.explained()
