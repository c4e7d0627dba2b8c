"""What a column of numbers measures, as far as its header says. The words combine, so no list of headers is needed.

>>> [sense(header).name for header in ("Cycles Left", "Life (remaining)", "LIFE_LIMIT", "CSN", "Life (%)", "Hours")]
['REMAINING', 'REMAINING', 'LIMIT', 'USED', 'OTHER', 'MEASURE']
>>> [unit_of(header) for header in ("Cycles Left", "CSN", "Life (hrs)", "Capacity (mAh)", "Min life", "Life (est.)")]
['cycles', 'cycles', 'h', 'mAh', '', '']
"""

import re
from enum import Enum, auto
from functools import lru_cache

from lexifleet.readers.words import units, words


class Sense(Enum):
    REMAINING = auto()  # What is left of a life.
    LIFE = auto()  # A life, with no word on whether any of it is spent.
    RATED = auto()  # A new component's life.
    LIMIT = auto()  # The same, in words that suggest that use is counted against it.
    MEASURE = auto()  # Just hours, cycles or the like.
    METER = auto()  # Operating hours: most often those already run, but in test data a life.
    USED = auto()  # What is spent.
    OTHER = auto()  # Known to be no life: a percentage, a price, a shelf life.
    UNKNOWN = auto()


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


_LIFE = _set("life lives lifetime lifetimes lifespan ttf endurance lebensdauer standzeit vie vida levensduur")
_TIME = _set("time runtime duration mileage distance laufzeit")
_LEFT = _set("remaining remain remains rem left residual unused restant restante restants restantes verbleibend")
_LEFT_OF_TIME = _set("rest balance available avail until till")
_USED = _set("used consumed elapsed accumulated accrued since spent logged worked flown usage expended verbraucht")
_METER = _set("run running operating operation total current meter count")
_LIMIT = _set("limit limits limite max maximum allowed allowable interval")
_RATED = _set("rated nominal design service expected expectancy original initial new full total")
_FILLER = _set("of in the to go at when is est estimated predicted approx useful utile util de duree span already")
_FILLER |= _set("flight engine calendar no number so far overhaul")
# Short forms that carry a sense by themselves, and some a unit.
_ALONE = dict.fromkeys(("tsn", "tso", "tsi", "tsoh", "ttsn", "smoh"), (Sense.USED, "h"))
_ALONE |= dict.fromkeys(("csn", "cso", "csi"), (Sense.USED, "cycles"))
_ALONE |= {"rul": (Sense.REMAINING, ""), "ttg": (Sense.REMAINING, ""), "tbo": (Sense.LIMIT, "")}
_ALONE |= {"mtbf": (Sense.RATED, ""), "mttf": (Sense.RATED, ""), "betriebsstunden": (Sense.METER, "h")}
_ALONE |= {"age": (Sense.METER, ""), "odometer": (Sense.METER, "")}
_NEVER = _set("percent percentage pct prozent shelf storage price cost costs preis eur usd gbp warranty guarantee")
_NEVER |= _set("ratio fraction date stdev deviation qty quantity")
_NO_MEASURE = _set("lead delivery repair mttr downtime swap install weight kg mass temp temperature voltage volts")
_NO_MEASURE |= _set("expiry value score year month week day rate stock pcs size length width diameter order reorder")
# Such a word names a unit only in brackets or at the end: `min life` is not in minutes.
_SHORT = _set("h d s ms min sec mi std hour day week month year minute second")
_UNITS = frozenset(units.KNOWN) - _SHORT
_KNOWN = _LIFE | _TIME | _LEFT | _LEFT_OF_TIME | _USED | _METER | _LIMIT | _RATED | _FILLER | frozenset(units.KNOWN)

_TO_GO = re.compile(r"\bto (go|run|limit|next|overhaul|replace\w*|removal|retire\w*|change|service|eol|end)\b")
_SPENT = re.compile(r"\b(hours|hrs|cycles|time|days|km|miles) (already )?(run|in (service|use)|on wing|to date)\b")
_TO_FAILURE = re.compile(r"\bto fail(ure)?\b")
_NEVER_SIGNS = re.compile(r"[%$€£¥]|(\bper |/ ?)(day|week|month|year|shift)\b", re.IGNORECASE)
_LONGEST = 7  # Words. More make a sentence.


def _words(header: str) -> list[str]:
    """With words that were run together taken apart, as in `hoursleft` or `Restlebensdauer`."""
    found = []
    for word in words(header):
        cuts = () if word in _KNOWN else range(3, min(len(word), 30) - 2)
        found += next(([word[:i], word[i:]] for i in cuts if word[:i] in _KNOWN and word[i:] in _KNOWN), [word])
    return found


@lru_cache(4096)
def sense(header: str) -> Sense:
    listed = _words(header)
    said, phrase = set(listed), " ".join(listed)
    life = bool(said & _LIFE or _TO_FAILURE.search(phrase))
    if said & _NEVER or _NEVER_SIGNS.search(header[:200]) or (said & _NO_MEASURE and not life):
        return Sense.OTHER
    plain = said <= _KNOWN
    timed = life or bool(said & (_TIME | _UNITS)) or (plain and bool(unit_of(header)))
    alone = next((_ALONE[word][0] for word in listed if word in _ALONE), None)
    if len(listed) > _LONGEST or not (timed or plain or alone):
        return Sense.UNKNOWN
    if said & _LEFT or (timed and (said & _LEFT_OF_TIME or _TO_GO.search(phrase)) and not _TO_FAILURE.search(phrase)):
        return Sense.REMAINING
    if said & _USED or _SPENT.search(phrase):
        return Sense.LIFE if life and phrase.startswith("life in ") else Sense.USED
    if said & _LIMIT and (timed or "limit" in said):
        return Sense.LIMIT
    if alone:
        return alone
    if life:
        return Sense.RATED if said & _RATED else Sense.LIFE
    if (timed and said & _METER and phrase != "run time") or said - _UNITS == {"mileage"}:
        return Sense.METER
    if timed and plain:
        return Sense.RATED if said & _RATED else Sense.MEASURE
    return Sense.UNKNOWN


def unit_per_day(header: str) -> str:
    """The unit that a use per day or per week is in, if its header names one."""
    named = (units.KNOWN[word] for word in _words(header) if word in units.KNOWN)
    return next((unit for unit in named if unit not in ("days", "weeks")), "")


@lru_cache(4096)
def unit_of(header: str) -> str:
    for inside in re.findall(r"[(\[]([^()\[\]]{1,20})[)\]]", header[:200]):
        unit, said = units.canonical(inside), set(words(inside))
        if units.is_known(unit):
            return unit
        scaled = said & set(units.KNOWN) and not said <= _KNOWN  # As in `1000 h`, which is not hours.
        if unit and unit.isprintable() and (scaled or not (" " in unit or said & _KNOWN or unit.isdigit())):
            return unit
    listed = _words(header)
    for i, word in enumerate(listed):
        if word in _UNITS or (word in _SHORT and (word == "hour" or 0 < i == len(listed) - 1)):
            return units.KNOWN[word]
    return next((_ALONE[word][1] for word in listed if word in _ALONE), "")
