"""What a file is, by its name and by its first bytes."""

import re
import zipfile
from pathlib import PurePath
from typing import IO

from dashboard.language.reading import UnreadableFile

ZIPPED = (".docx", ".pptx", ".xlsx", ".ods")
# Formats that are not read, and how to get one that is.
OLD = {
    ".doc": "is in Word's old format. Save it as .docx, and upload that.",
    ".ppt": "is in PowerPoint's old format. Save it as .pptx, and upload that.",
    ".rtf": "is in Rich Text Format. Save it as .docx, and upload that.",
    ".odt": "is an OpenDocument text. Save it as .docx, and upload that.",
    ".odp": "is an OpenDocument presentation. Save it as .pptx, and upload that.",
}
# Docusaurus and Nextra keep the labels of their menus in these, beside the pages.
MENU_FILES = {"_category_.json", "_meta.json"}
_NAMES = {
    ".pdf": "a PDF",
    ".docx": "a Word document",
    ".pptx": "a PowerPoint presentation",
    ".xlsx": "an Excel workbook",
    ".xls": "an old Excel workbook",
    ".ods": "an OpenDocument spreadsheet",
    ".zip": "a ZIP archive",
    ".html": "a web page",
}
_STREAMS = {
    "EncryptedPackage": "locked",
    "PowerPoint Document": ".ppt",
    "WordDocument": ".doc",
    "Workbook": ".xls",
}


def ending_of(name: str) -> str:
    return PurePath(name).suffix.lower()


def check(name: str, file: IO[bytes], binary: bool) -> None:
    """Raises UnreadableFile if the file is empty, locked, or not what its name says."""
    ending, head = ending_of(name), file.read(1024)
    file.seek(0)
    kind = _kind(head, file, binary)
    file.seek(0)
    if not head:
        raise UnreadableFile("The file is empty.")
    if kind == "locked":
        raise UnreadableFile("The file needs a password. Save a copy without one, and upload that.")
    if kind == "picture":
        raise UnreadableFile("The file is a picture. Run text recognition on it first.")
    if advice := OLD.get(kind or ending):
        raise UnreadableFile(f"The file {advice}")
    if kind and kind != ending:
        raise UnreadableFile(
            f"The file is {_NAMES[kind]}, though its name ends in {ending}. "
            f"Rename it to end in {kind}."
        )
    if binary and not kind and not head.startswith(b"PK"):
        raise UnreadableFile(f"The file is not {_NAMES[ending]}, though its name ends in {ending}.")


def _kind(head: bytes, file: IO[bytes], binary: bool) -> str:
    if head.startswith(b"PK"):
        return _zipped_kind(file)
    if head.startswith(b"\xd0\xcf\x11\xe0"):
        data = file.read()
        found = (kind for name, kind in _STREAMS.items() if f"{name}\0".encode("utf-16-le") in data)
        return next(found, "")
    if head.startswith(b"%PDF-") or (binary and b"%PDF-" in head):
        return ".pdf"
    if head.startswith((b"\x89PNG", b"\xff\xd8\xff", b"GIF89a", b"II*\0")):
        return "picture"
    if head.startswith(b"{\\rtf"):
        return ".rtf"
    return ".html" if binary and re.search(rb"<(?:!doctype )?html", head, re.I) else ""


def _zipped_kind(file: IO[bytes]) -> str:
    file.seek(0)
    if opendocument := re.search(rb"mimetype.*opendocument\.(text|pres|spre)", file.read(100)):
        return {b"text": ".odt", b"pres": ".odp", b"spre": ".ods"}[opendocument[1]]
    try:
        names = zipfile.ZipFile(file).namelist()
    except (zipfile.BadZipFile, NotImplementedError, ValueError, OSError):
        return ""
    folders = {name.partition("/")[0] for name in names} if "[Content_Types].xml" in names else ()
    kinds = {"word": ".docx", "ppt": ".pptx", "xl": ".xlsx"}
    return next((kind for folder, kind in kinds.items() if folder in folders), ".zip")
