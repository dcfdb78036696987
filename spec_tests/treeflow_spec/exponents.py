"""Numbers written with exponents, as JSON allows and many programs do."""

import re
from decimal import Decimal

# An instance of this name is sent so. A name outlasts shrinking, saving and replaying.
WITH_EXPONENTS = "with exponents"
_TEXT_OR_NUMBER = re.compile(r'"(?:[^"\\]|\\.)*"|-?[\d.]+')


def with_exponents(line: str) -> str:
    """The same JSON, whose numbers had none, with 1500 as 15e2, 1.5E+3 or 0.15e+04."""
    return _TEXT_OR_NUMBER.sub(_respelt, line)


def _respelt(match: re.Match[str]) -> str:
    if match[0].startswith('"'):
        return match[0]
    minus, exponent = "-" * match[0].startswith("-"), Decimal(match[0]).adjusted()
    if not (digits := match[0].replace(".", "").strip("-0")):
        return "0e0"
    return (
        minus
        + (
            f"{digits}e{exponent + 1 - len(digits)}",
            f"{digits[0]}.{digits[1:] or 0}E{exponent:+}",
            f"0.{digits}e{exponent + 1:+03}",
        )[int(digits[-1]) % 3]
    )
