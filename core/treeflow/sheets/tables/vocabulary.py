"""The everyday words for columns and tables, in English and Russian. Earlier words win."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from functools import lru_cache
from typing import NamedTuple

_MIN = """lower, min, minimum, at least, floor, lb, committed, commitment, мин, минимум, минимально,
    минимальный, минимальная, минимальное, нижняя, нижний, не менее, не меньше, обязательный"""
_MAX = """upper, max, maximum, at most, capacity, cap, limit, ceiling, ub, available, availability,
    supply, макс, максимум, максимально, максимальный, максимальная, максимальное, верхняя, верхний,
    не более, не больше, мощность, лимит, предел, ограничение, пропускная способность, вместимость,
    фонд времени, фонд рабочего времени, запас, запасы"""
_COST = """cost, expense, freight, cost price, purchase price, затраты, себестоимость, издержки,
    расходы, стоимость, тариф"""
_PROFIT = """profit, margin, contribution margin, contribution, gain, прибыль, маржа,
    маржинальный доход, рентабельность"""
# A price comes before a revenue, which beside it would be the whole order's.
_INCOME = """income, selling price, sale price, sales price, retail price, цена продажи,
    цена реализации, отпускная цена"""
_REVENUE = "revenue, доход, выручка"
_GOODS = """item, sku, commodity, part, продукт, продукция, продукции, изделие, изделия, товар,
    номенклатура, деталь"""
_WORDS = {
    "node": """node, id, child, name, item, element, узел, узла, вершина, элемент, наименование,
        название""",
    "parent": """parent, parent node, reports to, belongs to, part of, родитель, родительский узел,
        родительский элемент, предок, входит в, вышестоящий""",
    "depth": "depth, level, wbs, outline, уровень, глубина",
    "product": f"product, {_GOODS}, order, заказ",
    "department": "department, dept, shop, workshop, division, цех, цеха, подразделение, отдел",
    "section": """section, work centre, work center, workcenter, workstation, line, station,
        machine, участок, участка, производственный участок, рабочий центр, линия""",
    "order": f"order, work order, customer order, заказ, заказа, job, product, {_GOODS}",
    "lower": _MIN,
    "upper": _MAX,
    "min": _MIN,
    "max": _MAX,
    "cost": _COST,
    "profit": _PROFIT,
    "income": f"{_INCOME}, price, цена, {_REVENUE}",
    "volume": "volume, flow, объем, поток",
    "flow": "flow, volume, поток, объем",
}
_RANKS = {
    field: {" ".join(word.split()): rank for rank, word in enumerate(words.split(","))}
    for field, words in _WORDS.items()
}
# Of an order, this is the most that can be made. Elsewhere it could be either bound.
_DEMAND = re.compile(
    "demands?|quantity|qty|volume|ordered|require(d|ments?)|need(s|ed)?|спрос|потребност[ьи]|"
    "количество|кол во|объем"
)
_BESIDE_DEMAND = re.compile(
    "^(order|qty|quantity|amount|units|hours|daily|weekly|monthly) | заказа$"
)
_HINTS = {
    **dict.fromkeys(("lower", "min"), r"\b(min|мин)"),
    **dict.fromkeys(("upper", "max"), r"\b(max|макс|cap\b|capacity|limit|лимит|мощност)"),
    **dict.fromkeys(("profit", "income"), r"yield|return|\broi\b|score|profit|доходн|оценка|балл"),
    "product": r"^to$|destination|customer|получатель|потребитель",
}
# With these a heading is about something else than the flow, or than one unit of it.
_NO_HINT = re.compile(
    r"\b(total|fixed|lead|time|days|age|risk|credit|discount|price|temp\w*|speed|defects?|last|"
    r"previous|prior|всего|итого)\b"
)
_TABLES = {
    "departments": "departments?|depts?|shops?|workshops?|цех[аи]?|подразделения|отделы",
    "sections": "sections?|work cent(re|er)s|участки|участок",
    "orders": "orders?|заказы?",
    "work": "works?|jobs|работ[аы]",
}
BOUNDS = {"lower": "lower", "min": "lower", "upper": "upper", "max": "upper"}  # their sides
EVERYDAY = {"lower": "min", "upper": "max"}
YES = {"x", "х", "×", "✓", "✔", "yes", "y", "true", "да", "open"}
NO = {"no", "n", "false", "нет", "closed"}
MONEY = ("cost", "profit", "income")

# Words that may stand beside a field's own without changing its meaning.
_BESIDE_NAMES = "name|id|no|number|code|ref|наименование|название|номер|код|вид"
_BESIDE_BOUNDS = (
    "bound|limit|capacity|volume|load|workload|flow|amount|quantity|qty|output|weight|share|"
    "hours?|hrs|units?|часов|allocation|exposure|allowed|required|order|demand|work|production|работ|"
    "производства|производственная|выпуска|граница|предел|мощность|объем|загрузка|количество|"
    "кол во|выпуск|доля|заказа"
)
_BESIDE_MONEY = (
    "unit|each|hourly|variable|net|gross|production|operating|shipping|transport|transportation|"
    "delivery|handling|marginal|materials?|labou?r|packaging|processing|manufacturing|"
    "(?:с )?единицы|ед|часа|удельная|удельные|переменные"
)
_BARE_UNIT = re.compile(r"(?<=\s)(?:pcs|kg|tonnes|tons|usd|eur|gbp|шт|кг|тонн|руб)\b")
_CAMEL = re.compile(r"(?<=[a-zа-я]{2})(?=[A-ZА-Я])")
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]|,(.*)|([%$€£₽])\s*$")
_PER = re.compile(r"(?:\s(?:per|на|за|в)\s|/)(.+)")
_PERIOD = re.compile(r"hour|shift|day|week|month|quarter|year|час|смен|де?н|сут|нед|мес|кварт|год")
_NOT_PER_UNIT = re.compile("total|fixed|set ?up|всего|итого|постоянн")
_REMARKS = re.compile(r"notes?|comments?|remarks?|примечани[ея]|комментари[йи]|#.*")
_COUNTER = re.compile(r"(no?|nr|row|index|номер)( п п)?|п п")
_SUM = re.compile(
    r"\b(?:(?:grand |sub ?)?totals?|sum|(?:общий |промежуточный )?итог[ои]?|подытог|всего|сумма)\b"
    r"|^(?:all|overall|altogether|together|average|mean|среднее|все|σ)$"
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
    text = plain(_CAMEL.sub(" ", heading[:_LONGEST_HEADING]).replace("_", " "))
    unit = " ".join("".join(parts).strip() for parts in _BRACKETS.findall(text))
    text = _BRACKETS.sub(" ", text)
    per = _PER.search(text)
    text = text[: per.start()] if per else text
    unit = unit or " ".join(_BARE_UNIT.findall(text))
    return Heading(words_of(_BARE_UNIT.sub("", text)), unit, per[1] if per else "")


def rank(heading: str, field: str, of_orders: bool = False) -> int | None:
    """How well a heading names a field: the less the better. None if it does not."""
    if plain(heading) == field:
        return -1
    words, unit, per = parsed(heading)
    ranks = _RANKS.get(field, {field: 0})
    if field in BOUNDS:
        beside, fits = _BESIDE_BOUNDS, not per or bool(_PERIOD.match(per))  # not "max per order"
    elif field in MONEY:
        beside, fits = _BESIDE_MONEY, not _NOT_PER_UNIT.search(unit)
    else:
        beside, fits = _BESIDE_NAMES, not per
    if not fits:
        return None
    core = " ".join(re.sub(rf"\b({beside})\b", "", words).split())
    for spelling in (words, core, re.sub(r"(?<=\w{4})s$", "", core)):  # but "Caps" are goods
        if spelling in ranks:
            return ranks[spelling]
    return len(ranks) if of_orders and field == "max" and is_demand(heading) else None


def misspelt_field(heading: str, fields: Iterable[str]) -> str | None:
    """The field with a word that this heading misses by a letter or so."""
    words = {word: field for field in fields for word in _RANKS.get(field, [field])}
    for word in (
        "depth",
        "level",
        "child",
        "name",
        "item",
        "line",
        "part",
        "cap",
    ):  # too like other headings
        words.pop(word, None)
    near = get_close_matches(parsed(heading).words, words, 1, _MISSPELT)
    return words[near[0]] if near else None


def hinted_field(heading: str, fields: Sequence[str]) -> str | None:
    """The field that a word in an unknown heading points to. Only for a suggestion."""
    if _NO_HINT.search(words := words_of(heading)):
        return None
    return next((f for f in fields if f in _HINTS and re.search(_HINTS[f], words)), None)


def may_be_paid(heading: str, limits: Iterable[str]) -> bool:
    """A price or a rate is likely a cost, if the root has a min and no max among the `limits`."""
    sides = {word.endswith("min") for word in map(plain, limits) if word.startswith("root")}
    is_money = re.search(r"\b(price|rate|wage|fee|tariff|cost)s?\b", words := words_of(heading))
    return sides == {True} and bool(is_money) and not _NOT_PER_UNIT.search(words)


def is_remark(heading: str) -> bool:
    return bool(_REMARKS.fullmatch(plain(heading)))


def is_counter(heading: str) -> bool:
    """Whether this could head a column that numbers the rows."""
    return bool(_COUNTER.fullmatch(words_of(heading)))


def is_demand(heading: str) -> bool:
    return bool(_DEMAND.fullmatch(_BESIDE_DEMAND.sub("", parsed(heading).words)))


def is_bare_price(heading: str) -> bool:
    """A price may be paid or earned."""
    words = parsed(heading).words
    return bool(re.search("price|цена", words)) and not re.search(
        "s[ae]l|retail|прод|реал|отп", words
    )


def bound_named(heading: str, owner: str, earns: bool) -> str | None:
    """The side that a heading such as "Sector cap" gives to its owner.

    A demand must be met where costs are minimised, and is the most to sell where the plan `earns`.
    """
    words = words_of(heading)
    for word in parsed(owner).words.split():
        words = re.sub(rf"\b(per |by |of )?{re.escape(word.removesuffix('s'))}s?\b", "", words)
    for text in heading, words:
        for side in "lower", "upper":
            if rank(text, side) is not None:
                return side
    if not is_demand(heading) and not is_demand(words):
        return None
    return "upper" if earns and not re.search("requir|need", words) else "lower"


def beside_sum_word(name: str) -> str | None:
    """What a name such as "Total for Machining" holds besides the word for a sum, if it has one."""
    rest, count = _SUM.subn(" ", words_of(name[:_LONGEST_HEADING]), 1)
    return re.sub(r"^(for|of|по) ", "", rest.strip()) if count else None


def names_table(name: str, title: str) -> bool:
    """Whether a sheet or a file, such as "2. Участки", is named after one of a plant's tables."""
    return bool(re.fullmatch(rf"(\d+ )?({_TABLES.get(title, title)})( \d+)*", parsed(name).words))
