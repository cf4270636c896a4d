"""Rows of holdings, each of which may give a bond's terms, its price and its ratings."""

import re
from collections import defaultdict

from ...engine.events import UNNAMED_AGENCY, Bond, Rating, parse_event
from ...engine.scale import notch_of
from .cells import seniority_of
from .columns import worded
from .contents import is_text, labels_in, share_of
from .faces import Faces
from .holdings import UnsupportedTerms, is_other_asset, is_other_instrument
from .names import listed
from .numbers import has_no_value
from .ratings import is_rating, middle_rating, ratings_in
from .roles import FIELDS
from .row_prices import RowPrices
from .row_rules import RowRules, unknown_issuer
from .values import PERPETUAL, Fields, Values

_OTHERS = "rows of instruments that are not bonds"
_DESCRIPTIONS = "description desc name security"
_JUNIOR = ("subordinated", "junior")


class BondRows(RowRules):
    def __init__(self, values: Values) -> None:
        super().__init__(values)
        self._terms = UnsupportedTerms(self.table)
        spare = [i for i in self.table.spare(self.layout.used) if is_text(self.table.sampled(i))]
        # "Options" and "Cash" can also be an issuer's industry, or how a coupon is paid.
        typed = worded(self.table, spare, "type class instrument asset product kind category")
        self._instruments = [
            index
            for index, counts in labels_in(values.rows(), spare).items()
            if 0 < share_of(counts, is_other_instrument) < 1
            and (index in typed or any(text.lower() in ("bond", "bonds") for text in counts))
            and index not in worded(self.table, spare, "coupon cpn payment interest")
        ]
        self._faces, self._prices = Faces(values), RowPrices(values)
        labels = [*spare, *(self.roles[role] for role in ("issuer",) if role in self.roles)]
        self._described = [] if self.layout.native else worded(self.table, labels, _DESCRIPTIONS)
        self.used = self._terms.columns | {*self._instruments, *self._faces.sides}
        self.used.update(self._prices.bases)
        self._rated = dict(self.layout.agencies)
        if "rating" in self.roles and not self._rated:
            self._rated = {self.roles["rating"]: UNNAMED_AGENCY}
        self._of_issuers = worded(self.table, [*self._rated], "issuer obligor")
        self._ratings: dict[tuple[object, str, str], list[Rating]] = defaultdict(list)
        self._others: set[str] = set()

    def reason_to_skip(self, cells: list[str]) -> str | None:
        undated = "maturity" in self.roles and has_no_value(cells[self.roles["maturity"]])
        if undated and is_other_asset(cells) and "perpetual" not in self._terms.features(cells):
            return "rows of cash and other assets"
        found = {cells[index] for index in self._instruments if is_other_instrument(cells[index])}
        self._others |= found
        return _OTHERS if found else None

    def take(self, fields: Fields, cells: list[str], line: int) -> None:
        price = self._prices.split_from(fields)
        sector = None if has_no_value(text := fields.pop("sector", "")) else text
        self._add_options(fields, cells)
        self._faces.complete(fields, cells)
        self._add_seniority(fields, cells)
        name = fields.get("issuer", "")
        if (
            "issuer" in self.roles
            and not self.layout.native
            and has_no_value(name)
            and name != "NA"
        ):
            fields["issuer"] = unknown_issuer(fields)
        self._add_rating(fields, cells, line)
        super().take(fields, cells, line)
        bond = self.report.events[-1]
        if not isinstance(bond, Bond) or bond.removed or bond.retracted:
            return
        self._prices.take(bond, price, cells, line)
        if bond.issuer:
            self.report.sectors |= {bond.issuer: sector} if sector else {}
            self._note_ratings(bond, cells, sector)

    def _add_seniority(self, fields: Fields, cells: list[str]) -> None:
        """With a coupon or a date in it, a name is the bond's own, and may give its rank."""
        for text in (cells[index] for index in self._described):
            if re.search(r"\d[.%/]", text) and (rank := seniority_of(text)) in _JUNIOR:
                fields.setdefault("seniority", rank)

    def _add_options(self, fields: Fields, cells: list[str]) -> None:
        features = self._terms.features(cells)
        for side, feature in (("call", "callable"), ("put", "putable")):
            date, price = fields.pop(f"{side}_date", None), fields.pop(f"{side}_price", None)
            if date and price:
                fields.setdefault(f"{side}s", [{"date": date, "price": price}])
            features += [feature] if date else []
            if f"{side}s" in fields:
                features = [name for name in features if name != feature]
        if "perpetual" in features and fields.get("maturity", PERPETUAL) == PERPETUAL:
            fields["perpetual"] = True
            features = [name for name in features if name != "perpetual"]
        if features:
            fields["features"] = ",".join([*features, fields.get("features", "")])

    def _add_rating(self, fields: Fields, cells: list[str], line: int) -> None:
        if "rating" in self.roles and self.roles["rating"] not in self._of_issuers:
            symbols = [fields.pop("rating", "")]
        else:
            symbols = [cells[index] for index in self._rated if index not in self._of_issuers]
            fields.pop("rating" if "rating" in self.roles else "", None)
        symbols = [symbol for text in symbols for symbol in ratings_in(text)]
        for symbol in symbols:
            if not (is_rating(symbol) or has_no_value(symbol)):
                self.values.leave_out("rating", line, f"{symbol!r:.60} is no long-term rating")
        if rating := middle_rating(symbols):
            fields["rating"] = rating

    def _note_ratings(self, bond: Bond, cells: list[str], sector: str | None) -> None:
        for index, agency in self._rated.items():
            speaks = index in self._of_issuers or bond.seniority in (None, "senior")
            if speaks and is_rating(symbol := cells[index]) and notch_of(symbol) is not None:
                given = {
                    "issuer": bond.issuer,
                    "agency": agency,
                    "sector": sector,
                    "rating": symbol,
                }
                rating = parse_event({"type": "rating", "date": bond.date} | given)
                if isinstance(rating, Rating):
                    self._ratings[bond.date, rating.issuer, agency].append(rating)

    def finish(self) -> None:
        report, choice = self.report, self.request.ratings
        agreed = [
            found[0]
            for found in self._ratings.values()
            if len({notch_of(each.rating) for each in found}) == 1
        ]
        if choice == "issuer" or (self._of_issuers and len(self._of_issuers) == len(self._rated)):
            for rating in agreed:
                report.add(rating, self.table.sample[0].line)
        elif not (choice or self.request.type or self.layout.native):
            report.implied = agreed
        if self._others:
            count = report.skipped[_OTHERS]
            report.doubts.append(f"{count:,} rows left out: {listed(sorted(self._others))}")
        self._prices.finish()
        self._say_what_was_assumed()

    def _say_what_was_assumed(self) -> None:
        report, given = self.report, self.roles.keys() | self.values.constants.keys()
        absent = sorted({"frequency", "day_count"} - given)
        assumed = [f"{role} {FIELDS['bond'][role].default} assumed" for role in absent]
        report.remarks += assumed
        bonds = [event for event in report.events if isinstance(event, Bond)]
        foreign = any(bond.currency not in (None, "USD") for bond in bonds)
        if "frequency" in absent and (foreign or not self.layout.native):
            advice = "give --column frequency==1 if coupons are annual"
            report.doubts.append(f"{' and '.join(assumed)}; {advice}")
        elif "frequency" in self.roles:
            blank = sum("frequency" not in bond.model_fields_set for bond in bonds)
            report.doubts += [f"{blank:,} bonds give no frequency, so 2 is assumed"] * bool(blank)
        if "issuer" not in given:
            report.remarks.append("no issuer, so default-free")
        report.doubts += self._faces.doubts(bonds, self.table.spare(self.layout.used | self.used))
