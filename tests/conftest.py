import gc
import os
import shutil
import signal

import pytest

from prodnet.model.search.deadline import Deadline

# Tests run side by side on tiny tables, where thread pools only get in each other's way.
for pool in ("POLARS_MAX_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(pool, "1")
os.environ["GX_ANALYTICS_ENABLED"] = "false"
gc.set_threshold(100_000, 20, 20)  # as the command does
# A shell's background job ignores Ctrl-C, and would hand that on to the commands under test.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture
def deadline():
    return Deadline.for_seconds(60, 2)


@pytest.fixture
def page():
    """A tab of the system's Chromium. `page.faults` collects console errors, and `page.requests` every address."""
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("Chromium is not installed")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=chromium, args=["--disable-background-networking", "--disable-component-update"]
        )
        tab = browser.new_page(viewport={"width": 1400, "height": 900})
        tab.set_default_timeout(120_000)
        tab.faults, tab.requests = [], []
        tab.on("console", lambda message: message.type == "error" and tab.faults.append(message.text))
        tab.on("pageerror", lambda error: tab.faults.append(str(error)))
        tab.on("request", lambda request: tab.requests.append(request.url))
        yield tab
        browser.close()


def pytest_collection_modifyitems(items):
    """The tests that wait for servers go first, so that others fill the time."""
    items.sort(key=lambda item: item.path.name not in ("test_services.py", "test_stopping.py"))
