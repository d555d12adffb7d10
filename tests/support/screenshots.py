"""The manual's pictures, which scripts/screenshots takes of the running demo. It changes no figure."""

import sys
from pathlib import Path

from PIL import Image
from playwright.sync_api import expect

from myor.dag_names import dag_id
from myor.demo.home import enter_demo
from myor.errors import MyorError
from myor.services.airflow import LocalAirflow
from myor.services.api import api_access
from myor.settings import load_settings
from tests.support.browser import Operator, chromium
from tests.support.pages import LOAN

WIDTH = 1280


def shrink(path):
    Image.open(path).convert("RGB").quantize(128, Image.Quantize.FASTOCTREE).save(path, optimize=True)
    print(path)


def save(page, path, height):
    page.set_viewport_size({"width": WIDTH, "height": height})
    page.mouse.move(WIDTH - 1, height - 1)
    page.screenshot(path=path, animations="disabled")
    shrink(path)


def public_pages(browser, folder):
    url, token = api_access(load_settings().home)
    login = {"username": "myor", "password": token}
    page = browser.new_page(http_credentials=login)
    page.goto(url)
    save(page, folder / "today.png", 700)
    page.goto(f"{url}/calculator?{LOAN}&lookback=5")
    save(page, folder / "calculator.png", 1190)


def console(browser, folder):
    airflow = LocalAirflow(load_settings())
    operator = Operator(browser, airflow, "admin")
    operator.page.set_default_timeout(60_000)
    page, card = operator.page, operator.console.locator("#MYOR")
    expect(card).to_contain_text("%")
    save(page, folder / "console.png", 820)

    card.locator("summary", has_text="Enter a rate").click()
    card.get_by_label("Rate (%)").fill("2.80")
    card.get_by_label("Reason").fill("BNM gave a correction by telephone")
    card.get_by_role("button", name="Ask for approval").click()
    expect(operator.request).to_contain_text("2.80")
    page.set_viewport_size({"width": WIDTH, "height": 3000})
    request = operator.request.bounding_box()
    save(page, folder / "approval.png", round(request["y"] + request["height"]) + 20)
    operator.answer(operator, "2.80", "Reject")
    operator.expect_outcome("rejected", "nothing was changed")

    operator.open("Consumers")
    save(page, folder / "consumers.png", 520)

    publish = dag_id("MYOR", "publish")
    run = airflow.api().call("GET", f"/dags/{publish}/dagRuns")["dag_runs"][0]["dag_run_id"]
    page.set_viewport_size({"width": 1700, "height": 620})
    page.goto(f"{airflow.url}/dags/{publish}/runs/{run}")
    page.get_by_role("button", name="Show Graph").click()
    expect(page.locator(".react-flow__edge").first).to_be_attached()
    page.get_by_role("button", name="Fit View").click()
    page.locator(".react-flow").screenshot(path=folder / "publish-dag.png", animations="disabled")
    shrink(folder / "publish-dag.png")


if __name__ == "__main__":
    try:
        enter_demo(create=False)
    except MyorError as error:
        sys.exit(str(error))
    with chromium() as opened:
        public_pages(opened, Path(sys.argv[1]))
        console(opened, Path(sys.argv[1]))
