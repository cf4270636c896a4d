"""Face amounts: their currency and unit, whether they are short, and what is doubtful."""

import contextlib
import re
import statistics

from ...engine.errors import InvalidEvent
from ...engine.events import Bond
from .columns import worded
from .contents import holds
from .currencies import currency_in, currency_named
from .names import flag
from .numbers import is_number
from .units import multiple_in, titled_multiple
from .values import Fields, Values

_SIDE = re.compile(r"long|short|buy|sell|[lsb]", re.I)
_ROUND = re.compile(r"[-\d.,' ]*\d[.,' ]?000([.,]0+)?")
_ABROAD = re.compile(r"(?!US|BB)[A-Z]{2}[A-Z0-9]{9}\d")
_FACTOR = re.compile(r"0?[.,]\d*[1-9]\d*")


class Faces:
    """``sides`` is the column that says long or short, if there is one."""

    def __init__(self, values: Values, role: str = "holding") -> None:
        self._values, self._role, self._column = values, role, values.layout.roles.get(role)
        table = values.table
        # Long and short may also be a duration's bucket.
        words = "side direction position l short payoff"
        named = worded(table, table.spare(values.layout.used), words)
        sides = [i for i in named if holds(table.sampled(i), _SIDE.fullmatch, 1)]
        self.sides = sides[:1] if self._column is not None else []
        self._headed = currency_in(values.heading(role))
        self._shorts, self._multiple = 0, self._find_multiple()

    def _find_multiple(self) -> int:
        """A broker counts bonds of 1,000 each, which only their market value shows."""
        values, roles, table = self._values, self._values.layout.roles, self._values.table
        worth = worded(table, worded(table, table.spare(()), "market mkt"), "value val")
        stated = multiple_in(values.heading(self._role)) or titled_multiple(table)
        if values.layout.native or stated or not (worth and roles.keys() >= {self._role, "clean"}):
            return 1
        # A dollar is about a thousand won.
        valued_in = currency_in(table.header.cells[worth[0]])
        held_in = table.sampled(roles["currency"]) if "currency" in roles else []
        if valued_in and {*map(currency_named, held_in), self._headed} - {valued_in, None}:
            return 1
        ratios, read = [], values.numbers.read
        for row in table.sample:
            with contextlib.suppress(InvalidEvent, ZeroDivisionError):
                cost = read("face", row.at(roles[self._role])) * read(
                    "clean", row.at(roles["clean"])
                )
                ratios.append(abs(100 * read("face", row.at(worth[0])) / cost))
        ratio = statistics.median(ratios or [1])
        multiple = next((n for n in (1000, 10**6) if 0.98 < ratio / n < 1.05), 1)
        if multiple > 1:
            name = table.header.cells[worth[0]]
            values.report.doubts.append(
                f"face amounts are times {multiple:,}, as {name} shows; to read them as written, "
                f"give {flag('ignore', name)}"
            )
        return multiple

    def complete(self, fields: Fields, cells: list[str]) -> None:
        role = self._role
        if self._column is None or not fields.get(role):
            return
        fields[role] *= self._multiple
        if role == "holding" and (currency := currency_in(cells[self._column]) or self._headed):
            fields.setdefault("currency", currency)
        if fields[role] > 0 and any(cells[i].lower().startswith("s") for i in self.sides):
            fields[role] *= -1
            self._shorts += 1

    def doubts(self, bonds: list[Bond], spare: list[int]) -> list[str]:
        table, layout, found = self._values.table, self._values.layout, []
        if self._shorts:
            name = table.header.cells[self.sides[0]]
            found.append(f"{self._shorts:,} face amounts are taken as negative, as {name} says")
        sized = worded(table, spare, "amount value weight units size shares mv exposure")
        sized = [i for i in spare if holds(table.sampled(i), _ROUND.fullmatch)] + sized
        sized = [index for index in sized if holds(table.sampled(index), is_number)]
        if self._column is None and "holding" not in self._values.constants and sized:
            advice = flag("holding", table.header.cells[sized[0]])
            found.append(f"gives no face amounts, so nothing is held; name them as in {advice}")
        if self._column is not None and not worded(table, [self._column], "current curr"):
            found += [
                f"{table.header.cells[i]} is below 1 for some bonds, and is not applied to faces"
                for i in worded(table, spare, "factor", "discount conversion risk")
                if any(map(_FACTOR.fullmatch, table.sampled(i)))
            ]
        faces = [abs(bond.holding) for bond in bonds if bond.holding]
        if faces and max(faces) < 100 and not layout.native:
            found.append(f"the largest face amount is {max(faces):g}; it is read as written")
        abroad = next((bond.bond for bond in bonds if _ABROAD.fullmatch(bond.bond)), None)
        if faces and abroad and not layout.native and not any(bond.currency for bond in bonds):
            found.append(
                f"names no currency, so {abroad} and the rest are taken to be in the book's; "
                "give --column currency=NAME or --column currency==CODE"
            )
        return found
