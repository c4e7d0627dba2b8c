"""The words that headers and labels use."""

import re
import unicodedata

# For each role, tiers of names: a column in an earlier tier wins. Two in one tier are a doubt, except for names.
ROLES = {
    "life": [
        "life",
        "lives|lifetimes?|life time|life ?span|(service|useful|cycle|rated|expected|remaining( useful)?) life|rul"
        "|mtbf|mttf|ttf|time to failure|lebensdauer|standzeit|duree de vie|vida util|levensduur",
        r"(\w+ ){0,2}(life|lives|lifetime|lifespan|rul|mtbf|mttf|lebensdauer)( \w+){0,2}",
        "((run|running|operating|remaining) )?(hours|hrs|cycles|days|time)|hours (left|remaining)|runtime|duration",
    ],
    "instance": ["instance", "instance (id|name)|(machine|asset|equipment|system)( id| name| no| number)?|maschine"],
    "k": ["k", "(n |no of |number of )?slots"],
    "quantity": ["quantity", "qty|count|menge|anzahl|(qty |quantity )?(on hand|in stock)|stock( qty| quantity)?"],
    "installed": ["installed", "(is )?(installed|fitted)"],
    "slot": ["slot( no| number| id)?"],
    "unit": ["(life )?units?|uom"],
    "name": [
        "component",
        "components|component (id|name|no|number)",
        "serial( no| number)?|s n|sn",
        "name",
        "(part|item|spare)( id| name| no| number)?|sku|bauteil",
        "id|label|tag",
    ],
}
_TIERS = {role: [re.compile(tier) for tier in tiers] for role, tiers in ROLES.items()}

_TOTAL = r"(grand |sub ?-?)?totals?|sum|summe|gesamt(summe)?|totaal|totale|итого|合计|合計"
SUMMARY = re.compile(rf"({_TOTAL})( life| hours)?\s*:?", re.IGNORECASE)
STATISTIC = re.compile(rf"({_TOTAL}|average|avg|mean)\b.*|.*\b({_TOTAL})\s*:?", re.IGNORECASE)
HINT_OF_A_SUM = re.compile(rf"{_TOTAL}|average|avg|mean", re.IGNORECASE)
_UNITS = "h|hrs?|hours?|d|days?|weeks?|months?|years?|min|s|sec|cycles?|km|miles"
UNIT = re.compile(rf"[\[(].*[\])]|(in )?({_UNITS}|units?)", re.IGNORECASE)
WITH_UNIT = re.compile(rf"(.{{0,60}}\d)\s*({_UNITS})", re.IGNORECASE)
YES = {"yes", "y", "true", "t", "1", "1.0", "x", "installed", "fitted", "ja", "oui", "wahr", "✓"}
NO = {"no", "n", "false", "f", "0", "0.0", "", "-", "spare", "nein", "non", "falsch"}
INDEX = re.compile(r"|unnamed 0|index|row ?(names?|no|number)?|no|nr")


def normal(header: str) -> str:
    """Lower-case words, without accents, punctuation or a unit in brackets.

    >>> normal(" Durée de vie (h) "), normal("RemainingLife_hrs")
    ('duree de vie', 'remaining life hrs')
    """
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header[:200])
    text = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c)).casefold()
    return " ".join(re.findall(r"[^\W_]+", re.sub(r"(?<=\S)\s*[(\[].*?[)\]]", " ", text)))


def columns_for(role: str, names: list[str]) -> tuple[int, list[int]]:
    """The best tier that any of these normal names is in, and their positions."""
    for tier, pattern in enumerate(_TIERS[role]):
        if found := [i for i, name in enumerate(names) if pattern.fullmatch(name)]:
            return tier, found
    return len(_TIERS[role]), []
