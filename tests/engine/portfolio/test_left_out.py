from creditstream.engine import Settings
from support.events import bond, book_of, curve, position, rating

DAY, NEXT = "2024-01-05", "2024-01-08"
QUICK = Settings(valuation={"scenarios": 1000})
VALUED = [*curve(DAY), rating(DAY, "BBB"), bond(DAY, holding=1e8)]


def alerts(results):
    return [one for one in results if one.kind == "alert" and one.rule == "holdings_left_out"]


def test_each_holding_with_no_value_is_listed_with_its_face_and_its_reason():
    book = book_of(
        *VALUED,
        bond(DAY, "U", "NOBODY", holding=-5e7),
        bond(DAY, "E", None, currency="EUR", holding=2e6),
        position(DAY, 3e6, "no terms"),
        *(bond(DAY, "gone"), position(DAY, 1e6, "gone"), bond(NEXT, "gone", removed=True)),
        settings=QUICK,
    )
    result = book.get("portfolio", "main")
    assert (result.status, result.left_out, result.left_out_face) == ("partial", 4, 5.6e7)
    assert [(one.bond, one.face, one.reason) for one in result.left_out_holdings] == [
        ("U", -5e7, "unrated"),
        ("no terms", 3e6, "no_terms"),
        ("E", 2e6, "no_curve"),
        ("gone", 1e6, "no_terms"),
    ]
    (alert,) = alerts(book.results())
    assert alert.subject == "main" and "EUR 2,000,000 and USD 54,000,000" in alert.message


def test_only_a_material_holding_raises_the_alert_which_goes_once_it_is_valued():
    book = book_of(*VALUED, bond(DAY, "U", "NOBODY", holding=9e5), settings=QUICK)
    assert not alerts(book.results())
    (raised,) = alerts(book.apply([position(DAY, 5e7, "U", portfolio="fund")]))
    assert (raised.subject, raised.severity, raised.amount) == ("fund", "warning", 5e7)
    assert not alerts(book.apply(curve(NEXT)))
    price = {"type": "price", "date": NEXT, "bond": "U", "clean": 90}
    (gone,) = alerts(book.apply([price]))
    assert (gone.key, gone.retracted) == (raised.key, True)
    (again,) = alerts(book.apply([price | {"retracted": True}]))
    assert again == raised


def test_a_portfolio_of_positions_that_await_their_bonds_has_a_result():
    book = book_of(position(DAY, 5e6, portfolio="fund"), settings=QUICK)
    result = book.get("portfolio", "fund")
    assert (result.status, result.left_out_face, str(result.as_of)) == ("no_values", 5e6, DAY)
    assert not alerts(book.results()) and alerts(book.apply(curve(DAY)))
    (gone,) = alerts(book.apply(VALUED))
    assert gone.retracted and book.get("portfolio", "fund").status == "ok"
