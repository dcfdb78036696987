"""The everyday words for columns and tables, in English and Russian. Earlier words win."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from functools import lru_cache
from typing import NamedTuple

_MIN = """lower, min, minimum, at least, floor, lb, committed, мин, минимум, минимальный,
    минимальная, минимальное, нижняя, нижний, не менее, не меньше"""
_MAX = """upper, max, maximum, at most, capacity, cap, limit, ceiling, ub, available, availability,
    supply, макс, максимум, максимальный, максимальная, максимальное, верхняя, верхний, не более,
    не больше, мощность, лимит, предел, пропускная способность, вместимость, фонд времени"""
_PROFIT = "profit, margin, contribution, gain, прибыль, маржа, рентабельность"
_INCOME = "income, revenue, selling price, sale price, доход, выручка, цена продажи"
_GOODS = "item, sku, commodity, продукт, продукция, изделие, товар, номенклатура"
_WORDS = {
    "node": "node, id, child, name, item, element, узел, вершина, элемент, наименование, название",
    "parent": """parent, parent node, reports to, belongs to, part of, родитель, родительский узел,
        родительский элемент, предок, входит в, вышестоящий""",
    "depth": "depth, level, уровень, глубина",
    "product": f"product, {_GOODS}, order, заказ",
    "department": "department, dept, shop, workshop, division, цех, цеха, подразделение, отдел",
    "section": """section, work centre, work center, workcenter, line, station, machine, участок,
        участка, рабочий центр, линия""",
    "order": f"order, заказ, заказа, job, product, {_GOODS}, изделия",
    "lower": _MIN,
    "upper": _MAX,
    "min": _MIN,
    "max": _MAX,
    "cost": "cost, expense, затраты, себестоимость, издержки, расходы, стоимость",
    "profit": f"{_PROFIT}, {_INCOME}",
    "income": f"{_INCOME}, price, цена",
    "volume": "volume, flow, объем, поток",
    "flow": "flow, volume, поток, объем",
}
_RANKS = {
    field: {" ".join(word.split()): rank for rank, word in enumerate(words.split(","))}
    for field, words in _WORDS.items()
}
# Of an order, this is the most that can be made. Elsewhere it could be either bound.
_DEMAND = {"demand", "quantity", "qty", "volume", "спрос", "потребность", "количество", "объем"}
_HINTS = {
    **dict.fromkeys(("lower", "min"), r"\b(min|мин)|^demand$"),
    **dict.fromkeys(("upper", "max"), r"\b(max|макс)"),
    **dict.fromkeys(("profit", "income"), r"yield|return|score|rating|profit|доход|оценка|балл"),
    "cost": r"cost|rate|distance|затрат|тариф|расстояние",
}
_TABLES = {
    "departments": "departments?|depts?|shops?|workshops?|цех[аи]?|подразделения|отделы",
    "sections": "sections?|work cent(re|er)s|участки|участок",
    "orders": "orders?|заказы?",
    "work": "works?|jobs|работ[аы]",
}
BOUNDS = {"lower": "lower", "min": "lower", "upper": "upper", "max": "upper"}  # their sides

_BESIDE_NAMES = "name|id|no|number|code|наименование|название|номер|код"
_BESIDE_BOUNDS = (
    "bound|limit|capacity|volume|load|flow|amount|quantity|qty|hours?|units?|output|weight|share|"
    "order|demand|work|production|работ|производства|выпуска|"
    "граница|предел|мощность|объем|загрузка|количество|кол во|выпуск|доля|заказа|часов"
)
_BESIDE_MONEY = "unit|hourly|единицы|ед|удельная|удельные"
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]|,(.*)|([%$€£₽])\s*$")
_PER = re.compile(r"(?:\s(?:per|на|за|в)\s|/)(.+)")
_PERIOD = re.compile(r"hour|shift|day|week|month|quarter|year|час|смен|де?н|сут|нед|мес|кварт|год")
_NOT_PER_UNIT = re.compile("total|fixed|всего|итого|постоянн")
_REMARKS = re.compile(r"notes?|comments?|remarks?|примечани[ея]|комментари[йи]|#.*")
_COUNTER = re.compile(r"(no?|nr|row|index|номер)( п п)?|п п")
_SUM = re.compile(
    r"\b(?:(?:grand |sub ?)?totals?|sum|(?:общий |промежуточный )?итог[ои]?|подытог|всего|сумма)\b"
    r"|^(?:all|overall|все)$"
)
_MISSPELT = 0.82  # the likeness of a slip of the pen, as difflib counts it
_LONGEST_HEADING = 200  # anything longer is prose


class Heading(NamedTuple):
    words: str
    unit: str  # from its brackets, or after a comma
    per: str


def plain(text: str) -> str:
    """Text as it is compared: without case, quotation marks or spare space."""
    text = unicodedata.normalize("NFKC", text).strip('\ufeff" ').casefold()
    return " ".join(text.replace("ё", "е").split())


def words_of(text: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", plain(text)))


@lru_cache(maxsize=4096)
def parsed(heading: str) -> Heading:
    text = plain(heading[:_LONGEST_HEADING])
    unit = " ".join("".join(parts).strip() for parts in _BRACKETS.findall(text))
    text = _BRACKETS.sub(" ", text)
    per = _PER.search(text)
    return Heading(words_of(text[: per.start()] if per else text), unit, per[1] if per else "")


def rank(heading: str, field: str, of_orders: bool = False) -> int | None:
    """How well a heading names a field: the less the better. None if it does not."""
    if plain(heading) == field:
        return -1
    words, unit, per = parsed(heading)
    ranks = _RANKS.get(field, {field: 0})
    if field in BOUNDS:
        beside, fits = _BESIDE_BOUNDS, not per or bool(_PERIOD.match(per))  # not "max per order"
    elif field in ("cost", "profit", "income"):
        beside, fits = _BESIDE_MONEY, not _NOT_PER_UNIT.search(unit)
    else:
        beside, fits = _BESIDE_NAMES, not per
    if not fits:
        return None
    core = " ".join(re.sub(rf"\b({beside})\b", "", words).split())
    for spelling in (words, core, core.removesuffix("s")):
        if spelling in ranks:
            return ranks[spelling]
    return len(ranks) if of_orders and field == "max" and is_demand(heading) else None


def misspelt_field(heading: str, fields: Iterable[str]) -> str | None:
    """The field with a word that this heading misses by a letter or so."""
    words = {word: field for field in fields for word in _RANKS.get(field, [field])}
    for word in ("depth", "child", "name", "item", "line"):  # too like other headings
        words.pop(word, None)
    near = get_close_matches(parsed(heading).words, words, 1, _MISSPELT)
    return words[near[0]] if near else None


def hinted_field(heading: str, fields: Sequence[str]) -> str | None:
    """The field that a word in an unknown heading points to. Only for a suggestion."""
    words = "demand" if is_demand(heading) else parsed(heading).words
    return next((f for f in fields if f in _HINTS and re.search(_HINTS[f], words)), None)


def is_remark(heading: str) -> bool:
    return bool(_REMARKS.fullmatch(plain(heading)))


def is_counter(heading: str) -> bool:
    """Whether this could head a column that numbers the rows."""
    return bool(_COUNTER.fullmatch(words_of(heading)))


def is_demand(heading: str) -> bool:
    return re.sub(r"^order | заказа$", "", parsed(heading).words) in _DEMAND


def beside_sum_word(name: str) -> str | None:
    """What a name such as "Total for Machining" holds besides the word for a sum, if it has one."""
    rest, count = _SUM.subn(" ", words_of(name[:_LONGEST_HEADING]), 1)
    return re.sub(r"^(for|of|по) ", "", rest.strip()) if count else None


def names_table(name: str, title: str) -> bool:
    """Whether a sheet or a file, such as "2. Участки", is named after one of a plant's tables."""
    return bool(re.fullmatch(rf"(\d+ )?({_TABLES.get(title, title)})( \d+)*", parsed(name).words))
