"""A small filled-in example of each model's tables, as sheets of rows under a header."""

from collections.abc import Sequence

SheetRows = Sequence[Sequence[str | int | float | None]]

_DEPARTMENTS: SheetRows = [
    ("Department", "Min", "Max"),
    ("Machining", 300, 700),
    ("Assembly", None, 450),
]

TEMPLATES: dict[str, dict[str, SheetRows]] = {
    "transport": {
        "Costs": [
            ("From", "Bath", "Derby", "Exeter", "Supply"),
            ("Leeds", 8, 6, 10, 50),
            ("York", 9, 12, None, 60),
            ("Hull", 14, 9, 16, 50),
            ("Demand", 45, 20, 60, None),
        ]
    },
    "tree": {
        "Tree": [
            ("Name", "Parent", "Min", "Max", "Profit"),
            ("Budget", None, None, 100, None),
            ("Online", "Budget", None, 60, None),
            ("Search", "Online", None, 40, 2.1),
            ("Social", "Online", None, 35, 1.7),
            ("Broadcast", "Budget", None, None, None),
            ("TV", "Broadcast", 10, 60, 1.4),
            ("Radio", "Broadcast", 5, 30, 1.1),
        ]
    },
    "profit": {
        "Departments": _DEPARTMENTS,
        "Sections": [
            ("Department", "Section", "Min", "Max"),
            ("Machining", "Lathes", None, 400),
            ("Machining", "Mills", None, 350),
            ("Assembly", "Welding", None, 250),
        ],
        "Work": [
            ("Department", "Section", "Order", "Min", "Max", "Profit"),
            ("Machining", "Lathes", "Pumps", None, 250, 17),
            ("Machining", "Lathes", "Valves", 50, 300, 8),
            ("Machining", "Mills", "Pumps", None, 200, 11),
            ("Assembly", "Welding", "Valves", None, 150, 4.5),
        ],
    },
    "income": {
        "Departments": _DEPARTMENTS,
        "Sections": [
            ("Department", "Section", "Min", "Max", "Cost"),
            ("Machining", "Lathes", None, 400, 18),
            ("Machining", "Mills", None, 350, 24),
            ("Assembly", "Welding", None, 250, 21.5),
        ],
        "Orders": [
            ("Order", "Min", "Max", "Income"),
            ("Pumps", None, 420, 35),
            ("Valves", 100, 380, 26),
        ],
        "Work": [
            ("Department", "Section", "Order", "Min", "Max"),
            ("Machining", "Lathes", "Pumps", None, 250),
            ("Machining", "Lathes", "Valves", None, 300),
            ("Machining", "Mills", "Pumps", None, 200),
            ("Assembly", "Welding", "Valves", None, 150),
        ],
    },
}
