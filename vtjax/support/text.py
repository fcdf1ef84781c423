"""Users' text, made safe for a terminal."""


def printable(text: str) -> str:
    """`text` with control characters, which a file's header may hold, spelled out."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)
