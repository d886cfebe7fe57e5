"""CCSDS Orbit Ephemeris and Parameter Messages in XML (505.0-B-3), with or without a namespace."""

import re
from xml.etree import ElementTree

from ground.errors import InputError
from ground.files.numbers import NumberReader
from ground.files.state_file import StateFile
from ground.files.tracks.ccsds import Block, gathered, note_manoeuvres


def parse(text: str) -> StateFile:
    if re.search(r"(?i)<!(DOCTYPE|ENTITY)", text):  # entities can swell a small file without bound
        raise InputError("the XML declares a document type, which no CCSDS message does; remove the declaration")
    try:
        root = ElementTree.fromstring(text.lstrip())
    except ElementTree.ParseError as error:
        raise InputError(f"it is not valid XML ({error}); it may have been cut short") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2].upper()

    blocks, read = [], NumberReader()
    for number, segment in enumerate(root.iter("SEGMENT"), start=1):
        block = Block(f"segment {number}")
        for entry in segment.iterfind("METADATA/*"):
            block.describe(entry.tag, entry.text or "", block.place)
        for row, vector in enumerate(segment.iter("STATEVECTOR"), start=1):
            place, parts = f"segment {number}, stateVector {row}", [part for part in vector if part.tag != "COMMENT"]
            values = {part.tag: ((part.text or "").strip(), part.get("units", "")) for part in parts}
            if len(values) < len(parts):
                raise InputError(f"{place}: an element stands twice; keep one")
            block.add_named(place, values, read)
        blocks.append(block)
    if not blocks:
        raise InputError("the XML has no segment")
    note_manoeuvres(len(root.findall(".//MANEUVERPARAMETERS")))
    return gathered(blocks)
