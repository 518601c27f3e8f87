"""The words that tables use for months, for time and for what is not a series."""

import re
import unicodedata
from functools import lru_cache

# English, German, French, Spanish, Portuguese, Italian, Dutch.
_MONTHS = (
    "january januar janner janvier enero janeiro gennaio januari",
    "february februar fevrier febrero fevereiro febbraio februari",
    "march marz maerz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maio maggio mei",
    "june juni juin junio junho giugno",
    "july juli juillet julio julho luglio",
    "august aout agosto augustus",
    "september septembre septiembre setembro settembre",
    "october oktober octobre octubre outubro ottobre",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dezembro dicembre",
)
_INITIALS = "djfmamjjasondj"
_SHORT = ("dec", *(names[:3] for names in _MONTHS))

_TIME_WORDS = {
    "year": "year years yr yyyy yy y jahr annee an ano anno jaar ar год 年 年份",
    "month": "month months mon mo mm mn mth m monat mois mes mese maand manad месяц 月 月份 "
    "seas season",
    "day": "day dd dy da d tag jour dia giorno dag день 日",
    "day_of_year": "doy dayofyear",
    "hour": "hour hr hh h he hhmm hrmn hourofday stunde uhrzeit heure hora uur",
    "date": "date dates time datetime timestamp validtime period yearmonth yearmon yyyymm "
    "yyyymmdd datum zeit fecha data дата 日期 年月 unixtime epoch valid yyyymmddhh yyyymmddhhmm",
}
OFFSET = r"[+-]\d\d?(?::?\d\d)?"
# These are zones wherever they stand, and in any letter case.
COMMON_ZONE = rf"(?:(?:UTC|GMT)(?: ?{OFFSET})?|[ECMP][SD]T|[CE]ES?T|MES?Z)"
PLACE_ZONE = (
    r"(?:Africa|America|Antarctica|Arctic|Asia|Atlantic|Australia|Canada|Etc|Europe|Indian|Pacific|"
    r"US)(?:/[\w+-]+)+"
)
# What is taken for a zone after a time.
ZONE = rf"(?:(?:UTC|GMT|Z) ?{OFFSET}|{OFFSET}|Z|utc|gmt|{PLACE_ZONE}|(?![AP]M\b)[A-Z]{{2,5}})"
# What may stand beside a word for time, as in TIMESTAMP_START and "Hour Ending".
_QUALIFIER = re.compile(
    r"(?<![^\W_])(?:start|end(?:e|ing)?|begin(?:n|ning)?|mess|obs|local|unix|lst|"
    rf"{COMMON_ZONE})(?![^\W_])",
    re.IGNORECASE,
)
_STATION = re.compile(
    r"(?:stations?|stat|sta|stn|site|location|loc|gauge|wmo|sensor|buoy|well)"
    r"(?:id|no|nr|num|number|code)|station|stn|site|wmo|wban|usaf"
)
# These often head an identifier, but also a series such as "station pressure" or "weather code".
_IDENTIFIER = re.compile(
    r"station|estac|stazione|poste|sensor|gauge|wmo|^cod|^ens$|(?:id|code|nr|number|nummer)$"
)
_ZONE_HEADING = re.compile(r"timezone|zeitzone|^tz|(?:utc|gmt)offset|offset(?:from)?(?:utc|gmt)")
_ROLES = {word: role for role, words in _TIME_WORDS.items() for word in words.split()}


def _word_set(words: str) -> frozenset[str]:
    return frozenset(words.split())


# Headings of the column that says which series a row of a long table belongs to.
KEY_WORDS = _word_set(
    "series variable var parameter element index indicator name station site region location"
)
# Headings of numbers that say where a row was measured.
PLACE_WORDS = _word_set(
    "station stationid stationsid stationnumber stn id site lat latitude lon long longitude "
    "elevation altitude level member ensemble number expver"
)
MEMBER_WORDS = _word_set(
    "member memberid ens ensemble ensemblemember number realization realisation run"
)
REMARK_WORDS = _word_set("remark remarks note notes comment comments flag flags source quality")
SURE_HOUR_WORDS = _word_set("hour hh hhmm hrmn time stunde uhrzeit heure hora uur")
MINUTE_WORDS = _word_set("minute minutes min mi mm mn")
UNIT_WORDS = _word_set("unit units")
VALUE_WORDS = _word_set("value values val")
SUMMARY_WORDS = _word_set("total totals sum subtotal mean average avg annual ann trend")


def _month_prefixes() -> dict[str, int]:
    months: dict[str, set[int]] = {}
    for month, names in enumerate(_MONTHS, 1):
        for name in names.split():
            for length in range(3, len(name) + 1):
                months.setdefault(name[:length], set()).add(month)
    return {prefix: found.pop() for prefix, found in months.items() if len(found) == 1}


_MONTH_BY_NAME = _month_prefixes()
# A three-month season belongs to its middle month, a two-month season (MEI) to its second.
_MONTH_BY_SEASON = {
    **{_INITIALS[month - 1 : month + 2]: month for month in range(1, 13)},
    **{_INITIALS[month - 1 : month + 1]: month for month in range(1, 13)},
    **{_SHORT[month - 1] + _SHORT[month]: month for month in range(1, 13)},
}


@lru_cache(maxsize=4096)
def plain(text: str) -> str:
    """Lower case, without accents, blanks or punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", text).casefold()))


def month_of_name(text: str) -> int | None:
    return None if text[-1:].isdigit() else _MONTH_BY_NAME.get(plain(text))


def month_of_season(text: str) -> int | None:
    return _MONTH_BY_SEASON.get(plain(text))


@lru_cache(maxsize=4096)
def month_of(text: str) -> int | None:
    """The month that a cell gives by its number, its name or its season."""
    if match := re.fullmatch(r"[mM]?(\d{1,2})(?:[.,]0*)?[月월]?", text):
        return int(match[1]) if 1 <= int(match[1]) <= 12 else None
    if re.fullmatch(r"\d\.\d+[eE]\+0[01]", text):
        return month_of(f"{float(text):g}")
    return month_of_name(text) or month_of_season(text)


def names_station(word: str) -> bool:
    """Whether a plain heading is that of a station's number or code."""
    return _STATION.fullmatch(word) is not None


def names_zone(heading: str) -> bool:
    return _ZONE_HEADING.search(plain(heading)) is not None


def may_identify(word: str) -> bool:
    return _IDENTIFIER.search(word) is not None


def without_brackets(heading: str) -> str:
    return re.sub(r"\s*[(\[].*", "", heading)


@lru_cache(maxsize=4096)
def time_role(heading: str) -> str | None:
    """Whether a heading says "year", "month", "day", "day_of_year", "hour" or "date"."""
    bare = without_brackets(heading)
    rest = plain(_QUALIFIER.sub("", bare))
    # "H_start" is no hour.
    return _ROLES.get(plain(bare)) or (_ROLES.get(rest) if len(rest) > 2 else None)
