"""A real Chromium, logged in to Airflow through its own form."""

import os
import re
import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.runs import PATIENCE, await_approver

PATIENCE_MS = 1000 * PATIENCE


@contextmanager
def chromium(hosts=None):
    """`hosts` leads names to the addresses of a test's own containers."""
    program = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    if program is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not on the PATH: install it")
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        # No name resolves, so neither the browser nor a page can reach beyond this machine.
        ours = "".join(f"MAP {name} {address}, " for name, address in (hosts or {}).items())
        rules = f"--host-resolver-rules={ours}MAP * ~NOTFOUND" + ("" if hosts else ", EXCLUDE 127.0.0.1")
        browser = playwright.chromium.launch(executable_path=program, args=[rules])
        yield browser
        browser.close()


def log_in(browser, airflow, user, **options):
    page = browser.new_context(viewport={"width": 1366, "height": 768}, **options).new_page()
    page.set_default_timeout(PATIENCE_MS)
    page.goto(airflow.url)
    page.locator("input[name=username]").fill(user)
    page.locator("input[name=password]").fill(airflow.passwords()[user])
    page.locator("button[type=submit]").click()
    page.get_by_test_id("nav-sidebar").wait_for()
    return page


def log_in_through_fab(browser, url, name, password, **options):
    page = browser.new_context(viewport={"width": 1366, "height": 768}, **options).new_page()
    page.set_default_timeout(PATIENCE_MS)
    page.goto(url)
    page.locator("input[name=username]").fill(name)
    page.locator("input[name=password]").fill(password)
    page.keyboard.press("Enter")
    page.get_by_test_id("nav-sidebar").wait_for()
    return page


class Operator:
    """A person with the console open in Airflow's frame."""

    def __init__(self, browser, airflow, user, **options):
        self.airflow, self.page, self.complaints = airflow, log_in(browser, airflow, user, **options), []
        self.page.on("pageerror", lambda error: self.complaints.append(error))
        self.page.on(
            "console", lambda said: "Content Security Policy" in said.text and self.complaints.append(said)
        )
        self.page.get_by_test_id("nav-sidebar").get_by_role("link", name="MYOR").click()
        self.console = self.page.frame_locator("iframe")
        self.warning = self.console.get_by_label("Warning").first
        self.request = self.console.locator(".request")

    def open(self, tab):
        """Waits for the new page, since the old one refreshes itself and may look the same until it goes."""
        link = self.console.get_by_role("navigation").get_by_role("link", name=tab)
        with link.element_handle().owner_frame().expect_navigation():
            link.click()

    def ask(self, action, reason, rate=None):
        """Takes one of the first warning's actions."""
        self.warning.locator("summary", has_text=action).click()
        form = self.warning.get_by_role("form", name=action)
        if rate:
            form.get_by_label("Rate (%)").fill(rate)
        form.get_by_label("Reason").fill(reason)
        form.get_by_role("button", name="Ask for approval").click()

    def answer(self, asker, preview, choice="Approve"):
        """With no reload, because Today refreshes itself."""
        run = asker.console.get_by_role("link", name="The run in Airflow").get_attribute("href")
        await_approver(self.airflow, run.replace("/runs/", "/dagRuns/"))
        expect(self.request).to_contain_text(preview)
        self.request.get_by_role("button", name=choice).click()

    def expect_outcome(self, state, pattern):
        expect(self.console.locator(f"#run.{state}")).to_contain_text(
            re.compile(pattern.replace(" ", r"\s+"), re.S)
        )
