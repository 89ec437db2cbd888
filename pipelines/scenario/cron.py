"""Whether a cron line can ever fire."""

from calendar import monthrange

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_ANY = ("*", "?")


def can_fire(line: str) -> bool:
    """True for a line that is not well formed. A weekday beside a day of the month is an alternative to it."""
    if len(fields := line.lower().split()) < 5 or fields[4] not in _ANY or "l" in fields[2]:
        return True
    months = fields[3]
    for number, name in enumerate(_MONTHS, 1):
        months = months.replace(name, str(number))
    try:
        return min(_values(fields[2], 31)) <= max(monthrange(2000, month)[1] for month in _values(months, 12))
    except ValueError:  # a form that is not known here
        return True


def _values(field: str, most: int) -> set[int]:
    found: set[int] = set()
    for part in field.split(","):
        span, _, step = part.partition("/")
        first, _, last = (f"1-{most}" if span in _ANY else span).partition("-")
        low, high = int(first), int(last or (most if step else first))
        found.update(range(low, high + 1, int(step or 1)) if low <= high else range(1, most + 1))
    return found
