"""The manual's links, and the files, tests, targets and settings that it names, all exist."""

import re
from decimal import Decimal

import pytest
from markdown_it import MarkdownIt

from myor import compute_index, term_rates
from myor.settings import Settings
from tests.support.data import ROOT, bnm_history, day

PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def blocks(page):
    return MarkdownIt().enable("table").parse(page.read_text())


def anchors(page):
    tokens = blocks(page)
    titles = [tokens[at + 1].content for at, token in enumerate(tokens) if token.type == "heading_open"]
    return {re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in titles}


def links(page):
    found = (
        each.attrs.get("href") or each.attrs.get("src")
        for block in blocks(page)
        for each in block.children or ()
    )
    return [link for link in found if link and not link.startswith("https://")]


@each_page
def test_every_link_leads_to_a_file_and_a_heading(page):
    for link in links(page):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_the_readme_lists_every_page():
    assert {ROOT / link for link in links(ROOT / "README.md")} >= set(PAGES) - {ROOT / "README.md"}


@each_page
def test_every_make_target_exists(page):
    targets = {
        each
        for line in re.findall(r"(?m)^([\w. -]+):", (ROOT / "Makefile").read_text())
        for each in line.split()
    }
    assert set(re.findall(r"(?m)(?:^|`)make ([\w.-]+)", page.read_text())) <= targets


def test_every_setting_is_described():
    described = set(re.findall(r"MYOR_\w+", "".join(page.read_text() for page in PAGES)))
    assert {f"MYOR_{name.upper()}" for name in Settings.model_fields} - described == set()


def test_the_map_of_the_source_documents_names_real_code_and_tests():
    rows = re.findall(r"\| `(.+?)` \| `(.+?)` \|", (ROOT / "docs/sources.md").read_text())
    tests = "".join(file.read_text() for file in ROOT.glob("tests/**/test_*.py"))
    assert rows
    for code, test in rows:
        assert (ROOT / "include/myor" / code).exists(), code
        assert re.search(rf"def test_\w*{test}", tests), test


def test_the_worked_day_has_the_figures_that_are_published():
    index, text = compute_index(bnm_history("MYOR")), (ROOT / "docs/methodology.md").read_text()
    for each in ("2025-07-03", "2025-07-09", "2025-07-10"):
        assert str(index.on(day(each)).value_full) in text
    rate = term_rates(index, day("2025-07-10"))["1W"].rate
    assert rate == Decimal("2.97061931")
    assert str(rate) in text
