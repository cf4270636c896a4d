"""Downgrade forecasts and their alerts in a book, and the ``issuer`` result that shows them."""

from collections.abc import Sequence
from typing import Any

from ..core.derived_spreads import DERIVED_SPREAD
from ..core.part import Changes, Context, Part, Step
from ..core.periodic import StoredTracker
from ..dates import period_of
from ..ratings.issuer_quality import unrated_fields
from ..ratings.part import RatingsPart, retracted_issuers
from ..results import IssuerResult, Result
from ..signals.tracker import EVENT_TYPES
from .appraisal import Appraisal, appraise
from .report import issuer_fields
from .tracker import WarningTracker


class EarlyWarningPart(Part):
    """It reads the rating model month by month, so it follows that part's timeline."""

    name = "early_warning"
    version = 5
    kinds = ("issuer",)
    event_types = ("rating", "default", *EVENT_TYPES)
    derived_types = (DERIVED_SPREAD,)
    sections = ("surveillance",)
    needs = (RatingsPart,)

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        ratings = self._ratings = context.part(RatingsPart)
        self.tracker = WarningTracker(context.settings, ratings.tracker)
        self._timeline = ratings.timeline
        types = (*self.event_types, *self.derived_types)
        self._timeline.follow(StoredTracker(self.tracker, context, types))
        self._prepared: dict[str, tuple[dict[str, Any], Appraisal]] = {}
        #: That of the issuer being read, and of any prepared with it, for parts that add to it.
        self.appraisal: Appraisal | None = None
        self._stale_note: str | None = None

    def advance(self, step: Step) -> Changes:
        self._prepared, self.appraisal = {}, None
        self._timeline.advance_follower(step.new_facts, period_of(step.now))
        changed = self.tracker.take_changes()
        if self._stale_note != self._ratings.stale_note:
            changed, self._stale_note = self.tracker.signals.issuers, self._ratings.stale_note
        return {"issuer": [*changed, *retracted_issuers(step.new_facts)]}

    def prepare(self, kind: str, keys: Sequence[str]) -> None:
        self._prepared = self._read(keys)

    def can_undo(self, step: Step) -> bool:
        return True

    def get(self, kind: str, key: str) -> Result | None:
        found = self._prepared.pop(key, None) or self._read([key]).get(key)
        fields, self.appraisal = found or (None, None)
        added = self.context.additions(kind, key)
        identity = self.context.facts.names.identity
        date = added.get("spreads_as_of") or identity.profiles.get(key, {}).get("date")
        if date and not fields:
            fields = unrated_fields(self._ratings.tracker.spec, date.toordinal())
            fields |= {"key": key, "downgrade": {}}
        if fields and (known := identity.described(key)):
            fields = fields | known | {"sector": fields["sector"] or known.get("sector")}
        if fields and "as_of" in added:
            added["as_of"] = max(added["as_of"], fields["as_of"])
        return IssuerResult.model_validate(fields | added) if fields else None

    def _read(self, keys: Sequence[str]) -> dict[str, tuple[dict[str, Any], Appraisal]]:
        if not (appraisal := appraise(self.tracker, keys)):
            return {}
        found = issuer_fields(self.tracker, appraisal, self._stale_note)
        return {key: (fields, appraisal) for key, fields in found.items()}
