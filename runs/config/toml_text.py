"""TOML as people save and type it."""

import re
import tomllib
import unicodedata
from pathlib import Path
from typing import Any

import tomli_w

from ...network.errors import InputError
from ...network.io.sheets import wide_encoding
from .schema import Place

MAX_BYTES = 5_000_000

_UNDECODED = re.compile("[\udc80-\udcff]")
_TYPOGRAPHY = str.maketrans("“”„‘’\u00a0\u202f\u3000−", '"""\'\'   -', "\ufeff\u200b\x1a")
_WINDOWS_PATH = re.compile(r'"([^"\']*\\[^"\']*)"')
_CAPITAL_TRUTH = re.compile(r"(?<==)\s*(true|false)\b", re.IGNORECASE)
_LONG_LIST = re.compile(r'\[\n((?: +[-+.\w"]+,\n)+) *\]')
"""Numbers or plain names, which tomli-w writes one to a line."""
_HINTS = (
    (r"=\s*-?\d+,\d", "Write numbers with a decimal point and no thousands separator."),
    (r"=\s*(#.*)?$", "Give the key a value, or remove the line."),
    (r"=\s*-?[\d.]+\s*[^\d\s.#]", "Write the number alone: its unit is in the key's name."),
    (r"=\s*[^\s\"'\[{]", 'Put text in quotes, as in name = "text".'),
    (r"^\s*(;|//)", "Start a comment with #."),
    (r"^[^=\[]*$", "Write key = value, or start a comment with #."),
)


def read_text(file: Path) -> str:
    """A file's text, in whichever Unicode encoding and line endings it was saved."""
    try:
        if file.stat().st_size > MAX_BYTES:
            raise InputError(f"{file} is too large for a scenario, which may have 5 MB.")
        return decoded(file.read_bytes(), file)
    except OSError as error:
        raise InputError(f"{file}: {error.strerror}.") from None


def decoded(content: bytes, file: Path) -> str:
    """The text of a file that has been read already."""
    encoding = wide_encoding(content) or "utf-8-sig"
    # Stray bytes of another code page are kept for now: in a comment they do no harm.
    errors = "surrogateescape" if encoding == "utf-8-sig" else "strict"
    try:
        return re.sub(r"\r+\n?", "\n", content.decode(encoding, errors))
    except UnicodeDecodeError:
        raise InputError(f"{file} is not a text file. Save the scenario as UTF-8.") from None


def parse(text: str, file: Path) -> dict[str, Any]:
    """Parse TOML, mending a faulty line where it has only one meaning."""
    lines = text.split("\n")
    while True:
        try:
            data = tomllib.loads("\n".join(lines))
        except RecursionError:
            raise InputError(f"{file} is nested too deeply to be a scenario.") from None
        except tomllib.TOMLDecodeError as error:
            found = re.search(r"at line (\d+)", str(error))
            index = int(found[1]) - 1 if found else text.rstrip().count("\n")
            if (mended := _mend(lines[index])) == lines[index]:
                raise InputError(_syntax_message(file, index, lines[index], error)) from None
            lines[index] = mended
        else:
            _refuse_code_page(data, lines, file)
            return data


def written(data: dict[str, Any]) -> str:
    """TOML with each plain list on one line."""
    text = tomli_w.dumps(data)
    return _LONG_LIST.sub(lambda items: f"[{' '.join(items[1].split()).rstrip(',')}]", text)


def parse_value(text: str) -> Any:
    """A value typed on the command line, where quotes around text may be left out."""
    text = text.strip()
    for attempt in (text, _mend(f"={text}")[1:]):
        try:
            return tomllib.loads(f"value = {attempt}")["value"]
        except (tomllib.TOMLDecodeError, RecursionError):
            continue
    if text.startswith("[") and text.endswith("]"):
        return [parse_value(item) for item in split_list(text[1:-1])]
    return text


def split_list(text: str) -> list[str]:
    """Split at the commas that are outside brackets and double quotes."""
    items, depth, quoted = [""], 0, False
    for letter in text:
        quoted ^= letter == '"'
        depth += 0 if quoted else (letter in "[{") - (letter in "]}")
        if letter == "," and not depth and not quoted:
            items.append("")
        else:
            items[-1] += letter
    return [item.strip() for item in items if item.strip()]


def line_of(text: str, place: Place) -> int | None:
    """The number of the line that sets a key, or else of the nearest table around it."""
    wanted = [key if isinstance(key, int) else plain_key(key) for key in place]
    table: list[str | int] = []
    repeats: dict[str, int] = {}
    best_depth, best_line = 0, None
    for number, line in enumerate(text.split("\n"), 1):
        if header := re.match(r"\s*(\[\[?)([^\[\],]+)\]", line):
            here = table = _key_parts(header[2])
            if header[1] == "[[":
                repeats[header[2]] = repeats.get(header[2], -1) + 1
                table.append(repeats[header[2]])
        elif assignment := re.match(r"([^=#]+)=", line):
            here = table + _key_parts(assignment[1])
        else:
            continue
        depth = min(len(here), len(wanted))
        if here[:depth] == wanted[:depth] and depth > best_depth:
            best_depth, best_line = depth, number
    return best_line


def plain_key(key: str) -> str:
    """A key without differences of case, spaces and hyphens."""
    return re.sub(r"[\s-]+", "_", unicodedata.normalize("NFKC", key).strip()).lower()


def _key_parts(text: str) -> list[str | int]:
    return [plain_key(part.strip().strip("\"'")) for part in text.split(".")]


def _mend(line: str) -> str:
    """One change toward valid TOML, the least intrusive first."""
    candidates = (
        re.sub(r"^\s*```\w*\s*$", "", line),
        _CAPITAL_TRUTH.sub(lambda word: word[0].lower(), line),
        re.sub(r"^[\s\ufeff\x1a]+|[\s\x1a]+$", "", line),
        re.sub(r"(?<==)[^\S ]+|[^\S ]+(?==)", " ", line),
        _WINDOWS_PATH.sub(r"'\1'", line),
        line if '"' in line else line.translate(_TYPOGRAPHY),
    )
    return next((candidate for candidate in candidates if candidate != line), line)


def _syntax_message(file: Path, index: int, line: str, error: Exception) -> str:
    cause = re.sub(r"\s*\(at .*", "", str(error))
    if "twice" in cause or "overwrite" in cause:
        hint = "This is set twice. Keep one of the two."
    else:
        hint = next((hint for form, hint in _HINTS if re.search(form, line)), f"{cause}.")
    shown = _UNDECODED.sub("?", line.strip())[:80]
    return f"{file}, line {index + 1}: cannot read {shown!r}. {hint}"


def _refuse_code_page(data: dict[str, Any], lines: list[str], file: Path) -> None:
    if "\\udc" in repr(data):
        faulty = [n for n, line in enumerate(lines, 1) if _UNDECODED.search(line.split(" #")[0])]
        if numbers := [n for n in faulty if not lines[n - 1].lstrip().startswith("#")]:
            raise InputError(
                f"{file}, line {numbers[0]}: the text is in an unknown code page. "
                "Save the file as UTF-8."
            )
