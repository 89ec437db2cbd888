"""Names of files, sheets and columns as people write them."""

import re
import unicodedata
from collections.abc import Iterable
from difflib import SequenceMatcher

_INVISIBLE = re.compile("[\u200b-\u200f\u2060\ufeff\u00ad]")
_OTHER_WORDS = {
    "period": "year fiscalyear fy month quarter jahr monat quartal",
    "bom": "billofmaterials billofmaterial stückliste stueckliste partslist",
    "workers": "workforce staff personnel labour labor employees",
    "supply": "suppliers purchasing vendors",
    "worker_group": "workers worker crew",
    "unit_cost": "freight price unitprice rate",
    "duty_rate": "tariff tariffrate customs duties zoll",
    "fixed_cost": "fixkosten overhead",
    "product": "material article item sku part",
}
"""What people call a table or a column whose absence would silently change the plan."""


def _same_stems(word: str, name: str) -> bool:
    """`closure_cost` for `closing_cost`, or `cost_per_shift` for `shift_cost`."""
    return name.endswith("_cost") and all(part[:4] in word for part in name.split("_"))


def tidy(text: str) -> str:
    """One spelling for text that looks the same. `cells.tidied` does this to whole columns."""
    return re.sub(r"\s+", " ", _INVISIBLE.sub("", unicodedata.normalize("NFC", text))).strip()


def plain(name: str) -> str:
    """`Unit Cost`, `unit-cost`, `UnitCost` and `unit_cost` are one name."""
    return re.sub(r"[\s_\-.*]+", "", unicodedata.normalize("NFKC", tidy(name[:200])).casefold())


def recognise(name: str, known: Iterable[str]) -> str | None:
    wanted = plain(name)
    return next((candidate for candidate in known if candidate.replace("_", "") == wanted), None)


def resembled(name: str, absent: Iterable[str], in_part: Iterable[str] = ()) -> str | None:
    """The absent name that `name` may be a slip for.

    For the names in `in_part`, a longer or shorter form counts too: `fixed_cost (EUR)`, or `cost` for `unit_cost`.
    """
    word, loose = plain(name), set(in_part)
    scores = {}
    for candidate in absent:
        target = candidate.replace("_", "")
        ratio = SequenceMatcher(None, word, target).ratio()
        swapped = sorted(word) == sorted(target)
        overlaps = candidate in loose and (target in word or word in map(plain, candidate.split("_")))
        if (
            ratio >= 0.8
            or swapped
            or overlaps
            or word in _OTHER_WORDS.get(candidate, "").split()
            or _same_stems(word, candidate)
        ):
            scores[candidate] = ratio
    return max(scores, key=lambda candidate: scores[candidate], default=None)
