"""Checks of what a reader sees of a page, on a laptop and on a phone."""

from playwright.sync_api import expect

LAPTOP = {"width": 1366, "height": 650}  # What a browser leaves of a screen of 1366 × 768.
PHONE = {"width": 390, "height": 750}

# As many and as long as a small study has.
WARNINGS = [
    f"Warning {number} says that `<b>{number}` may make the bounds too high, in a sentence of the usual length. "
    + "It goes on to say how often that was seen, and to advise `resampling: both`. " * 3
    for number in range(3)
]

_TABLES_CUT_OFF = """() => [...document.querySelectorAll("table")]
  .filter((table) => table.getBoundingClientRect().right > table.parentElement.getBoundingClientRect().right + 1)
  .map((table) => table.innerText.slice(0, 80))"""


def assert_fits_the_width(page):
    """On a laptop no table is cut off, and on neither screen does the page scroll sideways."""
    assert page.evaluate(_TABLES_CUT_OFF) == []
    for screen in (LAPTOP, PHONE):
        page.set_viewport_size(screen)
        page.wait_for_function("width => document.documentElement.scrollWidth <= width", arg=screen["width"])


def assert_opens_on_its_answer(page, plot):
    """The first screen of a page with `WARNINGS` has its bounds, each warning and most of the plot."""
    for part in page.locator(".headline, #claim, .warnings li").all():
        expect(part).to_be_in_viewport(ratio=1)
    expect(page.locator(plot)).to_be_in_viewport(ratio=0.8)

    expect(page.locator(".warnings summary code")).to_have_text(["<b>0", "<b>1", "<b>2"])
    remedy = page.locator(".warnings details > code").first
    expect(remedy).to_be_hidden()
    page.locator(".warnings summary").first.click()
    expect(remedy).to_be_visible()
    assert "`" not in page.locator("main").text_content()

    for link, target in (("Assumptions", "#assumptions"), ("Methods", "#methods")):
        page.locator("nav").get_by_text(link).click()
        expect(page.locator(target)).to_be_in_viewport()
