"""Figures as the report prints them, never with an exponent."""

import math


def amount(value: float, significant: int = 3) -> str:
    """At least `significant` digits, and two decimals below 100."""
    if not math.isfinite(value):
        return "not available" if math.isnan(value) else "infinite"
    digits = significant - 1 - math.floor(math.log10(abs(value))) if value else 2
    return f"{value:,.{0 if digits < 1 else max(digits, 2)}f}"


def units(scale: float | None) -> str:
    if scale is None:
        return "the units of the returns"
    return f"{scale:g} x log-returns"


def fall(loss: float, scale: float) -> str:
    """The change in price that a loss in scaled log-returns stands for."""
    return f"{amount(-100 * math.expm1(-loss / scale))}%"


def p_value(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p:.3f}"


def listed(items: list[str]) -> str:
    return items[0] if len(items) == 1 else f"{', '.join(items[:-1])} and {items[-1]}"


def meaning(level: float, var: float, es: float, scale: float | None, start: str = "The") -> str:
    """What a VaR and its ES say."""
    loss = f"losing more than {amount(var)}"
    if scale is not None and math.isfinite(var):
        loss += f", which is a fall in price of {fall(var, scale)}"
    return (
        f"{start} model gives a {100 * (1 - level):.6g}% chance of {loss}. If that happens, the "
        f"loss to expect is {amount(es)}."
    )


def money(value: float, like: float | None = None) -> str:
    """In whole units, unless the figure that it is `like` is small."""
    size = abs(value if like is None else like)
    if not math.isfinite(value):
        return amount(value)
    digits = 0 if size >= 1000 or not size else max(3 - math.floor(math.log10(size)), 2)
    return f"{value:z,.{digits}f}"


def held(position: float) -> str:
    return f"a {'short' if position < 0 else 'long'} position of {abs(position):,.12g}"


def meaning_in_money(level: float, var: float, es: float, start: str = "The") -> str:
    return (
        f"{start} model gives a {100 * (1 - level):.6g}% chance of losing more than {money(var)}. "
        f"If that happens, the loss to expect is {money(es)}."
    )
