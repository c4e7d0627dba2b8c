"""What a header, a label or a cell says, taken by itself. Here are the words of headers and labels."""

import re
import unicodedata

_ID = "( id| name| no| number)?"
# For each role, tiers of headers: a column in an earlier tier wins. `roles.py` holds later tiers to the values.
ROLES = {
    "instance": [
        "instance",
        f"instance (id|name)|(machine|asset|equipment|system){_ID}|maschine",
        f"(pump|engine|aircraft|tail|vehicle|truck|turbine|compressor|generator|vessel|anlage){_ID}",
    ],
    "k": ["k", "(n |no of |number of )?slots"],
    "quantity": [
        "quantity",
        "qty|count|menge|anzahl|(qty |quantity )?(on hand|in stock)|stock( qty| quantity)?",
        r"(\w+ )?(on ?hand|in stock|soh|qoh)( \w+)?|(qty|quantity) (avail\w*|left|remaining)|avail\w* (qty|quantity)",
        r"(\w+ ){0,2}(qty|quantity|pieces|pcs|copies|spares|inventory|(lager)?bestand|stuck(zahl)?)( \w+)?"
        "|available|units|stock (count|level|balance)",
    ],
    "installed": [
        "installed",
        "(is )?(installed|fitted)",
        r"(\w+ )?(install(ed|ation)?|fitted|fitting|mounted|eingebaut|einbaudatum|verbaut)( \w+)?"
        "|(is |currently )?(in (use|service|operation)|on (wing|machine)|running)( since| date)?",
    ],
    "scrapped": [r"(is |date )?(scrap(ped)?|discarded|retired|disposed|condemned|unserviceable)( on| date)?"],
    "slot": [f"slot{_ID}"],
    "unit": ["(life )?units?|uo ?m"],
    "name": [
        "component",
        "components|component (id|name|no|number)",
        "serial( no| number)?|s n|sn",
        "name",
        f"(part|item|spare){_ID}|sku|bauteil",
        "id|label|tag",
    ],
}

# The roles that say how far a life may be off, with their headers.
_OF_LIFE = "(life |lifetime |hours |cycles )?{}( (of )?(life|lifetime|hours|hrs|h|cycles|days|km))?"
SPREADS = {
    "cv": _OF_LIFE.format("(cv|c v|coeff?(icient)? of variation|variationskoeffizient|rsd)( pct| percent)?"),
    "sd": _OF_LIFE.format("(sd|s d|std? ?dev(iation)?|standard deviation|standardabweichung|sigma)"),
}

_SURE = {"name": 4, "scrapped": 1}  # A role's first two tiers, or this many.

# The roles that describe a machine, with what messages call them.
FACTS = {"per-day": "use per day", "per-week": "use per week", "days-per-week": "week", "meter": "meter reading"}
# On all of a header's words, brackets included, since `Use (h/day)` says it there.
_PER = "(per|pro|a|each|par|por)"
_WEEK = "(week|wk|woche|semaine|semana)"
_USE = r"h|hrs?|hours?|\w*stunden|heures|horas|cycles|km|miles|use|usage|run\w*"
_FACT_HEADERS = {
    "days-per-week": rf"(\w+ )?\w*(days|tage|jours|dias) {_PER} {_WEEK}",
    "per-day": rf"(.* )?({_PER} (day|d|tag|jour|dia)|daily|taglich\w*|hpd)( .*)?",
    "per-week": rf"(?=.*\b({_USE})\b)(.* )?({_PER} {_WEEK}|weekly)( .*)?|per week|wochenstunden|hpw",
    "meter": r"machine (hour )?meter( \w+){0,2}",
}
_MONEY = re.compile(r"cost|price|rent|fee|revenue|\b(eur|usd|gbp)\b|[$€£¥%]", re.IGNORECASE)
USAGE = re.compile(
    r"(\bper |/ ?)(day|week|month|year|shift)\b|\b(weekly|monthly|annual|utili[sz]ation|duty|rate)\b", re.I
)

# For a partition: what names its values, and what they belong to.
VALUE = re.compile(
    r"(\w+ ){0,2}(values?|capacity|capacities|durations?|weights?|sizes?|mass|lengths?|loads?|costs?|scores?|ratings?"
    r"|skill|points|effort|amounts?|bytes|m ah|mah|ah|wh|kapazitat|gewicht|dauer)( \w+){0,2}"
)
ITEM = re.compile(f"(cell|battery|player|person|job|task|test|file){_ID}")

COUNTED = re.compile("stock|qty|quantit|pcs|count")
# Counts that are not the stock on hand.
NOT_ON_HAND = re.compile(r"\b(min\w*|max\w*|\w*order\w*|reserved|required|needed|per|safety|used|issued|value|cost)\b")
# Headers that are taken for a quantity, but may as well count something else.
WEAK_QUANTITY = re.compile(r"count|anzahl|available|units|(?!stock |.*\b(on ?hand|in stock|avail|left|remaining)).+ .+")
RATED = re.compile(r"\b(rated|nominal|nenn\w*|design|label(led)?|claimed|spec|estimated?|planned|expected)\b")
MEASURED = re.compile(r"\b(measured|gemessen\w*|actual|tested|real|ist)\b")
STATUS = re.compile(
    r"(\w+ )?(\w*status|state|condition|disposition|zustand|etat|statut|e?sta[dt]o|stan|durum|статус|состояние"
    r"|\w*状[态態])( \w+)?"
)
KIND = re.compile(r"(\w+ )?(kinds?|types?|category)")
CENSORING = re.compile(r"(is )?(status|event|cens\w*|fail(ed|ure)?|delta|suspen\w+|observed|dead)( \w+)?")
IDENTIFIER = re.compile(r"(\w+ ){0,2}(id|no|nr|\w*nummer|number|code|ref|sku|serial|p n|pn|s n|sn|bin)")
INDEX = re.compile(r"|unnamed 0|index|row ?(names?|no|number)?|no|nr")
# Labels that may repeat without telling of another machine or another kind of part.
BYSTANDER = re.compile(
    r"\b(supplier|vendor|manufacturer|maker|make|brand|bin|shelf|rack|warehouse|notes?|comments?|remarks?|currency"
    r"|buyer|inspector|by|lot|batch|colou?r|uo ?m|location|description|text|lieferant|hersteller|lagerort|bemerkung)\b"
)

_TOTAL = r"(grand |sub ?-?)?totals?|sum|summe|gesamt(summe)?|totaal|totale|итого|合计|合計"
_EXTREME = "min|minimum|max|maximum|median|count|lowest|highest|shortest|longest|limiter|limiting|std|stdev"
_EXTREME += "|weakest|worst|smallest|largest"
SUMMARY = re.compile(rf"({_TOTAL})( life| hours)?\s*:?", re.IGNORECASE)
STATISTIC = re.compile(rf"({_TOTAL}|average|avg|mean)\b.*|.*\b({_TOTAL})\s*:?", re.IGNORECASE)
EXTREME = re.compile(rf"\D*\b({_EXTREME})\b\D*", re.IGNORECASE)
FOOTER_WORDS = f"{_TOTAL}|average|avg|mean|{_EXTREME}"  # A label that any of those three matches has one of these.


def words(text: str) -> list[str]:
    """Lower-case words, without accents or punctuation.

    >>> words(" Durée de vie (h) "), words("RemainingLife_hrs")
    (['duree', 'de', 'vie', 'h'], ['remaining', 'life', 'hrs'])
    """
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text[:200])
    text = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c)).casefold()
    return re.findall(r"[^\W_]+", text)


def normal(header: str) -> str:
    """A header's words, less any in brackets after the first."""
    return " ".join(words(re.sub(r"(?<=\S)\s*[(\[].*?[)\]]", " ", header[:200])))


def fact_in(header: str) -> str | None:
    """Which of the `FACTS` it heads, if any.

    >>> [fact_in(header) for header in ("Use (h/day)", "daily_cycles", "Cost per day", "Hours/week", "Days per week")]
    ['per-day', 'per-day', None, 'per-week', 'days-per-week']
    """
    said = "" if _MONEY.search(header[:200]) else " ".join(words(header.replace("/", " per ")))
    return next((role for role, pattern in _FACT_HEADERS.items() if re.fullmatch(pattern, said)), None)


def is_sure(role: str, rank: int | None) -> bool:
    """Whether a header of this tier is taken without a word."""
    return rank is not None and rank < _SURE.get(role, 2)


def tier(role: str, name: str) -> int | None:
    """The best of the role's tiers that a normal name is in."""
    return next((number for number, pattern in enumerate(ROLES[role]) if re.fullmatch(pattern, name)), None)
