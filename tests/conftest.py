import os
import shutil

import pytest

from tests.support import ROOT


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """CI installs every solver, so there a skip is a failure."""
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome, report.longrepr = "failed", f"skipped in CI: {report.longrepr}"
    return report


@pytest.fixture
def tutorial(tmp_path):
    """A copy of the tutorial case, whose optimum is 175."""
    return shutil.copytree(ROOT / "data" / "tutorial", tmp_path / "tutorial")
