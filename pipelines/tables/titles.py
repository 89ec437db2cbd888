"""What the title of a column or a file that is not ours may mean."""

import re
import unicodedata
from collections.abc import Iterable
from difflib import SequenceMatcher

from prodnet.pipelines.read.names import plain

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
    "route": "routing routings routingno routingid workplan arbeitsplan gamme ruta ciclo",
    "worker_hours": "labourhours laborhours labourtime labortime manhours personalzeit",
    "standard_cost": "stdcost standardprice standardpreis stprs",
    "plant": "werk werks site factory usine planta stabilimento fabriek",
}
"""What people call a table or a column whose absence would silently change the plan."""


def _same_stems(word: str, name: str) -> bool:
    """`closure_cost` for `closing_cost`, or `cost_per_shift` for `shift_cost`."""
    return name.endswith("_cost") and all(part[:4] in word for part in name.split("_"))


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


VALID_FROM, VALID_TO = "a start of validity", "an end of validity"
ALTERNATIVE, VERSION, OPERATION = "an alternative", "a version", "an operation number"
_VALID = "valid(ity|ite|ita|ez|e|o|a)?|g(u|ue)ltig(keit)?s?|geldig(heid)?s?|eff(ective|ectivity)?|vigen(cia|te)|effet"
_OF = "bom|bill|routing|route|plan|workplan|production|prod|forecast|demand|stucklisten?|arbeitsplan|fertigungs"
_FILLER = r"\b(n[or]|n|num|number|nummer|numero|id|code|de|di|d|du|la|del|of|the|date|datum|fecha|data|dt)\b"
_MARKS = {
    VALID_TO: (
        rf".*({_VALID})(date)?(to|until|till|thru|through|end|out|bis|ende|au|jusqu.*|fin|hasta|al?|fino.*|tot|tm)"
        rf"|(end|fin|fine|einde?)({_VALID})|datub|datbi|endda|end|to|until|bis|fin|fine|eind|expir.*|disable|ablauf"
        r"|obsole.*|phaseout|discontinu.*|auslauf|verval|caducidad"
    ),
    VALID_FROM: (
        rf".*({_VALID})(date)?(from|since|start|in|on|ab|von|beginn|apartir|depuis|debut|desde|dal?|van|vanaf)"
        rf"|(start|debut|inicio|inizio|begin)?({_VALID})|datuv|datab|begda|start|from|debut|inicio|inizio|ingangs|begin"
    ),
    ALTERNATIVE: (
        rf"({_OF})?(alt|altern[ae]t(e|ief|iv[aeo]?|if)|variante?|scenario|szenario|escenario)({_OF}|group|designator)*"
        r"|stlal|plnal|stlan|alpgr|bomusage"
    ),
    VERSION: rf"({_OF})?(version[e]?|versie|ver|revision[e]?|revisie|rev)({_OF}|level)?|verid|versb|revlv|aennr",
    OPERATION: (
        rf"({_OF}|work|process)?(op|oper|opr|operation|operacion|operazione|operatie|bewerking|vorgang|arbeitsgang|avo|"
        r"step|(arbeits)?schritt|etape|paso|fase|phase|stap|seq|sequence|sequenz|secuencia|sequenza|(arbeits|reihen)?"
        r"folge|volgorde|volg)s?(seq|sequence|name|desc|description|text|bezeichnung)?|vornr"
    ),
}


_HEADER_WORDS = frozenset(
    re.findall(
        r"\w+",
        """period periods year month quarter periode jahr geschaftsjahr monat quartal zeitraum annee exercice mois
        periodo ano ejercicio mes anno mese jaar maand plant werk usine planta stabilimento fabriek region regione regio
        product produkt artikel produit article producto articulo prodotto articolo segment segmento supplier
        lieferant fournisseur proveedor fornitore leverancier varchar nvarchar integer""",
    )
)


def unaccented(text: str) -> str:
    return "".join(sign for sign in unicodedata.normalize("NFKD", text) if not unicodedata.combining(sign))


def is_header_word(text: str) -> bool:
    """Whether it is what a header calls one of our keys, in any of the languages."""
    words = re.findall(r"\w+", unaccented(text).casefold().replace("_", " "))
    return bool(_HEADER_WORDS.intersection(words)) and all(
        word in _HEADER_WORDS or re.fullmatch(f"{_FILLER}|name|fiscal|planning", word) for word in words
    )


def tells_rows_apart(title: str) -> str | None:
    """What a column of this name holds, if rows that differ in it may be neither repeats nor free alternatives."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|[\W_]+", " ", unaccented(re.sub(r"\(.*\)|\[.*\]|º", " ", title[:200])))
    word = re.sub(_FILLER, "", spaced.casefold()).replace(" ", "")
    forms = (word, re.sub("(n[or]|num|number|nummer|id|date|datum)$", "", word), plain(title))
    if word in ("from", "to") and plain(title) == word:  # as often places as dates
        return None
    return next((what for what, pattern in _MARKS.items() if any(re.fullmatch(pattern, form) for form in forms)), None)


def may_order_steps(title: str) -> bool:
    """In routings, a column of this name may number the steps, or may rank alternatives."""
    words = "task|activity|aktivitat|tache|tarea|taak|attivita|prio(rity|ritat)?|pos(ition)?|order|rank"
    return bool(re.fullmatch(f"({words})(n[or]|num|number|nummer|id)?", plain(unaccented(title))))


_NUMBERS_A_ROW = (
    r"(^| )(id|no|nr|num|number|nummer|numero|code|key|index|idx|row|zeile|line|lfd|pos|position|seq|sequence|order"
    r"|sort|rank|level|stufe|item|zip|plz|postcode|ean|gtin|phone|posnr|stlnr|stlkn|matnr)$"
    r"|^unnamed|^index level|^#$|nummer$"
)
_AN_AMOUNT = r"qty|quant|menge|cantidad|units?$|pack|factor|faktor|proba|share|min|max|base|cost|price|preis|^[0-9]"
_OF_AN_ORDER_LINE = (
    r"order|auftrag|commande|pedido|ordine|doc|beleg|invoice|rechnung|customer|kunde|client|klant|ship|sold|rep$|price"
    r"|preis|prix|precio|prezzo|prijs|value|wert|amount|betrag|montant|importe|revenue|umsatz|sales$|net|gross|brutto"
    r"|total|cost|margin|discount|rabatt|tax|vat|mwst|weight|gewicht|date|datum|fecha|due|week|woche|month|monat|day"
    r"|year|jahr|period|quarter|prio|status|type|group|channel|org|plant|werk|vbeln|kunnr|netwr|vkorg"
)


def may_hold_numbers(title: str, table: str) -> bool:
    """Whether a column of numbers that is not ours is plainly neither a cost nor a scale."""
    words = re.sub(r"(?<=[a-z])(?=[A-Z])|[^\w#]+|_", " ", unaccented(title)).casefold().strip()
    if tells_rows_apart(title) or re.search(r"(^| )(date|datum)( |$)", words):
        return True
    if table in ("demand", "history") and re.search(_OF_AN_ORDER_LINE, words):
        return not re.search("qty|quant|menge|cantidad|units|factor|faktor", words)
    return bool(re.search(_NUMBERS_A_ROW, words)) and not re.search(_AN_AMOUNT, words)


def is_a_measure(title: str) -> bool:
    """Whether it names the unit that a quantity is in."""
    words = "(base|order)?(units?(ofmeasure)?|uom|(mengen)?einheit|meins|unit[éà]|unidad|eenheid)"
    return bool(re.fullmatch(words, plain(title)))


def is_a_currency(title: str) -> bool:
    words = "(price|doc)?(currency|curr|ccy|wae?hrung|waers|devise|moneda|valuta)(code|id)?"
    return bool(re.fullmatch(words, plain(unaccented(title))))
