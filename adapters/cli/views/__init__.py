"""The view of each kind of result."""

from . import correlation, defaults, issuer, notices, population, rates, ratings, valuation

VIEWS = {
    kind: view
    for module in (correlation, defaults, issuer, notices, population, rates, ratings, valuation)
    for kind, view in module.VIEWS.items()
}
