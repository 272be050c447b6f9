"""The line that ends scripts/test."""

import subprocess
import sys
from pathlib import Path

import pytest
from harness import REPOSITORY

pytestmark = pytest.mark.quick

PASSED, FAILED = "", "<failure/>"


def count(**reports):
    for name, cases in reports.items():
        body = "".join(
            f'<testcase name="{case}">{inner}</testcase>' for case, inner in cases.items()
        )
        Path(f"{name}.xml").write_text(f"<testsuites><testsuite>{body}</testsuite></testsuites>")
    command = [sys.executable, REPOSITORY / "scripts/count_tests.py", "."]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()


def test_a_suite_counts_as_its_tests_and_each_skip_has_its_reason():
    no_toolkit = (
        '<skipped message="SKIP_RETURN_CODE=77"/><system-out>skipped: no ptxas</system-out>'
    )
    absent = '<skipped message="Check.cpp:9&#10;the data is absent"/>'
    assert count(
        ctest={"unit": PASSED, "many": PASSED, "cuda": no_toolkit},
        many={"a": PASSED, "b": absent, "c": absent, "d": PASSED},
    ) == ["1 skipped: no ptxas", "2 skipped: the data is absent", "3 passed, 0 failed, 3 skipped"]


def test_no_failure_is_lost_or_doubled():
    assert count(
        ctest={
            "reports": FAILED,
            "crashes_at_exit": FAILED,
            "crashes_at_once": FAILED,
            "unbuilt": '<skipped message="Unable to find executable"/>',
        },
        reports={"a": FAILED, "b": "<error/>", "c": PASSED},
        crashes_at_exit={"a": PASSED},
    ) == ["2 passed, 5 failed, 0 skipped"]
