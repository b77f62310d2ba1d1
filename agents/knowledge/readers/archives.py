"""ZIP files: an archive of files to read, and the parts of a Word or PowerPoint file."""

import io
import re
import shutil
import unicodedata
import zipfile
import zlib
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import PurePosixPath
from typing import IO

from django.conf import settings

from agents.knowledge.readers import kinds
from agents.knowledge.readers.rows import Note, Row
from dashboard.language.reading import UnreadableFile

MAX_MEMBERS = 20_000
# What people write packs to a tenth or so. Only repetition packs to less than a hundredth.
_MAX_RATIO = 100
_ANY_RATIO_BYTES = 2 * 2**20
_JUNK = {"__macosx", "thumbs.db", "desktop.ini", "node_modules", *kinds.MENU_FILES}
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, OSError, ValueError)
_UTF8_NAME = 0x800
# What a site's generator writes beside its pages, much of it their text again.
_MACHINERY = re.compile(
    r"(?i)(^|/)((search|lunr)([-_]?(index|data|doc)[\w.-]*)?\.json|(404|genindex)\.html"
    r"|robots\.txt|_(sources|static)/.*)$"
)


def read(
    file: IO[bytes], endings: tuple[str, ...], reader: Callable[[str, IO[bytes]], Iterator[Row]]
) -> Iterator[Row]:
    """The rows that `reader` finds in each file with one of these endings."""
    with _opened(file) as archive:
        room = settings.MAX_UPLOAD_BYTES - _unpacked_size(archive)
        passed_over: Counter[str] = Counter()
        wanted = []
        for member in archive.infolist():
            name = _name(member)
            if not member.is_dir() and not _is_junk(name):
                if (ending := kinds.ending_of(name)) in endings or ending in kinds.OLD:
                    wanted.append((name, member))
                else:
                    passed_over[ending[:20] or "no ending"] += 1
        machinery = _machinery([name for name, _ in wanted])
        wanted = [(name, member) for name, member in wanted if name not in machinery]
        if not wanted:
            raise UnreadableFile(f"The archive has no file that ends in {', '.join(endings)}.")
        # Workbooks and Word files are archives too, and share the limit.
        for name, member in wanted:
            if kinds.ending_of(name) in kinds.ZIPPED:
                with suppress(UnreadableFile, *_DAMAGE):
                    room -= _unpacked_size(zipfile.ZipFile(_unpacked(archive, member)))
                if room < 0:
                    raise _too_large()
        if passed_over:
            counts = ", ".join(f"{kind} ({count:,})" for kind, count in passed_over.most_common(10))
            yield "The archive", Note(f"files of other kinds were passed over: {counts}")
        if machinery:
            named = ", ".join(sorted(machinery)[:10]) + " and more" * (len(machinery) > 10)
            yield "The archive", Note(f"a built site's own files were passed over: {named}")
        for name, member in wanted:
            try:
                for place, row in reader(name, _unpacked(archive, member)):
                    whole = place in {"The file", name}
                    yield name if whole else f"{name}, {place[:1].lower()}{place[1:]}", row
            except UnreadableFile as error:
                yield name, ValueError(str(error).removesuffix("."))


def outer_folder(file: IO[bytes]) -> str:
    """The one folder that holds everything, with its slash, as when a folder was zipped. Or ""."""
    with _opened(file) as archive:
        names = [_name(member) for member in archive.infolist() if not member.is_dir()]
    firsts = {"".join(name.partition("/")[:2]) for name in names if not _is_junk(name)}
    return first if len(firsts) == 1 and (first := firsts.pop()).endswith("/") else ""


def _machinery(names: list[str]) -> set[str]:
    is_site = any(PurePosixPath(name).name == "index.html" for name in names)
    return set(filter(_MACHINERY.search, names)) if is_site else set()


def xml_parts(file: IO[bytes]) -> dict[str, bytes]:
    """An Office file's parts by name. Pictures and the like are not unpacked, and are empty."""
    with _opened(file) as archive:
        check_ratio(archive)
        return {
            member.filename: _unpacked(archive, member).getvalue()
            if member.filename.lower().endswith((".xml", ".rels"))
            else b""
            for member in archive.infolist()
        }


def packed(parts: dict[str, bytes]) -> IO[bytes]:
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for name, part in parts.items():
            archive.writestr(name, part)
    return file


def _opened(file: IO[bytes]) -> zipfile.ZipFile:
    try:
        archive = zipfile.ZipFile(file)
    except _DAMAGE:
        raise UnreadableFile("The file is damaged or incomplete, and cannot be unpacked.") from None
    if _unpacked_size(archive) > settings.MAX_UPLOAD_BYTES:
        raise _too_large()
    if len(archive.infolist()) > MAX_MEMBERS:
        raise UnreadableFile(f"The archive holds over {MAX_MEMBERS:,} files. Split it into parts.")
    return archive


def check_ratio(archive: zipfile.ZipFile) -> None:
    """For an Office file, whose XML is slow to parse. It reads only the list of the parts."""
    parts = [
        part for part in archive.infolist() if part.filename.lower().endswith((".xml", ".rels"))
    ]
    packed_size = sum(part.compress_size for part in parts)
    if sum(part.file_size for part in parts) > max(_ANY_RATIO_BYTES, _MAX_RATIO * packed_size):
        raise UnreadableFile(
            f"The file unpacks to over {_MAX_RATIO} times its size, which is the limit. Delete any "
            "empty or repeated rows and paragraphs, or save it as CSV or text."
        )


def _unpacked_size(archive: zipfile.ZipFile) -> int:
    return sum(member.file_size for member in archive.infolist())


def _too_large() -> UnreadableFile:
    return UnreadableFile(f"Unpacked, the file is over {settings.MAX_UPLOAD_BYTES // 2**20} MB.")


def _unpacked(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> io.BytesIO:
    """Only deflated data, read in pieces, is sure to stop at the size that its entry states."""
    if member.flag_bits & 1:
        raise UnreadableFile("The file needs a password. Make the archive without one.")
    if member.compress_type not in {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED}:
        raise UnreadableFile("The file is packed in an unusual way. Make the archive with Deflate.")
    file = io.BytesIO()
    try:
        with archive.open(member) as source:
            shutil.copyfileobj(source, file)
    except _DAMAGE:
        raise UnreadableFile("The file is damaged, and cannot be unpacked.") from None
    file.seek(0)
    return file


def _name(member: zipfile.ZipInfo) -> str:
    name = member.filename
    if not member.flag_bits & _UTF8_NAME:
        with suppress(UnicodeError):  # macOS writes UTF-8, and does not say so
            name = name.encode("cp437").decode()
    return str(PurePosixPath(unicodedata.normalize("NFC", name).replace("\\", "/"))).lstrip("/")


def _is_junk(name: str) -> bool:
    return any(
        part.lower() in _JUNK or (part.startswith((".", "~$")) and part != "..")
        for part in name.split("/")
    )
