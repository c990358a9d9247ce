"""NEC cards, which end at column 80: Fortran NEC-2 reads no further."""

import math
from collections.abc import Sequence

COLUMNS = 80
_MOST_DIGITS = 12


def card(head: str, values: Sequence[float], tail: str = "") -> str:
    """The values between `head` and `tail`, all to one decimal place, and that the finest which fits."""
    whole_digits = math.floor(math.log10(max(map(abs, values)) or 1)) + 1
    for digits in range(_MOST_DIGITS, 0, -1):
        numbers = [shortest(round(float(value), digits - whole_digits)) for value in values]
        if len(text := " ".join([head, *numbers, tail]).rstrip()) <= COLUMNS:
            break
    return text


def shortest(value: float) -> str:
    """As in -.0125 and 1.25e-7."""
    sign, plain = "-" * (value < 0), f"{abs(value):.{_MOST_DIGITS}g}"
    mantissa, exponent = f"{abs(value):.{_MOST_DIGITS - 1}e}".split("e")
    scientific = f"{mantissa.rstrip('0').rstrip('.')}e{int(exponent)}"
    return sign + (plain if 1 <= abs(value) < 1e6 else min(plain.lstrip("0") or "0", scientific, key=len))
