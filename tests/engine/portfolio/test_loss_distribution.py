"""The loss simulation against closed forms, and against a plain simulation written here."""

import numpy as np
import pytest
from creditstream.engine import Settings
from creditstream.engine.portfolio.copula import NO_SECTOR, Copula, Exposures
from creditstream.engine.portfolio.loss_distribution import simulate_loss
from scipy.stats import binom, norm
from support.events import bond, book_of, curve, rating

DAY = "2024-01-05"


def uniform(count, pd=0.02, swing=0.0):
    chance, loss = np.tile([pd, 1 - pd], (count, 1)), np.tile([1 / count, 0.0], (count, 1))
    swings = np.full((count, 1), swing / count)
    return Exposures(chance, loss, swings, np.arange(count), np.full(count, NO_SECTOR))


def one_factor(rho):
    return Copula(rho, rho, 0.15)


def vasicek(pd, rho, confidence):
    return norm.cdf((norm.ppf(pd) + rho**0.5 * norm.ppf(confidence)) / (1 - rho) ** 0.5)


@pytest.mark.parametrize(("rho", "confidence"), [(0.1, 0.99), (0.3, 0.999)])
def test_a_large_uniform_portfolio_approaches_vasiceks_loss(rho, confidence):
    errors = []
    for count in (50, 500, 50_000):
        sample = simulate_loss(
            uniform(count), one_factor(rho), confidence, 20_000, 200, 0
        ).defaults_only
        errors.append(abs(sample.risk(confidence)[0] / vasicek(0.02, rho, confidence) - 1))
    assert errors[0] > errors[1] > errors[2] and errors[2] < 0.003


def test_a_small_portfolio_matches_the_exact_mixture_within_its_stated_error():
    factor = np.linspace(-8, 8, 2001)
    chance = norm.cdf((norm.ppf(0.02) - 0.5 * factor) / 0.75**0.5)
    law = binom.pmf(np.arange(31)[:, None], 30, chance) @ norm.pdf(factor) * 0.008
    quantile = np.searchsorted(law.cumsum(), 0.99)
    shortfall = (quantile + law @ np.maximum(np.arange(31) - quantile, 0) / 0.01) / 30
    samples = [
        simulate_loss(uniform(30), one_factor(0.25), 0.99, 8000, 30, seed).total
        for seed in range(30)
    ]
    var, found = np.transpose([sample.risk(0.99) for sample in samples])
    stated = np.mean([sample.errors(0.99)[1] for sample in samples])
    assert np.median(var) == pytest.approx(quantile / 30)
    assert found.mean() == pytest.approx(shortfall, abs=3 * stated / 30**0.5)
    assert 0.7 < found.std() / stated < 1.4


def test_issuers_in_bulk_agree_with_issuers_by_name():
    rng = np.random.default_rng(0)
    chance = rng.dirichlet([2, 8, 80, 5], 600)
    sizes = np.sort(rng.lognormal(size=(600, 1)), axis=0)[::-1]
    family = np.arange(600) * 5 // 6
    exposures = Exposures(
        chance, sizes * [0.6, 0.05, 0, -0.03], 0.4 * sizes, family, family % 4 - 1
    )
    copula = Copula(0.2, 0.35, 0.3)
    named, bulk = (simulate_loss(exposures, copula, 0.99, 20_000, count, 0) for count in (600, 40))
    assert bulk.total.risk(0.99) == pytest.approx(named.total.risk(0.99), rel=0.02)
    assert bulk.defaults_only.risk(0.99) == pytest.approx(named.defaults_only.risk(0.99), rel=0.02)
    assert bulk.contribution[40:] == pytest.approx(named.contribution[40:], rel=0.3, abs=0.005)
    for run in (named, bulk):
        assert run.contribution.sum() == pytest.approx(run.total.risk(0.99)[1])
        mean = run.total.weight @ run.total.loss
        assert mean == pytest.approx((chance * exposures.loss).sum(), rel=0.02)


def test_the_stated_error_holds_for_many_issuers_that_share_a_pool_of_numbers():
    exposures = uniform(300, swing=0.6)._replace(sector=np.arange(300) % 5)
    runs = [
        simulate_loss(exposures, Copula(0.02, 0.1, 0.15), 0.99, 8000, 300, n) for n in range(30)
    ]
    stated = np.mean([run.total.errors(0.99)[1] for run in runs])
    assert 0.7 < np.std([run.tail.shortfall for run in runs]) / stated < 1.4


def test_recovery_is_random_and_falls_when_defaults_are_many_yet_keeps_its_mean():
    fixed, random = (
        simulate_loss(uniform(400, swing=swing), one_factor(0.2), 0.99, 20_000, 400, 0).total
        for swing in (0.0, 0.66)
    )
    severity = random.loss / np.maximum(fixed.loss, 1e-9)
    few, many = severity[(fixed.loss > 0) & (fixed.loss < 0.01)], severity[fixed.loss > 0.1]
    assert few.mean() < 0.9 < 1.1 < many.mean() and few.std() > 0.2
    assert random.weight @ random.loss == pytest.approx(0.02, rel=0.01)


def test_a_book_matches_a_brute_force_simulation_of_its_published_figures():
    """Sectors, a parent, a short position, migration and random recovery, as the manual has it."""
    rng, count, paths = np.random.default_rng(1), 24, 250_000
    grades = rng.choice(["A", "BBB", "BB", "B", "CCC"], count).tolist()
    faces = rng.lognormal(13.5, 0.6, count) * np.where(np.arange(count) == 5, -1, 1)
    family = np.array([0, 0, 0, *range(1, count - 2)])
    sectors = [(None, "Energy", "Energy", "Banks")[one % 4] for one in family + 1]
    settings = Settings(valuation={"quality": "posted", "sector_share": 0.4, "scenarios": 100_000})

    def held(grades, faces, maturity, sectors):
        events = curve(DAY)
        for number, (grade, face) in enumerate(zip(grades, faces, strict=True)):
            name = f"I{number}"
            events += [rating(DAY, grade, name, sector=sectors.get(number))]
            events += [bond(DAY, name, name, holding=face, maturity=maturity)]
        return events

    parents = [{"type": "issuer", "date": DAY, "issuer": f"I{n}", "parent": "I0"} for n in (1, 2)]
    events = held(grades, faces.tolist(), "2034-01-04", dict(enumerate(sectors)))
    book = book_of(*events, *parents, settings=settings)
    matrix, result = book.get("migration", "all"), book.get("portfolio", "main")
    shorter = book_of(*held(matrix.grades[:-1], [0] * 21, "2033-01-04", {}), settings=settings)
    ahead = np.array([shorter.get("bond", f"I{state}").dirty for state in range(21)])
    ahead *= book.get("curve", "UST").discount["1Y"]

    common, own = rng.standard_normal(paths), rng.standard_normal((2, count, paths))
    of_sector = {name: rng.standard_normal(paths) for name in ("Energy", "Banks")}
    losses, in_default = np.zeros((count, paths)), np.zeros(paths)
    for one in range(count):
        share = 0.8 * 0.4 if sectors[one] else 0.0
        systematic = 0.2**0.5 * common + share**0.5 * of_sector.get(sectors[one], 0.0)
        r, s, (noise, more) = (0.2 + share) ** 0.5, (0.8 - share) ** 0.5, own[:, family[one]]
        level = 0.15**0.5 * (s * systematic / r - r * noise) + 0.85**0.5 * more
        pd, state = book.get("issuer", f"I{one}").pd_now["1"], matrix.grades.index(grades[one])
        moves = np.array(matrix.transition[state][-2::-1])
        cuts = norm.ppf(pd + (1 - pd) * np.append(0, moves.cumsum()[:-1]) / moves.sum())
        outcome = np.searchsorted(cuts, systematic + s * noise)
        price = book.get("bond", f"I{one}")
        default = price.dirty - 40 - min(40, price.clean - 40) * (2 * norm.cdf(level) - 1)
        default = np.where(outcome == 0, default, 0.0) * faces[one] / 100
        migration = np.append(0, ahead[state] - ahead[::-1])[outcome] * faces[one] / 100
        losses[one], in_default = default + migration, in_default + default
    total = losses.sum(axis=0)

    def agrees(name, figure):
        batches = [figure(slice(k, None, 20)) for k in range(20)]
        error = np.hypot(result.se[name], np.std(batches, ddof=1) / 20**0.5)
        assert getattr(result, name) == pytest.approx(figure(slice(None)), abs=3 * error)
        assert error < 0.015 * getattr(result, name)

    def shortfall(loss):
        return loss[loss >= np.quantile(loss, 0.99)].mean()

    agrees("credit_var", lambda some: np.quantile(total[some], 0.99))
    agrees("default_var", lambda some: np.quantile(in_default[some], 0.99))
    agrees("expected_shortfall", lambda some: shortfall(total[some]))
    assert result.expected_loss == pytest.approx(total.mean(), abs=3 * total.std() / paths**0.5)
    in_tail = losses[:, total >= np.quantile(total, 0.99)].mean(axis=1)
    near = {"abs": 0.02 * result.expected_shortfall}
    for name in ("Energy", "Banks", None):
        part = in_tail[[sector == name for sector in sectors]].sum()
        assert result.by_sector[name or "unknown"].expected_shortfall == pytest.approx(part, **near)
    (parent,) = (one for one in result.contributions if one.issuer == "I0")
    assert parent.subsidiaries == ["I1", "I2"] and result.issuers == count - 2
    assert parent.expected_shortfall == pytest.approx(in_tail[:3].sum(), **near)
