"""A real browser, which can reach no other host."""

import json
import os
import shutil

import pytest


def chromium(folder, *more):
    webdriver = pytest.importorskip("selenium.webdriver", reason="needs Selenium")
    if not (shutil.which("chromium") and shutil.which("chromedriver")):
        pytest.skip("needs chromium and chromedriver")
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    flags = (
        "headless disable-gpu disable-quic disable-background-networking disable-component-update"
    )
    flags += " disable-sync no-first-run no-proxy-server" + " no-sandbox" * (os.geteuid() == 0)
    rules = "host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
    for flag in [*flags.split(), rules, f"user-data-dir={folder}/p", *more]:
        options.add_argument(f"--{flag}")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    return webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver")))


def limit_frame_rate(browser):
    """Draw pages four times a second. With no graphics card, each frame of a scene is costly."""
    source = "requestAnimationFrame = draw => setTimeout(() => draw(performance.now()), 250);"
    source += "cancelAnimationFrame = id => clearTimeout(id)"
    browser.execute_cdp_cmd("Page.addScriptToEvaluateOnNewDocument", {"source": source})


def requested(browser):
    """Return every address asked for since the last call, but for those within the page."""
    events = [json.loads(entry["message"])["message"] for entry in browser.get_log("performance")]
    urls = [
        event["params"].get("request", event["params"])["url"]
        for event in events
        if event["method"] in ("Network.requestWillBeSent", "Network.webSocketCreated")
    ]
    return [url for url in urls if not url.startswith(("data:", "blob:"))]
