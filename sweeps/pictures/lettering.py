"""Users' names in pictures: as plain text, short enough to fit, and in any script."""

import re
import string
import textwrap
import warnings
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any

from matplotlib import rc_context
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, fontManager, get_font
from matplotlib.text import Text
from matplotlib.ticker import Formatter

from wording import Note, in_words, printable


def literal(text: str) -> str:
    """A user's text, in which matplotlib must not take dollar signs for mathematics."""
    return text.replace("$", r"\$")


def short_names(names: Sequence[str], room: int) -> list[str]:
    """Names of at most ``room`` letters, which differ wherever the whole names do.

    A long name keeps its start, and then its end or else the part that tells it from the others.

    >>> short_names(["Head office policy 2023", "Head office policy 2024"], 14)
    ['Head o…cy 2023', 'Head o…cy 2024']
    """
    head = (room - 1) // 2
    tail = room - 1 - head
    short = [n if len(n) <= room else f"{n[:head]}…{n[-tail:]}" for n in names]
    for text in {text for text, count in Counter(short).items() if count > 1}:
        alike = [i for i, other in enumerate(short) if other == text]
        columns = enumerate(zip(*(names[i] for i in alike), strict=False))
        start = max(next((n for n, letters in columns if len(set(letters)) > 1), 0) - 3, head)
        for i in alike:
            short[i] = f"{names[i][:head]}…{names[i][start : start + tail - 1]}…"
    counts = Counter(short)
    return [
        text if counts[text] == 1 else f"{text[: room - len(str(i)) - 3]} ({i})"
        for i, text in enumerate(short, 1)
    ]


def wrapped_names(names: Sequence[str], width: int, lines: int) -> list[str]:
    """``short_names`` on about so many lines, ready for matplotlib.

    It would hide a legend's entry that starts with "_".
    """
    short = short_names([printable(name) for name in names], width * lines)
    texts = ["\n".join(textwrap.wrap(text, width + 4 * (lines > 1))) or text for text in short]
    texts = texts if len(set(texts)) == len(texts) else short
    return [literal(f" {text}" if text.startswith("_") else text) for text in texts]


@contextmanager
def legible(figure: Figure, svg: bool) -> Iterator[tuple[Note, ...]]:
    """While a figure is saved, see that no letter is an empty box. Gives what there is to tell.

    Letters that the usual font lacks come from any installed font. An SVG then keeps its text as
    text, for the viewer's fonts. In other files, a word that no font has is replaced by a mark.
    """
    axes = [axis for panel in figure.axes for axis in (panel.xaxis, panel.yaxis)]
    ticks = [label for axis in axes for label in axis.get_ticklabels()]
    texts: list[Any] = [*figure.findobj(Text)]
    words = [text.get_text() for text in texts]
    lacking = _lacking(findfont(FontProperties()), {c for word in words for c in word if c > "~"})
    if not lacking:
        yield ()
        return
    families, lacking = _fonts_for(lacking)
    with ExitStack() as undo:
        for text in texts:
            undo.callback(text.set_fontfamily, usual := text.get_fontfamily())
            text.set_fontfamily([*usual, *families])
        if svg or not lacking:
            undo.enter_context(rc_context({"svg.fonttype": "none"}))
            undo.enter_context(warnings.catch_warnings())
            warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not")
            yield ()
            return
        letters = f"[{re.escape(''.join(lacking))}]+"
        unwritable = re.compile(rf"{letters}(?:\s+{letters})*")
        found = dict.fromkeys(" ".join(x.split()) for w in words for x in unwritable.findall(w))
        marks = {word: f"[{_letter(i)}]" for i, word in enumerate(found)}

        def marked(text: str) -> str:
            return unwritable.sub(lambda word: marks.get(" ".join(word[0].split()), "[?]"), text)

        for text, word in zip(texts, words, strict=True):
            if text not in ticks:
                undo.callback(text.set_text, word)
                text.set_text(marked(word))
        for axis in axes:
            if not isinstance(formatter := axis.get_major_formatter(), _Marked):
                undo.callback(axis.set_major_formatter, formatter)
                axis.set_major_formatter(_Marked(formatter, marked))
        advice = "Install a font that has them, such as Noto Sans, or save the picture as .svg."
        undo.callback(figure.supylabel, figure.get_supylabel())
        figure.supylabel(
            "No installed font has the letters of a word in [ ].", size=7, color="0.35"
        )
        key = in_words(f"{mark} for {word}" for word, mark in marks.items())
        yield (
            Note(
                f"No font here has all the letters, so the picture has {key}. {advice}",
                code="no_font",
            ),
        )


class _Marked(Formatter):
    """Another formatter's ticks, with their unwritable words replaced."""

    def __init__(self, formatter: Formatter, marked: Callable[[str], str]) -> None:
        self._formatter, self._marked = formatter, marked

    def __call__(self, x: float, pos: int | None = None) -> str:
        return self._marked(self._formatter(x, pos))

    def format_ticks(self, values: list[float]) -> list[str]:
        return [self._marked(text) for text in self._formatter.format_ticks(values)]

    def get_offset(self) -> str:
        return self._formatter.get_offset()


def _letter(i: int) -> str:
    """A to Z, and then A2 and so on. A bare number could be read as a figure."""
    return f"{string.ascii_uppercase[i % 26]}{i // 26 + 1 if i > 25 else ''}"


def _lacking(font_file: str, letters: set[str]) -> set[str]:
    font = get_font(font_file)
    return {letter for letter in letters if not font.get_char_index(ord(letter))}


def _fonts_for(letters: set[str]) -> tuple[list[str], set[str]]:
    """Installed families that have those letters, and the letters that none has."""
    families = []
    upright = (font for font in fontManager.ttflist if font.style == "normal")
    for font in sorted(upright, key=lambda f: (f.weight != 400, "Sans" not in f.name, f.name)):
        # These draw a box for every letter, or put other signs in their place.
        if not letters or font.name.startswith(("Last Resort", "cm", "STIXNonUnicode")):
            continue
        try:
            left = _lacking(font.fname, letters)
        except (OSError, RuntimeError):  # It has been removed, or is a font of bitmaps.
            continue
        if left != letters:
            families.append(font.name)
            letters = left
    return families, letters
