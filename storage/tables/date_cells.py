"""One cell as a date, with the months and weekdays of the main European languages."""

import re
import unicodedata
from datetime import date

import numpy as np

ORDERS = ("dmy", "mdy", "ymd")
SERIAL_OF_EPOCH = 25569  # spreadsheets count days from 30 December 1899
# A time of day, and any year that follows it.
TIME = r"(?i)(?:T|:|,?\s+(?:(?:at|um|à|om|alle|às|a las|kl\.?)\s+)?)\d{1,2}[:h]\d\d.*?( \d{4})?$"
_EPOCH = date(1970, 1, 1).toordinal()
_MONTHS = (
    "january januar jänner janvier enero gennaio janeiro januari stycznia styczeń января январь",
    "february februar février febrero febbraio fevereiro februari lutego luty февраля февраль",
    "march märz maerz mrz mars marzo março maart mrt marts marca marzec марта",
    "april avril abril aprile kwietnia kwiecień апреля апрель",
    "may mai mayo maggio maio mei maj maja мая май",
    "june juni juin junio giugno junho czerwca czerwiec июня июнь",
    "july juli juillet julio luglio julho lipca lipiec июля июль",
    "august août agosto augustus augusti sierpnia sierpień августа",
    "september septembre septiembre setiembre settembre setembro "
    "września wrzesień сентября сентябрь",
    "october oktober octobre octubre ottobre outubro października październik октября октябрь",
    "november novembre noviembre novembro listopada ноября ноябрь",
    "december dezember décembre diciembre dicembre dezembro desember "
    "grudnia grudzień декабря декабрь",
)
_WEEKDAYS = """monday tuesday wednesday thursday friday saturday sunday
    montag dienstag mittwoch donnerstag freitag samstag sonnabend sonntag
    lundi mardi mercredi jeudi vendredi samedi dimanche
    lunes martes miércoles jueves viernes sábado domingo
    lunedì martedì mercoledì giovedì venerdì sabato domenica segunda terça quarta quinta sexta
    maandag dinsdag woensdag donderdag vrijdag zaterdag zondag
    måndag tisdag tirsdag onsdag torsdag fredag lördag lørdag söndag søndag
    poniedziałek wtorek środa czwartek piątek sobota niedziela
    понедельник вторник среда четверг пятница суббота воскресенье"""
_FILLERS = "st nd rd th of the de del den der le el il er o feira r roku \u0433 года 年 月 日"
_WEEK = re.compile(r"(\d{4})[- ]?w(\d\d?)(?:[- ]?([1-7]))?")
_PERIOD = re.compile(r"(?i)\d{4}([- ]?w\d\d?|[-/m]\d\d)|\D{3,20}\d{4}\D{0,5}")
_ORDINAL = re.compile(r"((?:19|20)\d\d)-?(\d{3})")
_STAMP = re.compile(r"((?:19|20)\d{6})[t _]?\d\d(\d\d){0,2}([.,]\d+)?(z|[+-]\d\d:?\d\d)?")


def _bare(text: str) -> str:
    """In lower case, and without accents."""
    return "".join(
        x for x in unicodedata.normalize("NFKD", text).lower() if not unicodedata.combining(x)
    )


def _beginnings(names: str, shortest: int) -> set[str]:
    return {name[:n] for name in _bare(names).split() for n in range(shortest, len(name) + 1)}


_MONTH = {x: i for i, names in enumerate(_MONTHS, 1) for x in _beginnings(names, 3) - {"jui"}}
_WEEKDAY, _FILLER = _beginnings(_WEEKDAYS, 2), set(_FILLERS.split())


def days_under_each_order(text: str) -> list[float]:
    """The days since 1970 under each of ``ORDERS``, or NaN."""
    text = _bare(text[:80])
    if re.fullmatch(r"[2-7]\d{4}([.,]\d+)?", text):
        return [int(text[:5]) - SERIAL_OF_EPOCH] * len(ORDERS)
    try:
        if week := _WEEK.fullmatch(text):
            day = date.fromisocalendar(int(week[1]), int(week[2]), int(week[3] or 1))
            return [_number(day)] * len(ORDERS)
        if (nth := _ORDINAL.fullmatch(text)) and 0 < int(nth[2]) <= 366:
            return [_number(date(int(nth[1]), 1, 1)) + int(nth[2]) - 1] * len(ORDERS)
    except ValueError:
        return [np.nan] * len(ORDERS)
    words = _words(text)
    return [_day(words, order) if len(words) == 3 else np.nan for order in ORDERS]


def is_period(text: str) -> bool:
    """Whether the text names a week or a month, and no day in it."""
    return bool(_PERIOD.fullmatch(text))


def _words(text: str) -> list[str]:
    if stamp := _STAMP.fullmatch(text):
        text = stamp[1]
    if text.isdecimal() and len(text) in (6, 8):
        first = 4 if re.fullmatch(r"(19|20)\d\d(0\d|1[0-2])\d\d", text) else 2
        return [text[:first], text[first : first + 2], text[first + 2 :]]
    if month := re.fullmatch(r"(\d{4})[-/m](\d\d)", text):
        return [month[1], month[2], "1"]
    words = [word for word in re.findall(r"\d+|[^\W\d_]+", text) if word not in _FILLER]
    if len(words) == 4 and (words[0] in _WEEKDAY or words[3] in _WEEKDAY):
        return words[1:] if words[0] in _WEEKDAY else words[:3]
    if len(words) == 2 and words[0] in _MONTH and len(words[1]) == 4:
        return [words[0], "1", words[1]]
    return words


def _day(words: list[str], order: str) -> float:
    if len(words[0]) == 4 and words[0].isdecimal():
        order = "ymd"
    elif words[0] in _MONTH:
        order = "mdy"
    elif words[1] in _MONTH and (order == "mdy" or len(words[2]) == 4):
        order = "dmy"
    part = dict(zip(order, words, strict=True))
    if len(part["y"]) not in (2, 4) or len(part["d"]) > 2:
        return np.nan
    try:
        year = int(part["y"])
        if len(part["y"]) == 2:
            year += 2000 if year < 69 else 1900
        return _number(date(year, _MONTH.get(part["m"]) or int(part["m"]), int(part["d"])))
    except (ValueError, OverflowError):
        return np.nan


def _number(day: date) -> float:
    # Databases write 1900-01-01 or 9999-12-31 for "none".
    return day.toordinal() - _EPOCH if 1900 < day.year < 2200 else np.nan
