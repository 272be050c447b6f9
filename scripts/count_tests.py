"""Counts the tests of a ctest run one by one, and says why any were skipped.

The folder holds ctest.xml, and NAME.xml for each of ctest's tests that is a suite of many. All are
in JUnit's format.
"""

import sys
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree


class Outcome(NamedTuple):
    kind: str
    reason: str = ""


def outcome_of(case: ElementTree.Element) -> Outcome:
    if case.find("failure") is not None or case.find("error") is not None:
        return Outcome("failed")
    if (skip := case.find("skipped")) is None:
        return Outcome("passed")
    message = skip.get("message", "")
    # ctest files a program that it cannot find as skipped too, but fails for it.
    if message.startswith("Unable to find"):
        return Outcome("failed")
    # ctest's message is only the exit status, and GoogleTest's starts with a place.
    said = case.findtext("system-out", "") if message.startswith("SKIP_") else message
    return Outcome("skipped", said.strip().rpartition("\n")[2].removeprefix("skipped: "))


def outcomes_in(folder: Path) -> Iterator[Outcome]:
    for suite in ElementTree.parse(folder / "ctest.xml").iter("testcase"):
        whole, report = outcome_of(suite), folder / f"{suite.get('name')}.xml"
        cases = ElementTree.parse(report).iter("testcase") if report.exists() else []
        own = list(map(outcome_of, cases))
        yield from own
        # A suite can also fail outside its tests.
        if not own or (whole.kind == "failed" and whole not in own):
            yield whole


def main() -> None:
    outcomes = Counter(outcomes_in(Path(sys.argv[1])))
    totals: Counter[str] = Counter()
    for (kind, reason), count in sorted(outcomes.items()):
        totals[kind] += count
        if kind == "skipped":
            print(f"{count} skipped: {reason}")
    print(", ".join(f"{totals[kind]} {kind}" for kind in ("passed", "failed", "skipped")))


if __name__ == "__main__":
    main()
