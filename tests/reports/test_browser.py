"""The bundled studies end to end, and a report of every model, in headless Chromium."""

import io
import re
from dataclasses import replace

import pytest
from pypdf import PdfReader
from support import cli

import allee
from allee.inference.decisions.question import Question
from allee.models.catalogue import STUDIES
from allee.reports.page import document
from allee.reports.rendering.blocks import Heading
from allee.reports.rendering.export import write_document
from allee.reports.wording.phrases import spoken
from allee.study import read_study

CUT_OFF = """width => [...document.querySelectorAll("main *")].filter(item => {
    const box = item.getBoundingClientRect();
    const clipped = item.scrollWidth > item.clientWidth + 1 && getComputedStyle(item).display != "inline";
    return !item.closest("thead") && (box.left < 0 || box.right > width + 0.5 || clipped);
}).map(item => item.outerHTML.slice(0, 80))"""


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    out = tmp_path_factory.mktemp("demo")
    assert cli("demo", "--out", out).status == 0
    return out


@pytest.fixture(params=STUDIES)
def page(request, browser, demo):
    page, trouble = browser.new_page(viewport={"width": 375, "height": 700}), []
    address = (demo / request.param / "report.html").as_uri()
    page.on("console", lambda message: trouble.append(message.text))
    page.on("pageerror", trouble.append)
    page.on("request", lambda sent: sent.url == address or sent.url.startswith("data:") or trouble.append(sent.url))
    page.goto(address)
    page.study = demo / request.param / f"{request.param}.toml"
    yield page
    page.close()
    assert not trouble


def assert_first_screen(browser, path, answers=1):
    """The answers with their actions and judgements, and a whole figure large enough to read, with no scrolling."""
    page = browser.new_page(viewport={"width": 1280, "height": 800})
    page.goto(path.as_uri())
    parts = [page.locator(part).first for part in ("h1", ".action", "aside", "figure")]
    for part in (*parts, *page.locator(".lead").all()[:answers]):
        box = part.bounding_box()
        assert box["y"] >= 0 and box["y"] + box["height"] <= 800, part.inner_text()
        assert box["x"] >= 0 and box["x"] + box["width"] <= 1280, part.inner_text()
    drawn_width = "image => Math.min(image.width, image.height * image.naturalWidth / image.naturalHeight)"
    assert page.locator(".lead").count() >= answers and page.locator("img").first.evaluate(drawn_width) >= 450
    page.close()


def first_screen_of(chapters, path):
    """Later figures cannot move the first screen, so they are not drawn."""
    page = document(chapters)
    end = next(i for i, block in enumerate(page.blocks) if isinstance(block, Heading) and i > len(chapters))
    return write_document(replace(page, blocks=page.blocks[:end]), path)


@pytest.mark.slow
def test_every_model_has_its_answer_and_a_figure_on_the_first_screen(browser, template_chapter, tmp_path):
    assert_first_screen(browser, first_screen_of([template_chapter], tmp_path / "one.html"))
    twice = [replace(template_chapter, name=name) for name in ("North", "South")]
    assert_first_screen(browser, first_screen_of(twice, tmp_path / "two.html"), answers=2)


@pytest.mark.slow
@pytest.mark.parametrize("path", ["index.html", *(f"{name}/report.html" for name in STUDIES)])
def test_the_demo_has_answers_and_a_figure_on_each_first_screen(browser, demo, path):
    assert_first_screen(browser, demo / path, answers=2 if path == "index.html" else 1)


@pytest.mark.slow
def test_the_index_links_to_every_report_and_simulated_data_say_so(demo):
    links = re.findall(r'href="([^"]+report.html)"', (demo / "index.html").read_text())
    assert links == [f"{name}/report.html" for name in STUDIES]
    for name in STUDIES:
        simulated = any("simulated" in path.name for path in (demo / name).glob("*.csv"))
        assert ("These data are simulated" in (demo / name / "report.html").read_text()) == simulated
        assert simulated == (name not in ("mating", "harvest"))
        assert (demo / name / "report.docx").is_file()


@pytest.mark.slow
def test_nothing_is_cut_off_on_a_phone_and_every_figure_has_words(page):
    assert page.evaluate(CUT_OFF, 375) == []
    images = page.evaluate("[...document.images].map(image => [image.naturalWidth, image.alt.length])")
    assert len(images) > 1 and all(width > 0 and letters > 20 for width, letters in images)
    page.evaluate("document.querySelector('p').style.width = '500px'")
    assert page.evaluate(CUT_OFF, 375)


@pytest.mark.slow
def test_nothing_is_cut_off_in_print(page):
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 680, "height": 1000})  # A4 within its margins
    assert page.evaluate(CUT_OFF, 680) == []
    printed = "".join(sheet.extract_text() for sheet in PdfReader(io.BytesIO(page.pdf(format="A4"))).pages)
    wanted = " ".join(page.locator("h1, h2, td, figcaption, aside").all_inner_texts())
    letters = "".join(printed.split()).replace("ﬁ", "fi").replace("ﬂ", "fl").replace("ﬀ", "ff").replace("ﬃ", "ffi")
    assert [word for word in set(wanted.split()) if word.isascii() and word not in letters] == []


@pytest.mark.slow
def test_the_what_if_panel_shows_what_python_computes(page):
    study = read_study(page.study)
    analysis = study.population or study.analyses[0]
    if study.population:
        fit = allee.run(page.study, page.study.parent)["population"]
    else:
        fit = allee.load(page.study.with_name(f"{analysis.name}.nc"))
    objective = analysis.objective or fit.model.objective(fit.data)
    levers = [lever for lever in fit.model.levers(fit.data) if lever.shown][:2]
    panel = page.locator(".what-if").first
    assert panel.count() == bool(objective and levers)
    if not panel.count():
        return
    for position in (1, 8):
        changes = {}
        for lever, slider, label in zip(levers, panel.locator("input").all(), panel.locator("b").all(), strict=True):
            slider.fill(str(min(position, int(slider.get_attribute("max")))))
            shown = label.inner_text().split()[0].replace(",", "")
            changes[lever.setting] = float(shown[:-1]) / 100 if shown.endswith("%") else float(shown)
        question = Question(fit, objective, 0.1, fit.draws().source)
        expected = question.summarised(question.outcome(changes).quantities[0])
        assert panel.locator("dd").first.inner_text() == spoken(expected, 0.95)


@pytest.mark.slow
def test_the_keyboard_moves_the_marker_along_the_curve_and_then_the_curve(page):
    panel = page.locator(".what-if").first
    if not panel.count():
        pytest.skip("This model has no lever")

    def state():
        line, marker = (panel.locator(name).get_attribute("d") for name in (".line", ".marker"))
        x, y = re.match(r"M([\d.]+) \d+V([\d.]+)", marker).groups()
        assert f"{x} {y}" in re.split("[ML]", line)
        return line, float(x)

    first, *others = panel.locator("input").all()
    for slider in (*others, first):
        slider.press("Home")
    line, left = state()
    first.press("ArrowRight")
    moved_line, right = state()
    assert moved_line == line and right > left
    for second in others:
        second.press("End")
        other_line, across = state()
        assert other_line != line and across == right
