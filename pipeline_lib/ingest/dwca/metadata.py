"""The archive's two XML files: how its tables are laid out, and whom to credit."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from pipeline_lib.errors import InputError
from pipeline_lib.ingest.adapters.package import File
from pipeline_lib.ingest.sheets.options import ReadOptions
from pipeline_lib.ingest.sheets.text import decode, shown

MAX_XML_DEPTH = 100
MAX_XML_ELEMENTS = 500_000
MAX_CREDIT_LETTERS = 2000
LINK = "coreid"
"""The name given to the column that joins a row to the core."""

_DECLARED_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding=["']([\w.-]+)""")
_DOWNLOAD_AGAIN = "Download the archive again, or correct the file."


@dataclass(frozen=True)
class DataFile:
    """A core or an extension, with the defaults of the Darwin Core text guide."""

    row_type: str
    locations: list[str]
    encoding: str
    separator: str
    quote: str
    header_lines: int
    indices: Mapping[str, int]
    """By the term's short name."""
    defaults: Mapping[str, str]


def parse_xml(file: File) -> Element:
    """Tags lose their prefix and capitals. Without a DOCTYPE, no entity can be defined."""
    declared = _DECLARED_ENCODING.match(file.content)
    encoding = known_encoding(declared[1].decode(), file.label) if declared else None
    text, _ = decode(file.content, file.label, encoding)
    parser, tree = expat.ParserCreate(), TreeBuilder()
    depth = n_elements = 0

    def refuse(cause: str, remedy: str = _DOWNLOAD_AGAIN) -> None:
        raise InputError(cause, remedy, file.label, parser.CurrentLineNumber)

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth, n_elements
        depth, n_elements = depth + 1, n_elements + 1
        if depth > MAX_XML_DEPTH:
            refuse(f"is nested more than {MAX_XML_DEPTH} deep, which is past the limit.")
        if n_elements > MAX_XML_ELEMENTS:
            refuse(f"has more than {MAX_XML_ELEMENTS:,} elements, which is past the limit.")
        tree.start(short_name(tag).lower(), attributes)

    def end(tag: str) -> None:
        nonlocal depth
        depth -= 1
        tree.end(short_name(tag).lower())

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = tree.data
    parser.StartDoctypeDeclHandler = lambda *_: refuse(
        "has a DOCTYPE, which could load other files and is never read.", "Remove the DOCTYPE."
    )
    try:
        parser.Parse(text.lstrip(), True)
    except expat.ExpatError as error:
        refuse(f"is not valid XML ({error}).")
    return tree.close()


def known_encoding(name: str, file: str) -> str | None:
    try:
        return ReadOptions(encoding=name).encoding
    except ValueError:
        cause = f"is said to have the encoding {shown(name)}, which is not known."
        raise InputError(cause, "Correct that name in the archive's XML.", file) from None


def short_name(term: str) -> str:
    """`eventID`, from its address or from `dwc:eventID`."""
    return re.split(r"[/#:]", term.strip())[-1]


def layouts(archive: Element, file: str) -> list[DataFile]:
    """The core, and then the extensions."""
    cores = archive.findall("core")
    if len(cores) != 1:
        raise InputError(f"describes {len(cores)} cores, not one.", _DOWNLOAD_AGAIN, file)
    return [_layout(table, file) for table in (*cores, *archive.findall("extension"))]


def _layout(table: Element, file: str) -> DataFile:
    def whole_number(text: str) -> int:
        if not re.fullmatch(r"\s*[0-9]{1,4}\s*", text):
            raise InputError(f"has {shown(text)} for an index or a count.", _DOWNLOAD_AGAIN, file)
        return int(text)

    def mark(name: str, default: str) -> str:
        return table.get(name, default).replace("\\t", "\t").replace("\\'", "'").replace('\\"', '"')

    indices: dict[str, int] = {}
    defaults: dict[str, str] = {}
    for field in table:
        term = LINK if field.tag in ("id", "coreid") else short_name(field.get("term", ""))
        if term and (index := field.get("index")):
            indices.setdefault(term, whole_number(index))
        if term and (default := field.get("default")):
            defaults.setdefault(term, default)
    separator, quote = mark("fieldsTerminatedBy", ","), mark("fieldsEnclosedBy", '"')
    marks = separator + quote
    if len(separator) != 1 or len(quote) > 1 or quote == separator or set(marks) & set("\r\n"):
        cause = f"separates fields by {shown(separator)} and encloses them by {shown(quote)}."
        raise InputError(cause, "Give one character for each, or none for the second.", file)
    return DataFile(
        table.get("rowType", "").strip(),
        [location.text or "" for location in table.iterfind("files/location")],
        table.get("encoding") or "utf-8",
        separator,
        quote,
        whole_number(table.get("ignoreHeaderLines") or "0"),
        indices,
        defaults,
    )


def credit(eml: Element) -> str | None:
    """The citation that the publisher asks for, or else the title, and the licence."""

    def text(*paths: str) -> str:
        found = (each for path in paths for each in eml.iterfind(path))
        spelled = (" ".join("".join(each.itertext()).split()) for each in found)
        return next(filter(None, spelled), "")[:MAX_CREDIT_LETTERS].rstrip(".")

    citation = text("additionalmetadata/metadata/gbif/citation", "dataset/title")
    licence = text("dataset/intellectualrights", "dataset/licensed/licensename")
    link = eml.find("dataset/intellectualrights//ulink[@url]")
    if licence and link is not None:
        licence += f" ({link.get('url', '')[:MAX_CREDIT_LETTERS]})"
    sentences = [citation, licence and f"Licence: {licence}"]
    return " ".join(f"{sentence}." for sentence in sentences if sentence) or None
