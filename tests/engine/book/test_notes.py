"""Acknowledgements and lists are kept with a book, and change nothing else in it."""

import itertools
import json

import pandas as pd
from creditstream.adapters.files.reader import read_events
from creditstream.engine import Book, Settings, parse_event
from creditstream.engine.book.result_history import result_history
from creditstream.engine.core.store import MemoryStore
from creditstream.engine.frames import parsed_events
from support.events import rating

RATINGS = [rating("2020-01-10", "A"), rating("2020-03-05", "BBB")]
SEEN = {"type": "acknowledgement", "date": "2024-05-01", "alert": "k", "note": "=1+1", "by": "AB"}
LISTED = {"type": "list_entry", "date": "2024-05-01", "list": "Autos", "issuer": "Other"}


def test_notes_change_no_result_and_no_date_and_outlast_a_restart():
    store, settings = MemoryStore(), Settings(limits={"issuers": 1})
    book, plain = Book(settings, _store=store), Book(settings)
    assert book.apply([LISTED]) == [] and book.date is None
    assert book.apply(RATINGS) == plain.apply(RATINGS)
    assert book.apply([SEEN]) == []
    undone = [RATINGS[1] | {"retracted": True}]
    assert book.apply(undone) == plain.apply(undone)

    again = Book(settings, _store=store)
    assert (again.date, again.results()) == (plain.date, plain.results())
    assert again._facts.notes.acknowledged() == {"k": parse_event(SEEN)}
    assert again._facts.notes.lists() == {"Autos": ["Other"]}
    with_notes = result_history([*RATINGS, SEEN], "issuer", "ACME", points=3)
    assert with_notes == result_history(RATINGS, "issuer", "ACME", points=3)


def test_the_latest_note_stands_in_any_order():
    events = [LISTED, LISTED | {"date": "2024-06-02", "removed": True}, LISTED | {"issuer": "B"}]
    for order in itertools.permutations(events):
        book = Book()
        book.apply(order)
        assert book._facts.notes.lists() == {"Autos": ["B"]}
    for number, removed in enumerate([None, True, None]):
        book.apply([SEEN | {"id": f"click {number}", "removed": removed}])
        assert ("k" in book._facts.notes.acknowledged()) == (not removed)


def test_a_column_of_notes_in_a_table_is_still_only_a_column(tmp_path):
    table = pd.DataFrame([one | {"note": "checked", "list": "x"} for one in RATINGS])
    table.to_csv(tmp_path / "ratings.csv", index=False)
    wanted = parsed_events(RATINGS)
    assert parsed_events(table) == read_events(tmp_path / "ratings.csv").events == wanted

    (tmp_path / "export.jsonl").write_text("\n".join(map(json.dumps, [*RATINGS, SEEN, LISTED])))
    assert read_events(tmp_path / "export.jsonl").events == parsed_events([*RATINGS, SEEN, LISTED])
