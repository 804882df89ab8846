"""The page in a real browser. `scripts/setup.sh tests` installs Chromium and its driver."""

import base64
import os
import shutil
from dataclasses import replace

import pytest
from selenium import webdriver
from selenium.webdriver.common.by import By

from bridge.report.blocks import Grid
from tests.report.support import HOSTILE, checked, rendered

FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --disable-dev-shm-usage"
)


@pytest.fixture
def browser(tmp_path):
    chromium, driver = shutil.which("chromium"), shutil.which("chromedriver")
    assert chromium and driver, "Run scripts/setup.sh tests."
    options = webdriver.ChromeOptions()
    options.binary_location = chromium
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    as_root = hasattr(os, "geteuid") and os.geteuid() == 0
    for flag in [
        *FLAGS.split(),
        f"--user-data-dir={tmp_path}/profile",
        *["--no-sandbox"] * as_root,
    ]:
        options.add_argument(flag)
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as browser:
        yield browser


def test_the_page_stands_alone_keeps_text_as_text_and_fits(browser, tmp_path):
    outcome = checked("logit cured i.arm x, or\ntobit score x, ll(0)")
    step = outcome._steps[0]
    step.display = replace(step.display, labels={"arm": {1: HOSTILE}})
    wide = Grid(("", *map(str, range(24))), ((HOSTILE, *["123.456"] * 24),), HOSTILE)
    title = f"</style></title>{HOSTILE}"
    (page := tmp_path / "report.html").write_bytes(
        rendered(outcome, title=title, front=[wide]).html
    )
    browser.get(page.as_uri())

    def value(expression):
        return browser.execute_script(f"return {expression}")

    def resize(width, media):
        metrics = {"width": width, "height": 700, "deviceScaleFactor": 1, "mobile": False}
        browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
        browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": media})

    assert browser.title == browser.find_element(By.TAG_NAME, "h1").text == title
    assert f"1.arm ({HOSTILE})" in browser.find_element(By.TAG_NAME, "main").text
    assert value("document.scripts.length + performance.getEntriesByType('resource').length") == 0
    assert value("[...document.images].map(i => i.naturalWidth > 0 && i.alt > '')") == [True]
    assert value("[...document.links].every(a => document.getElementById(a.hash.slice(1)))")
    assert browser.get_log("browser") == []  # a blocked request would be there

    for width, media in ((658, "print"), (360, "screen"), (1280, "screen")):  # 658 is A4's text
        resize(width, media)
        assert value("document.documentElement.scrollWidth") <= width
    verdict = browser.find_element(By.ID, "verdict")
    assert verdict.text.startswith("Verdict: unchecked") and verdict.rect["y"] < 300
    browser.find_element(By.PARTIAL_LINK_TEXT, "line 2: tobit").click()
    assert 0 <= value("document.getElementById('step-2').getBoundingClientRect().top") < 100
    assert base64.b64decode(browser.print_page()).startswith(b"%PDF")
