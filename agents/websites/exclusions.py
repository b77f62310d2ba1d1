"""The paths that a person has asked to leave out of a website."""

from collections.abc import Iterable
from fnmatch import fnmatchcase
from urllib.parse import unquote, urlsplit

MAX_PATHS = 100
MAX_CHARACTERS = 512


def checked(lines: Iterable[str], address: str) -> list[str]:
    """Each as a path. Raises ValueError with the reason."""
    paths = list(dict.fromkeys(_path(line.strip(), address) for line in lines if line.strip()))
    if len(paths) > MAX_PATHS:
        raise ValueError(f"There are {len(paths):,} paths, and the limit is {MAX_PATHS}.")
    for path in paths:
        if covers([path], address):
            raise ValueError(f"“{path}” would leave out the website's own address.")
    return paths


def covers(paths: Iterable[str], address: str) -> bool:
    """A path covers itself and all that is under it. `*` stands for any characters."""
    parts = urlsplit(address)
    for path in paths:
        pattern = path.replace("[", "[[]").replace("?", "[?]")
        if "?" in path:
            given, pattern = f"{parts.path}?{parts.query}&", f"{pattern}&*"
        else:
            given, pattern = f"{parts.path}/", f"{pattern.rstrip('/')}/*"
        if fnmatchcase(unquote(given), pattern):
            return True
    return False


def _path(line: str, address: str) -> str:
    """A whole address of the same site is taken too, since that is what people copy."""
    site = urlsplit(address).netloc.removeprefix("www.")
    bare = line.removeprefix("https://").removeprefix("http://").removeprefix("www.")
    path = unquote(bare.removeprefix(site).partition("#")[0])
    if len(path) > MAX_CHARACTERS or not path.isprintable():
        raise ValueError(f"A path must be plain text of up to {MAX_CHARACTERS} characters.")
    if not path.startswith(("/", "*")):
        raise ValueError(
            f"“{line[:80]}” is not a path on {site}. Begin it with a slash, as in /help/archive/."
        )
    return path
