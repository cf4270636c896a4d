"""Which column plays which role, and what kind of event that makes a file."""

import re
from collections.abc import Mapping, Sequence

from ...engine.errors import CreditstreamError
from ...engine.events import EVENT_TYPES

ROLES = {role for model in EVENT_TYPES.values() for role in model.model_fields}
# Most specific first. A covariate has a rate's columns, so it needs --type.
_RECOGNISED = ("bond", "rating", "quote", "spread", "rate", "default")


def normalise(name: str) -> str:
    return re.sub(r"[\s_-]+", "_", name.strip()).lower()


def assign_roles(header: Sequence[str], overrides: Mapping[str, str]) -> dict[str, int]:
    """The position of each role's column."""
    names = [normalise(name) for name in header]
    # One set of flags serves several files, so a name that is absent here is passed over.
    wanted = {role: normalise(name) for role, name in overrides.items() if normalise(name) in names}
    roles = {}
    for role in sorted(ROLES):
        name = wanted.get(role, role)
        if role not in wanted and name in wanted.values():
            continue
        if names.count(name) > 1:
            raise CreditstreamError(f"has more than one column named {name!r}")
        if name in names:
            roles[role] = names.index(name)
    return roles


def recognise(roles: Mapping[str, int], header: Sequence[str], given: str | None) -> str:
    """The type of event that each row holds."""
    columns = ", ".join(filter(str.strip, header))[:300]
    if given:
        if missing := _required(given) - roles.keys():
            first = min(missing)
            raise CreditstreamError(
                f"has no column for {', '.join(sorted(missing))} among {columns}; "
                f"give --column {first}=NAME"
            )
        return given
    named = sum(1 for name in header if name.strip())
    for kind in _RECOGNISED:
        # A ratings file with a misnamed column must not pass for a list of defaults.
        unexplained = named > len(roles.keys() & EVENT_TYPES[kind].model_fields)
        ambiguous = kind == "default" and unexplained and "amount" not in roles
        if _required(kind) <= roles.keys() and not ambiguous:
            return kind
    raise CreditstreamError(
        f"the columns {columns} fit no kind of event; give --type and --column ROLE=NAME"
    )


def _required(kind: str) -> set[str]:
    return {name for name, field in EVENT_TYPES[kind].model_fields.items() if field.is_required()}
