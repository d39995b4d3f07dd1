"""Names and lists in a sentence, words in a command, and help with misspelt names."""

import os
import re
import shlex
import textwrap
from collections.abc import Iterable
from difflib import get_close_matches

_WIDTH = 100
_EVERYDAY: dict[str, tuple[str, ...]] = {
    **dict.fromkeys(("turnover", "attrition", "churn"), ("quit_probability", "mean_tenure")),
    "severance": ("firing_cost",),
    "wage": ("unit_cost",),
    "run": ("sweep",),
}
_CMD_VARIABLES = ("CD", "DATE", "ERRORLEVEL", "RANDOM", "TIME")  # which the environment lacks


def in_words(items: Iterable[object], last: str = "and") -> str:
    """A list as it is said: "5, 20 and 60"."""
    *first, final = map(str, items)
    return f"{', '.join(first)} {last} {final}" if first else final


def printable(text: str) -> str:
    """Users' text with its control characters written out, so that it cannot steer a terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def paragraphs(texts: Iterable[str], prefix: str = "") -> str:
    """Wrapped for a terminal, which users' text in them cannot steer. Each keeps its indent."""
    lines = []
    for text in map(printable, texts):
        indent = " " * (len(text) - len(text.lstrip()))
        lines += textwrap.wrap(
            text, _WIDTH - len(prefix), subsequent_indent=indent, break_on_hyphens=False
        )
    return "\n".join(prefix + line for line in lines)


def quoted(word: str | os.PathLike[str]) -> str:
    """A path or a condition as it is typed in a command: bare if it can be, or in double quotes.

    cmd.exe and POSIX shells read both alike. The few words that no spelling carries through
    both, such as one with a dollar sign, are written for this system's shell.
    """
    text = os.fspath(word)
    return shell_word(f"./{text}" if text.startswith("-") else text)


def shell_word(text: str) -> str:
    """As ``quoted``, for text that need not be a path, and so keeps a hyphen at its start."""
    if re.fullmatch(r"[\w./:=+-]+", text):
        return text
    if os.name != "nt":
        return shlex.quote(text) if re.search(r'["$`\n]|!(?!=)|\\(\\|$)', text) else f'"{text}"'
    return _cmd_word(text)


def _cmd_word(text: str) -> str:
    # Quotes beside each per cent sign hide a variable's name from cmd.exe, but would confuse
    # PowerShell. So a form such as %d%m%Y, which names no variable, stays in one piece.
    names = {name.upper() for name in re.findall(r"%([^%:]+)(?=[%:])", text)}
    parts = text.split("%") if names & {*os.environ, *_CMD_VARIABLES} else [text]
    # A backslash escapes only a quote.
    return "%".join('"' + re.sub(r'(\\*)("|$)', r"\1\1\2\2", part) + '"' for part in parts)


def suggest(given: str, known: Iterable[str]) -> str:
    """A sentence that offers the known name that was likely meant, or else all of them."""
    names = list(known)
    meant = likely_meant(given, names)
    return f"Did you mean {meant}?" if meant else f"Choose from: {', '.join(names)}."


def likely_meant(given: str, known: Iterable[str]) -> str | None:
    """The known name that a slip, or an everyday word, stands for."""
    names, word = {name.lower(): name for name in known}, given.lower()
    meant = [name for name in _EVERYDAY.get(word.removesuffix("_rate"), ()) if name in names]
    # Short words share letters by chance, so a loose match must at least start alike.
    meant += [
        name
        for name in get_close_matches(word, names)
        if name[0] == word[0] or word in name or get_close_matches(word, [name], cutoff=0.7)
    ]
    return names[meant[0]] if meant else None
