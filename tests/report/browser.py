"""Driving a page in the Chromium on the PATH, offline and without WebGL."""

import json
import shutil
from contextlib import contextmanager

from playwright.sync_api import sync_playwright

from marasca.report.pages import join_modules, read_modules

_FLAGS = ["--disable-gpu", "--disable-3d-apis", "--disable-quic", "--disable-background-networking"]


def find_chromium():
    return shutil.which("chromium") or shutil.which("chromium-browser")


@contextmanager
def launched():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_chromium(), args=_FLAGS)
        yield browser
        browser.close()


@contextmanager
def opened(browser, path, width=1280, height=900, **options):
    """Yield the page once it is ready. Any error in its console, and any request but for the file, is a failure."""
    context = browser.new_context(offline=True, viewport={"width": width, "height": height}, **options)
    page, faults = context.new_page(), []
    page.on("console", lambda message: faults.append(message.text) if message.type == "error" else None)
    page.on("pageerror", lambda error: faults.append(error.stack))
    page.on("request", lambda request: None if request.url == path.as_uri() else faults.append(request.url))
    try:
        page.goto(path.as_uri())
        page.locator("body.ready").wait_for(timeout=60_000)
        yield page
    finally:
        context.close()
        assert not faults, faults


@contextmanager
def page_functions(browser):
    """Yield `run(function, argument)`, which calls JavaScript that can use any top-level name of the page's modules.

    The argument and the result travel as JSON, which is far quicker than Playwright's own way for long lists.
    """
    with browser.new_context(offline=True) as context:
        page = context.new_page()
        page.add_script_tag(content=f'"use strict";\n{join_modules(read_modules())}')

        def run(function, argument=None):
            call = f"async (text) => JSON.stringify(await ({function})(JSON.parse(text)))"
            return json.loads(page.evaluate(call, json.dumps(argument)))

        yield run
