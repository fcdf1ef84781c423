"""What vendors call their columns, in the languages that they export in."""

# ruff: noqa: RUF001

import re
import unicodedata
from enum import IntEnum


def words(label: str) -> tuple[str, ...]:
    """A label's words, without case, accents or punctuation: "adjClose*" is ("adj", "close")."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", label)
    letters = unicodedata.normalize("NFKD", spaced.casefold())
    return tuple(
        re.findall(r"[^\W_]+", "".join(c for c in letters if not unicodedata.combining(c)))
    )


_NAMES = {
    "date": """
        date dates datetime timestamp time unix epoch caldt tradedate datum zeit
        fecha data tarih tanggal dato päivämäärä pvm ngày дата время ημερομηνία
        日期 时间 交易日期 日付 年月日 날짜 일자
    """,
    "time": """
        time hour zeit uhrzeit hora heure ora czas время 时间 時刻
    """,
    "adjusted": """
        adj adjusted adjclose ajustado ajusté ajustée aggiustata rettificata
        bereinigt bereinigter angepasst скорр 調整後終値 修正後終値 수정종가
    """,
    "close": """
        close closing prccd prccm schluss schlusskurs cierre clôture fermeture chiusura
        fechamento fecho slot slotkoers zamknięcie kapanış stängning
        stängningskurs slutkurs sluttkurs lukkekurs päätöskurs záró závěr
        penutupan закрытие закрытия κλείσιμο 收盘 收盘价 收盤 收盤價 收市 終値 종가
    """,
    "last": """
        last price prices px prc settle settlement nav último última dernier zuletzt
        letzter kurs cours precio preço prezzo koers laatste ostatnio senaste
        viimeisin şimdi fiyat terakhir cena цена курс τελευταία 价格 価格 基準価額
        현재가 lần cuối 最新价
    """,
    "ancillary": """
        open opening high low volume vol tickvol change chg pre prev previous
        turnover dividend dividends split splits factor unadjusted time date
        eröffnung eröffnungskurs erster hoch tief volumen umsatz vortag apertura
        máximo mínimo anterior ouverture haut bas veille massimo minimo abertura
        otwarcie najwyższy najniższy wolumen открытие объём 开盘 最高 最低 成交量 始値 高値
        安値 出来高 volumes prcod prchd prcld prchm prclm cshtrd cshtrm
    """,
}
_BAR_PARTS = {
    "high": """
        high hi askhi prchd prchm hoch höchst tageshoch máximo máxima máx haut massimo hoog högsta
        najwyższy yüksek tertinggi макс максимум υψηλό 最高 最高价 最高價 高値 고가 cao
    """,
    "low": """
        low lo bidlo prcld prclm tief tiefst tagestief mínimo mínima mín bas minimo laag lägsta
        najniższy düşük terendah мин минимум χαμηλό 最低 最低价 最低價 安値 저가 thấp
    """,
    "open": """
        open opening openprc prcod eröffnung eröffnungskurs erster apertura ouverture abertura
        otwarcie açılış pembukaan откр открытие 开盘 开盘价 始値 시가
    """,
}
_BAR_WORDS = {part: set(words(text)) for part, text in _BAR_PARTS.items()}
_DATE, _TIME, _ADJUSTED, _CLOSE, _LAST, _ANCILLARY = (set(words(text)) for text in _NAMES.values())
_KNOWN = set(words(" ".join(_NAMES.values())))
_FILLER = {"de", "di", "du", "do", "al", "the", "dly", "mth"}
_ASSET = set(
    words("""
        ticker tic symbol code id iid permno gvkey cusip ncusip isin sedol ric secid stkcd wkn
        instrument asset security stock pair símbolo código codneg тикер код 代码 股票代码 证券代码
        代碼 證券代號 コード 銘柄コード 종목코드
    """)
)
_ASSET_FILLER = {"ts", "sec", "secu", "wind", "name", "local", "order", "book", "s", "info"}
_PARTS = {
    "year": "year yr yyyy jahr année año ano anno год 年",
    "month": "month mon mo mm monat mois mes mese месяц 月",
    "day": "day dd tag jour día giorno день 日",
}
_BAR = {"o": "open", "h": "high", "l": "low", "c": "close", "v": "volume", "vw": "volume"}


def count_known(text: str) -> int:
    """How many column names `text` has, accents and all: a test of the code page that gave it."""
    return len(set(re.findall(r"\w+", text.casefold())) & set(" ".join(_NAMES.values()).split()))


class Role(IntEnum):
    """What a column holds, the most wanted first."""

    ADJUSTED = 0
    CLOSE = 1
    LAST = 2
    UNKNOWN = 3
    ANCILLARY = 4


def role(label: str) -> Role:
    found = set(_plain_words(label))
    if found & _ANCILLARY:
        return Role.ANCILLARY
    # "Adj" alone and quantmod's "AAPL.Adjusted" are closes; "Seasonally adjusted" is not.
    if found & _ADJUSTED and (found & (_CLOSE | _LAST) or len(found) == 1 or " " not in label):
        return Role.ADJUSTED
    if found & _CLOSE:
        return Role.CLOSE
    # "Gold price" beside "Oil" is one series of several, not the file's price column.
    return Role.LAST if found and found <= _LAST | _FILLER else Role.UNKNOWN


def bar_part(label: str) -> str | None:
    """Which of "open", "high", "low" and "close" a label names, if any. A year's high is none."""
    found = set(words(label))
    if found & {"52", "52w", "week", "wk", "year", "ytd", "prev", "previous", "pre", "limit"}:
        return None
    parts = [part for part, names in _BAR_WORDS.items() if found & names]
    if not parts and (role(label) < Role.UNKNOWN or found >= {"unadjusted", "close"}):
        return "close"
    return parts[0] if len(parts) == 1 else None


def spelt_out(fields: list[str]) -> list[str]:
    """The fields of a table, with o, h, l and c in full where they name the parts of a bar."""
    parts = [field.rpartition(" ") for field in fields]
    letters = {letter.casefold() for _, _, letter in parts}
    if not ({"o", "h", "l", "c"} <= letters or {"t", "c"} <= set(fields)):
        return fields
    return [f"{name}{space}{_BAR.get(letter.casefold(), letter)}" for name, space, letter in parts]


def subject(label: str) -> str:
    """What is left of a label without the name of the field: "AAPL" of "AAPL.Adjusted"."""
    parts = re.findall(r"[^\W_]+", _without_notes(label))
    return " ".join(part for part in parts if not set(words(part)) <= _KNOWN | _FILLER)


def names_dates(label: str) -> bool:
    return bool(set(words(label)) & _DATE)


def hints_at_dates(label: str) -> bool:
    """Whether a label speaks for dates, given values that can be read as dates."""
    pattern = r"(?<!up)date|yymm|mmyy|ddyy|^(?:dt|day|month|period)$"
    is_spelt = any(re.search(pattern, word) for word in words(label))
    return is_spelt or names_dates(label) or label in ("t", "ts")


def names_assets(label: str) -> bool:
    found = set(words(label)) - _ASSET_FILLER
    return bool(found) and found <= _ASSET


def names_codes(label: str) -> bool:
    """Whether a label over whole numbers names assets. Those under "Stock" may be its prices."""
    return names_assets(label) and not set(words(label)) <= {"stock", "asset", "security"}


def names_only_dates(label: str) -> bool:
    return bool(words(label)) and set(words(label)) <= _DATE


def date_part(label: str) -> str | None:
    """Which of "year", "month" and "day" a label names, if any."""
    name = "".join(words(label))
    return next((part for part, names in _PARTS.items() if name in words(names)), None)


def names_times(label: str) -> bool:
    return bool(words(label)) and set(words(label)) <= _TIME


def _plain_words(label: str) -> tuple[str, ...]:
    in_notes = tuple(word for word in words(label) if word in _ADJUSTED)
    return words(_without_notes(label)) + in_notes


def _without_notes(label: str) -> str:
    """A label without its number ("4. close") or its unit ("Close (USD)")."""
    return re.sub(r"^\d+[a-z]?\. |(?<=.)[(\[].*[)\]]", "", label)
