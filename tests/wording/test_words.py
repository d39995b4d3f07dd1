"""Words in a printed command, as the system's own shell reads them back."""

import json
import subprocess
import sys

from wording import quoted

SHARED = ["results/a-1.toml", "my study", "it's", "a<1", "a!=b", r"C:\my data\x", "a&b (2)", "Łódź"]
OTHERS = [
    "$HOME",
    "`id`",
    'say "a&b"',
    "%PATH%",
    "50%",
    "%PATH:~1%",
    "a!b",
    "folder\\",
    r"\\host\share",
    "~",
    "",
]


def test_the_shell_reads_back_every_word():
    code = "import json, sys; print(json.dumps(sys.argv[1:]))"
    line = " ".join([quoted(sys.executable), "-c", *map(quoted, [code, *SHARED, *OTHERS])])
    assert json.loads(subprocess.check_output(line, shell=True)) == SHARED + OTHERS


def test_an_ordinary_word_is_bare_or_in_the_double_quotes_that_every_shell_knows():
    assert list(map(quoted, SHARED)) == [SHARED[0], *(f'"{x}"' for x in SHARED[1:-1]), SHARED[-1]]
    assert quoted("-out") == "./-out"
    assert quoted("1%y%j") == '"1%y%j"'
