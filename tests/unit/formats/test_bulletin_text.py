"""Bulletins as editors leave them."""

from seisledger.formats.event_xml.words import event_type
from seisledger.formats.text import decode_text


def test_a_stray_byte_spoils_no_other_accent():
    assert decode_text("Bondár, Kárník".encode() + b"\xff") == ("Bondár, Kárník\ufffd", True)
    assert decode_text("Bondár, Kárník".encode("cp1252")) == ("Bondár, Kárník", True)


def test_any_space_parts_the_words_of_a_type():
    assert event_type(" Nuclear\u00a0explosion\n") == "nuclear explosion"
