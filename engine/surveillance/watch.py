"""The rating model, the downgrade forecaster and the alert rules, stepped together."""

from collections.abc import Iterable
from typing import Any

from ..dates import period_start
from ..events import Event
from ..results import Alert, IssuerResult
from ..scale import LOWEST_INVESTMENT_GRADE
from ..settings import Settings
from ..snapshot import Snapshot
from ..trackers.downgrades import DowngradeTracker
from ..trackers.postings import Postings
from ..trackers.ratings import RatingTracker
from .actions import alerts_for
from .conditions import ISSUER_RULES, Conditions
from .findings import Findings
from .waves import Waves

_OURS = "watch_"
_WORTH_EXPLAINING = 0.1  # about the risk of an average rating


class Watch:
    """A ``Periodic`` tracker. A live book and a backtest both run this."""

    def __init__(self, settings: Settings) -> None:
        self.ratings = RatingTracker(settings.ratings)
        self.downgrades = DowngradeTracker(settings, self.ratings)
        self._conditions = Conditions(settings.surveillance)
        self._waves = Waves(settings.surveillance)
        self._all_changed = False

    def open(self, period: int, snapshot: Snapshot | None) -> None:
        theirs = ours = None
        if snapshot:
            data, arrays = snapshot
            mine = {name for name in arrays if name.startswith(_OURS)}
            theirs = Snapshot(data["ratings"], {n: arrays[n] for n in arrays if n not in mine})
            ours = Snapshot(data["watch"], {n.removeprefix(_OURS): arrays[n] for n in mine})
        self.ratings.open(period, theirs)
        self.downgrades.open(period, ours)
        self._conditions.open(ours and ours.arrays)
        self._waves.open(ours and ours.data["waves"])
        self._all_changed = True

    def save(self) -> Snapshot:
        theirs, ours = self.ratings.save(), self.downgrades.save()
        data = {"ratings": theirs.data, "watch": ours.data | {"waves": self._waves.save()}}
        arrays = ours.arrays | self._conditions.save()
        return Snapshot(data, theirs.arrays | {_OURS + name: one for name, one in arrays.items()})

    def update(self, events: Iterable[Event]) -> dict[str, list[Alert]]:
        self.ratings.update(events)
        actions = self.ratings.take_actions()
        alerts = {issuer: [*alerts_for(actions[issuer])] for issuer in actions}
        if actions:
            assessed, climate = self.downgrades.update(actions), self.downgrades.forecaster.climate
            for turn in self._conditions.update(assessed, self.downgrades.records):
                issuer, date, postings, _ = assessed.cases[turn.row]
                dossier = assessed.dossier(turn.row)
                findings = Findings(issuer, dossier, postings, turn.usual_pd, climate)
                alerts[issuer].append(findings.alert(turn.rule, date, turn.since))
        return alerts

    def close(self) -> list[Alert]:
        """The alerts are dated the first of the next month, when the last is known in full."""
        self.ratings.close()
        self.downgrades.close()
        self._all_changed = True
        records, date = self.downgrades.records, period_start(self.downgrades.period)
        alerts = self._waves.close(records, date)
        for turn in self._conditions.close(records, date):
            findings = self._findings(records.issuers.names[turn.row], turn.usual_pd)
            alerts.append(findings.alert(turn.rule, date, turn.since))
        return alerts

    def take_changes(self) -> tuple[list[str], list[str]]:
        """The pools and the issuers that have changed since the last call."""
        pools, issuers = self.ratings.take_changes()
        everyone, self._all_changed = self._all_changed, False
        return pools, self.ratings.issuers() if everyone else issuers

    def issuer_result(self, issuer: str) -> IssuerResult | None:
        fields = self.ratings.issuer_fields(issuer)
        return IssuerResult(**fields | self._warnings(issuer, fields)) if fields else None

    def _warnings(self, issuer: str, fields: dict[str, Any]) -> dict[str, Any]:
        standing = self._conditions.standing(issuer, self.downgrades.records)
        flags = [rule for rule, day in zip(ISSUER_RULES, standing.raised, strict=True) if day]
        findings = self._findings(issuer, standing.usual_pd)
        risks = {agency: record.risk for agency, record in findings.records.items()}
        fallen = {
            agency: record.fallen
            for agency, record in findings.records.items()
            if record.notch <= LOWEST_INVESTMENT_GRADE
        }
        reasons = []
        if flags or max(risks.values(), default=0) >= _WORTH_EXPLAINING:
            likeliest = findings.of("downgrade_risk")
            reasons = [likeliest.sentence, *findings.why(likeliest.agency or "")]
            reasons += [findings.of(rule).sentence for rule in flags if rule != "downgrade_risk"]
        return {
            "as_of": max(fields["as_of"], period_start(self.downgrades.period)),
            "downgrade": {agency: risks.get(agency) for agency in fields["ratings"]},
            "fallen_angel": {agency: fallen.get(agency) for agency in fields["ratings"]},
            "flags": flags,
            "reasons": reasons,
        }

    def _findings(self, issuer: str, usual_pd: float) -> Findings:
        postings = self.ratings.postings(issuer) or Postings()
        dossier = self.downgrades.dossier(issuer)
        return Findings(issuer, dossier, postings, usual_pd, self.downgrades.forecaster.climate)
