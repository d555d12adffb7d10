"""What dates and numbers have in common: stray characters, and the ways to write "nothing"."""

WIDE_ASCII = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
SPACES = dict.fromkeys(map(ord, "\u00a0\u2007\u2009\u202f\u3000\t\n"), " ")
DASHES = dict.fromkeys(map(ord, "\u2010\u2011\u2012\u2013\u2014\u2212"), "-")
INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\u202a\u202c\x1a"))
PLAIN_CHARACTERS = WIDE_ASCII | SPACES | DASHES | INVISIBLE | {ord("’"): "'"}

# Not #N/A, which marks a look-up that failed.
BLANKS = frozenset(["", "-", "--", "n/a", "n.a.", "na", "nan", "null", "none", "tiada"])


def tidy(text: str) -> str:
    """Without padding, typography, or the ="..." and apostrophe that keep a spreadsheet cell as text."""
    if not (text.isascii() and text.isprintable()):
        text = text.translate(PLAIN_CHARACTERS)
    text = text.strip()
    if text.startswith('="') and text.endswith('"'):
        return text[2:-1].strip()
    return text.removeprefix("'")


def quoted(cell: object) -> str:
    """A cell for a message: short, and with no control characters."""
    text = str(cell).strip()
    return repr(text if len(text) <= 60 else f"{text[:57]}...")
