"""The pages in Chromium, behind a proxy that serves them under a path."""

import re
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
import requests
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from tests.support.api import TOKEN
from tests.support.browser import PATIENCE_MS, chromium
from tests.support.pages import ILLUSTRATIONS, LOAN, play_an_eventful_day, publish_made_up_bonds

pytestmark = pytest.mark.slow

FACILITY = "start=2021-11-01&end=2026-11-01&notional=5e7&frequency=1M&ceiling=9&as_of=2026-10-15"
PAGES = [
    "",
    "history",
    "calculator",
    f"calculator?{FACILITY}",
    "calculator?start=2026-10-01&end=2027-01-04&notional=1",
    "calendar",
    "bonds",
    "revisions",
    "history?first=soon",
    "docs",
]


@pytest.fixture
def address(desk, site):
    play_an_eventful_day(desk)
    publish_made_up_bonds(desk)

    class Proxy(BaseHTTPRequestHandler):
        def do_GET(self):
            if not self.path.startswith("/bank/rates/"):
                return self.send_error(404)
            headers = {"Authorization": self.headers.get("Authorization", "")}
            reply = requests.get(
                site.url + self.path.removeprefix("/bank/rates"), headers=headers, timeout=120
            )
            self.send_response_only(reply.status_code)
            for name, value in reply.headers.items():
                self.send_header(name, value)
            self.end_headers()
            return self.wfile.write(reply.content)

    with ThreadingHTTPServer(("127.0.0.1", 0), Proxy) as proxy:
        threading.Thread(target=proxy.serve_forever).start()
        yield f"http://127.0.0.1:{proxy.server_port}/bank/rates/"
        proxy.shutdown()


def new_page(browser, **options):
    page = browser.new_context(http_credentials={"username": "me", "password": TOKEN}, **options).new_page()
    page.set_default_timeout(PATIENCE_MS)
    return page


def test_bpams_illustrations_are_typed_by_keyboard_with_no_javascript(address):
    with chromium() as browser:
        page = new_page(browser, java_script_enabled=False, locale="en-US")
        page.goto(address)
        page.get_by_role("navigation").get_by_role("link", name="Calculator").press("Enter")
        for lookback, shift, adjust, printed in ILLUSTRATIONS:
            page.get_by_label("Start", exact=True).press_sequentially("09162025")
            page.get_by_label("End", exact=True).press_sequentially("03162026")
            page.get_by_label("Notional (MYR)").select_text()
            for keys in ("1,000,000", "0%", str(lookback), "Y" if shift else "N", "Y" if adjust else "N"):
                page.keyboard.type(keys)
                page.keyboard.press("Tab")
            page.keyboard.press("Tab")  # past "More terms"
            with page.expect_navigation():
                page.keyboard.press("Enter")
            for each in printed:
                expect(page.locator(".working")).to_contain_text(each)
            assert page.url.startswith(f"{address}calculator?benchmark=MYOR&start=2025-09-16&end=2026-03-16")
        page.goto(f"{address}history")
        expect(page.locator("figure:visible")).to_have_count(0)
        expect(page.get_by_label("Publications")).to_contain_text("2026-10-15")


def test_every_page_fits_passes_axe_and_loads_nothing_from_elsewhere(address):
    with chromium() as browser:
        for width, scheme in [(1280, "light"), (1280, "dark"), (360, "light")]:
            page = new_page(browser, viewport={"width": width, "height": 800}, color_scheme=scheme)
            replies, errors = [], []
            page.on("response", replies.append)
            page.on("pageerror", errors.append)
            page.on("requestfailed", errors.append)
            for path in PAGES:
                page.goto(address + path)
                assert page.evaluate("document.documentElement.scrollWidth") <= width, path
                found = Axe().run(page).response["violations"]
                assert [(each["id"], each["nodes"][0]["html"]) for each in found] == [], (path, width, scheme)
                expect(page.locator("canvas")).to_have_count({"history": 3, "bonds": 1}.get(path, 0))
            assert errors == []
            assert all(each.url.startswith(address) and each.status != 404 for each in replies)


def test_an_address_with_the_token_opens_the_pages_and_a_statement_prints_on_one_page(address):
    with chromium() as browser:
        page = browser.new_page()
        page.goto(address.replace("://", f"://myor:{TOKEN}@"), wait_until="commit")
        expect(page.locator("#MYOR")).to_contain_text("2.80%")
        link = page.get_by_role("navigation").get_by_role("link", name="Calculator")
        assert link.evaluate("link => link.href") == f"{address}calculator"
        link.click()
        page.get_by_role("button", name="Calculate").click()
        expect(page).to_have_url(
            f"{address}calculator?benchmark=MYOR&{LOAN}&spread=0&lookback=0&shift=true&adjust=true"
        )
        for loan in (f"{LOAN}&lookback=5", FACILITY):
            page.goto(f"{address}calculator?{loan}")
            assert len(re.findall(rb"/Type\s*/Page\b", page.pdf(format="A4"))) == 1, loan
