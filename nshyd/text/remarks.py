"""Tell what people add to a table, such as remarks and totals, from its values."""

import re

from nshyd.text.unit_names import is_unit

_REMARKS = re.compile(
    r"(note|remark|comment|description|explanation|annotation|observation|memo)s?|desc|descr|commentary"
    r"|(bemerkung|anmerkung|opmerking|beschreibung)(en)?|kommentare?|(commentaire|remarque|nota|comentario)s?"
    r"|observaciones"
)
_SUMS = re.compile(r"(grand|sub)?(total[es]?|totaal|totaux)|sums?|summe|somme|som|suma|gesamt(summe)?|σ")
_MEANS = re.compile(r"averages?|avg|ave|means?|median|mittelwert|durchschnitt|moyenne|promedio|gemiddelde")
_OTHER_SUMMARIES = re.compile(r"(min|max)(imum)?|count|std|stdev|sd|range")
_QUALIFIERS = {"grand", "sub", "overall", "daily", "weighted", "of", "all", "row", "rows", "scenarios"}
_AMOUNT = re.compile(r"[x×*~≈<>=]?\s*[-+−±]?\s*[.,]?\d(?:[\d.,:'’\s]|[eE][-+]?\d)*(.*)", re.S)
_DATE = re.compile(r"\d{4}([-/.])\d\d?\1\d\d?(?!\d)|\d\d?([-/.])\d\d?\2(\d\d){1,2}(?!\d)")


def words_of(text: str) -> list[str]:
    """In lower case, without punctuation."""
    return re.findall(r"[^\W_]+", text.casefold())


def is_remark_heading(heading: str) -> bool:
    """Such as "Notes", "Operator's comment" or "note:cost"; but not "factor (see note)"."""
    words = words_of(re.split(r"(?<=.)[:(\[]", heading)[0])
    return any(_REMARKS.fullmatch(word) for word in words[:1] + words[-1:])


def or_mark(fix: str, heading: str) -> str:
    """Add to a fix how to say that a column is a remark."""
    return f"{fix}{'' if fix.endswith('?') else ';'} if it is only a remark, call it note:{heading}"


def is_date(cell: str) -> bool:
    return _DATE.match(cell) is not None


def is_amount(cell: str) -> bool:
    """Such as "1,5", "+10%" or "250 mm"; but not a date, or "2 pumps on"."""
    amount = _AMOUNT.fullmatch(cell)
    return amount is not None and not is_date(cell) and is_unit(amount[1])


def is_sum_label(cell: str) -> bool:
    """Such as "Grand total:"; but not "total outage"."""
    return _is_label(cell, _SUMS)


def is_mean_label(cell: str) -> bool:
    """Such as "Average"; but not "average day"."""
    return _is_label(cell, _MEANS)


def mentions_summary(cell: str) -> bool:
    """A looser test, for a place where no name belongs."""
    kinds = (_SUMS, _MEANS, _OTHER_SUMMARIES)
    return any(kind.fullmatch(word) for word in words_of(cell) for kind in kinds)


def _is_label(cell: str, kind: re.Pattern[str]) -> bool:
    words = [word for word in words_of(re.split(r"(?<=.)[(\[]", cell)[0]) if word not in _QUALIFIERS]
    return bool(words) and all(map(kind.fullmatch, words))
