import os
import re
from argparse import ArgumentParser
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from django.core.management import CommandError

from agents.embedding import embedder as embedders
from agents.knowledge import base_address, documents, importing, progress, readers, vectors
from agents.knowledge.identities import Clashes
from agents.knowledge.models import Index
from agents.knowledge.readers import kinds
from agents.websites import crawling
from dashboard.errors import Refusal
from dashboard.jobs.commands import progress_shown, reporting, require_done
from dashboard.jobs.models import Job
from dashboard.language.text import clean, counted
from dashboard.upkeep.commands import ACTOR, GreenroomCommand

_ADDRESS = re.compile(r"https?://", re.IGNORECASE)
_COUNTS = ("added", "updated", "unchanged")


class Command(GreenroomCommand):
    help = "Reads files, folders and websites into an index, and returns when all is searchable."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("index", help="It is made if there is none of this name.")
        parser.add_argument("sources", nargs="+", metavar="source", help="A path or a web address.")
        parser.add_argument(
            "--exclude",
            action="append",
            default=[],
            metavar="PATH",
            help="A path of the website to leave out, now and in later reads. It may be repeated.",
        )
        parser.add_argument(
            "--base-address",
            default="",
            metavar="URL",
            help="Where the files' articles are on the web. Each links to its path or slug under it.",
        )
        earlier = parser.add_mutually_exclusive_group()
        earlier.add_argument(
            "--replace",
            action="store_true",
            help="A file takes the place of all that earlier files of its name brought.",
        )
        earlier.add_argument(
            "--add", action="store_true", help="Nothing from another file is overwritten."
        )

    def handle(self, *args: Any, index: str, sources: list[str], **options: Any) -> None:
        if options["exclude"] and not any(map(_ADDRESS.match, sources)):
            raise CommandError("--exclude is for websites, and no web address was given.")
        try:
            base = (given := options.get("base_address", "")) and base_address.checked(given)
        except ValueError as error:
            raise CommandError(f"--base-address: {error}") from None
        if base and all(map(_ADDRESS.match, sources)):
            raise CommandError("--base-address is for files, and no file was given.")
        is_new = not Index.objects.filter(name=index).exists()
        target = documents.index_named(index)
        files = self._files([Path(each) for each in sources if not _ADDRESS.match(each)])
        replace = options.get("replace", False)
        clashes = Clashes.KEEP_BOTH if replace or options.get("add") else Clashes.GUESS
        with progress_shown(self._progress, actor=ACTOR):
            jobs = importing.start(
                target,
                self._announced(files),
                actor=ACTOR,
                here=True,
                replace=replace,
                clashes=clashes,
                base=base,
            )
            for (name, _), job in zip(files, jobs, strict=True):
                self._report(name, job, importing.report_lines(job))
            for address in filter(_ADDRESS.match, sources):
                jobs += self._crawl(target, address, options["exclude"])
            if not any(job.data.get(count) for job in jobs for count in _COUNTS):
                if is_new and not target.documents.exists():
                    target.delete()
                raise CommandError("Nothing could be read.")
        with reporting(self._report_meaning):
            meaning = vectors.read_now(actor=ACTOR)
        if meaning and meaning.error:
            self.stdout.write(f"Search goes by words for now. {meaning.error}")
        elif meaning:
            require_done(meaning)
        self.stdout.write(f"“{target}” has {counted(target.documents.count(), 'document')}.")

    def _files(self, paths: Sequence[Path]) -> list[tuple[str, Path]]:
        """Each with its name, which is its path within the folder that was given."""
        names: dict[Path, str] = {}
        for path in (Path(os.path.abspath(each)) for each in paths):  # noqa: PTH100 - keeps a link's name
            if path.is_dir():
                found = list(_within(path))
                readable = [f for f in found if readers.ending_of(f.name) in readers.ENDINGS]
                names |= {file: file.relative_to(path).as_posix() for file in readable}
                if others := len(found) - len(readable):
                    self.stdout.write(f"{path}: {counted(others, 'file')} of other kinds left out.")
            elif not path.is_file():
                self.stdout.write(f"{path}: There is no such file or folder.")
            elif readers.ending_of(path.name) not in readers.ENDINGS:
                self.stdout.write(f"{path}: It must end in one of {', '.join(readers.ENDINGS)}.")
            else:
                names.setdefault(path, path.name)
        # A name is a document's ID, so two files of one name would replace each other.
        uses = Counter(names.values())
        clashing = [path for path, name in names.items() if uses[name] > 1]
        root = os.path.commonpath(clashing) if clashing else ""
        names |= {path: path.relative_to(root).as_posix() for path in clashing}
        return [(clean(name), path) for path, name in names.items()]

    def _announced(self, files: Sequence[tuple[str, Path]]) -> Iterator[tuple[str, Path]]:
        for number, (name, path) in enumerate(files, 1):
            self._progress(f"Reading {name} ({number:,} of {len(files):,})")
            yield name, path

    def _crawl(self, index: Index, address: str, excluded: list[str]) -> list[Job]:
        self._progress(f"Reading {address}")
        try:
            job = crawling.read_now(index, address, actor=ACTOR, excluded=excluded)
        except Refusal as refusal:
            self.stdout.write(f"{address}: {refusal.message}")
            return []
        self._report(address, job, crawling.report_lines(job))
        return [job]

    def _report(self, name: str, job: Job, lines: list[str]) -> None:
        self.stdout.write("\n  ".join(filter(None, [f"{name}:", job.error, *lines])))

    def _report_meaning(self) -> None:
        """Of every index, because the command waits for them all. A server may have the job."""
        if (embedder := embedders.current()) and (reading := progress.of(embedder)):
            self._progress(str(reading))

    def _progress(self, line: str) -> None:
        self.stderr.write(line, style_func=str)


def _within(folder: Path) -> Iterator[Path]:
    for parent, folders, files in os.walk(folder):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        # Word and Excel keep a file that begins ~$ beside one that is open.
        names = sorted(set(files) - kinds.MENU_FILES)
        paths = (Path(parent, name) for name in names if not name.startswith((".", "~$")))
        yield from filter(Path.is_file, paths)
