"""What the names in a download from Moodle, Canvas or Blackboard say of each file's student."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple

# Each matches the start of a name. The rest is the student's choice, and may be anything.
MOODLE = re.compile(r"(?P<name>.+?)_(?P<id>\d+)_assignsubmission_")
BLACKBOARD = re.compile(r"(?P<head>.+?_.+?)_attempt_(?P<order>\d{4}(?:-\d\d){5})")
CANVAS = re.compile(
    r"(?:(?:LATE_)?anon_(?:LATE_)?(?P<alias>[A-Za-z0-9]+)"
    r"|(?P<name>[^_]+)_(?P<late>(?i:late)_)?(?P<id>[1-9]\d*))"
    r"_(?:(?P<order>[1-9]\d\d+)_(?P<rest>.*)|(?:text|link)\.html$)"
)
YEAR = re.compile(r"20\d\d")
NO_USER_NAME = re.compile(r"[^\w.@'+-]")


class Account(NamedTuple):
    platform: str = ""
    key: str = ""  # tells apart all of its students, also namesakes
    name: str = ""  # for the teacher to read
    identifier: str = ""  # as in the platform's sheet. Empty if it is not known.
    order: int = 0  # grows with each attempt


class Seen(NamedTuple):
    """A file, with what its contents add to its path."""

    path: str
    digest: str = ""
    assignment: str = ""
    user: str = ""  # the user name in it, if it is a receipt


def may_name_a_student(name: str) -> bool:
    return any(form.match(name) for form in (MOODLE, BLACKBOARD, CANVAS))


def _in_canvas_form(path: str) -> list[str]:
    """Itself, and the zips around it. Canvas names no folders."""
    parts = path.split("/")
    return [
        "/".join(parts[:end])
        for end, part in enumerate(parts, 1)
        if CANVAS.match(part)
        and (end == len(parts) or part.lower().endswith(".zip"))
    ]


def named_part(path: str, is_canvas: Callable[[str], bool] = bool) -> str:
    """The path as far as the outermost name that a platform gave, or nothing."""
    parts = path.split("/")
    for end, part in enumerate(parts, 1):
        if MOODLE.match(part) or BLACKBOARD.match(part):
            return "/".join(parts[:end])
    return next(filter(is_canvas, _in_canvas_form(path)), "")


def is_receipt(path: str) -> bool:
    """Blackboard adds one to each attempt. A student's own file has more in its name."""
    stem, _, ending = path.rpartition("/")[2].rpartition(".")
    return ending == "txt" and bool(BLACKBOARD.fullmatch(stem))


def user_in_receipt(text: str) -> str:
    """It begins "Name: Ada King (a_king)", in the course's language."""
    found = re.match(r".*\(([^()\n]+)\)\s*$", text.strip().partition("\n")[0])
    return found[1] if found else ""


def _canvas(name: re.Match[str]) -> Account:
    order = int(name["order"] or 0)
    if alias := name["alias"]:  # which is in no sheet
        return Account("Canvas", f"anon {alias}", f"anon {alias}", "", order)
    number = name["id"]
    return Account("Canvas", number, f"{name['name']} {number}", number, order)


def _from_canvas(
    files: Sequence[Seen], source: str, known: Collection[Account]
) -> dict[str, Account]:
    """phys_101_2026_alice.ipynb has Canvas's form too, so a name needs more than its form."""
    names: dict[str, dict[str, re.Match[str]]] = defaultdict(dict)  # by folder
    meanings: dict[object, set[object]] = defaultdict(set)  # of each number
    notebooks, claims = defaultdict(set), {}
    for file in files:
        parts = file.path.split("/")
        for depth in range(len(parts) if file.assignment else 0):
            notebooks["/".join(parts[:depth])].add("/".join(parts[: depth + 1]))
        for path in _in_canvas_form(file.path):
            folder, _, part = path.rpartition("/")
            name = CANVAS.match(part)
            assert name
            names[folder][path] = name
            # Canvas gives a number to one student only, and a number to one file only.
            student, order = name["id"] or name["alias"], name["order"] or path
            of_student = ("student", folder, student)
            of_file = ("file", order, "" if YEAR.fullmatch(order) else name["name"])
            digest = file.digest if path == file.path else ""
            meanings[of_student].add(name["name"])
            meanings[of_file].add((student, name["rest"], digest))
            claims[path] = (of_student, of_file)

    assignments = "|".join({re.escape(f.assignment) for f in files if f.assignment})
    unrenamed = re.compile(rf"(?:{assignments})[-\d ()]*\.ipynb")
    met = {account.name for account in known}

    def speaks_for_itself(name: re.Match[str]) -> bool:
        if name["late"] or name["alias"] or _canvas(name).name in met:
            return True
        return bool(
            unrenamed.fullmatch(name["rest"] or "")
            and not YEAR.fullmatch(name["order"])
        )

    accounts: dict[str, Account] = {}
    for folder, found in names.items():
        fit = {
            path: name
            for path, name in found.items()
            if all(len(meanings[claim]) == 1 for claim in claims[path])
        }
        held = notebooks[folder] - (found.keys() - fit.keys())
        called = (folder or source).rpartition("/")[2]
        is_download = 2 * len(held & fit.keys()) > len(held) and (
            len({name["name"] for name in fit.values()}) > 1
            or (len(held) == 1 and re.search(r"submissions[ (\d)]*\.zip$", called))
        )
        sure = {
            _canvas(name).key
            for name in fit.values()
            if is_download or speaks_for_itself(name)
        }
        accounts |= {
            path: account
            for path, name in fit.items()
            if (account := _canvas(name)).key in sure
        }
    return accounts


def _user_name(head: str, heads: Collection[str]) -> str:
    """The end of "title_user". Both may hold underscores, so it is empty if that is in doubt."""
    words = head.split("_")
    title = max(
        [
            1,
            *(
                n
                for n, word in enumerate(words[:-1], 1)
                if NO_USER_NAME.search(word)
            ),
        ]
    )
    if title < len(words) - 1:
        peers = [w for h in heads if (w := h.split("_"))[:title] == words[:title]]
        if len(peers) < 2:
            return ""
        shared = title
        while all(
            w[: shared + 1] == words[: shared + 1] and w[shared + 1 :]
            for w in peers
        ):
            shared += 1
        # What a class shares is its title, unless it could begin a user name: a_king, a_li.
        if shared > title and words[shared - 1].islower():
            return ""
        title = shared
    return "_".join(words[title:])


def of_files(
    files: Sequence[Seen], source: str, known: Collection[Account]
) -> list[Account]:
    """The account of each file of `source`. `known` are those of earlier collections."""
    canvas = _from_canvas(files, source, known)
    parts = [named_part(file.path, canvas.__contains__) for file in files]
    attempts = [BLACKBOARD.match(part.rpartition("/")[2]) for part in parts]
    heads = {attempt["head"] for attempt in attempts if attempt}
    heads |= {account.key for account in known if account.platform == "Blackboard"}
    users = {head: _user_name(head, heads) for head in heads}
    users |= {a.key: a.identifier for a in known if a.key in heads and a.identifier}
    for file, attempt in zip(files, attempts):
        if attempt and file.user and attempt["head"].endswith(f"_{file.user}"):
            users[attempt["head"]] = file.user

    def account(part: str, attempt: re.Match[str] | None) -> Account:
        moodle = MOODLE.match(part.rpartition("/")[2])
        if moodle and not (attempt and attempt.end() < moodle.end()):
            # Another assignment may give the number to another student.
            name = f"{moodle['name']} {moodle['id']}"
            return Account("Moodle", name, name, moodle["id"])
        if attempt:
            head, order = attempt["head"], int(attempt["order"].replace("-", ""))
            return Account(
                "Blackboard", head, users[head] or head, users[head], order
            )
        return canvas.get(part, Account())

    return list(map(account, parts, attempts))
