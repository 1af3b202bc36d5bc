"""Guessing the code page of text that is not UTF-8, and telling whether the guess can be believed."""

import re

WESTERN = "cp1252"

# The accented letters of each language that cp1252 serves. Garbled text soon mixes them.
_ALPHABETS = (
    "äöüßé",  # German, Finnish, Swedish
    "àâæçéèêëîïôœùûüÿ",  # French
    "áéíñóúü",  # Spanish
    "àçéèíïóòúü",  # Catalan
    "áàâãçéêíóôõúü",  # Portuguese
    "àéèìíîòóùú",  # Italian
    "áéèëíïóöúü",  # Dutch
    "åæøäöéóòô",  # Danish, Norwegian, Swedish
    "áæðéíóöúýþ",  # Icelandic
    "äöõüšž",  # Estonian
)
_ACCENT = "[À-ÖØ-öø-ÿŒœŠšŽžŸ]"
_WORD = re.compile(f"(?:[A-Za-z]|{_ACCENT})+")
_NOT_WESTERN = re.compile(
    rf"""
      [^\0-\x7f\xa0-\xff€…„‘’“”•–—™‰ŒœŠšŽžŸ] | [¤¦¨¬¯¶¸\xad]
    | [A-Za-z][¿¡£¥©¹¾] | [¹³¾¼£¥º®][a-z]{{2}} | [¿¡][^?!]*\Z   # Central European letters
    | [a-zß-öø-ÿ][À-ÖØ-ÞŒŠŽŸ]
    | [¡-©®´º¹¼-¿]{_ACCENT}(?![A-Za-z]) | (?<![A-Za-z]){_ACCENT}[¡-º¼-¿]  # halves of East Asian characters
    | [“”•–—‘’‰][º¹¼-¿¡-©]
    """,
    re.VERBOSE,
)
_USUAL = {"cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "gb18030", "cp949", "big5", "cp950"}
# With fewer letters than this, charset-normalizer is often wrong. The figure is empirical.
_FEWEST_LETTERS = 16


def guess_code_page(data: bytes) -> str:
    as_utf8 = data.decode(errors="replace")
    if len(re.findall("[^\0-\x7f]", as_utf8)) >= 2 * as_utf8.count("\ufffd"):
        return "utf-8"  # with a stray byte
    # Statistics cannot place a few lone accents, and those are most often Western European.
    if not re.search(rb"[\x80-\xff]{3}", data) or looks_western(data.decode(WESTERN, "replace")):
        return WESTERN
    return _detect(data)


def is_credible(part: str, whole: str, code_page: str) -> bool:
    """Whether `part` of a text, which was decoded by a guess, is likely to be what its author wrote."""
    if "\ufffd" in part:
        return False
    if part.isascii() or code_page == "utf-8":
        return True
    if code_page == WESTERN:
        return looks_western(part)
    words = " ".join(re.findall(r"[^\0-\x7f\ufffd]+", whole))
    has_enough = sum(map(str.isalpha, words)) >= _FEWEST_LETTERS
    return has_enough and code_page in _USUAL and _detect(words.encode(code_page)) == code_page


def is_ambiguous(text: str, code_page: str) -> bool:
    """Whether credible text could just as well be other letters, as `ø` is `ř` in Central Europe."""
    if code_page != WESTERN:
        return code_page != "utf-8" and not text.isascii()
    central = text.encode(WESTERN, "replace").decode("cp1250", "replace")
    if any(one != other and other.isalpha() for one, other in zip(text, central, strict=True)):
        return True
    return any(not re.search("[A-Za-z]", word) for word in _WORD.findall(text))


def looks_western(text: str) -> bool:
    """Whether text that was decoded as cp1252 could have been written in a Western European language."""
    if _NOT_WESTERN.search(text):
        return False
    for word in set(_WORD.findall(text)):
        accents = {letter for letter in word.lower() if not letter.isascii()}
        if not any(accents <= set(alphabet) for alphabet in _ALPHABETS):
            return False
        if len(word) > 1 and not re.search("[A-Za-z]", word) and not accents <= set("äöüßåæø"):
            return False
    return True


def _detect(data: bytes) -> str:
    from charset_normalizer import from_bytes

    best = from_bytes(data).best()
    return best.encoding if best and not best.encoding.startswith("utf") else WESTERN
