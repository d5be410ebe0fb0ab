"""The page in headless Chromium."""

import json

import numpy as np
import pytest
from support.bags import telemetry_messages, write_bag
from support.browser import chromium, show
from support.runs import WALLED, calm_rows, write_run

from ansatz_tube_ros.control.exchange import Mode
from ansatz_tube_ros.control.telemetry import AT
from ansatz_tube_ros.report import write_report

HOSTILE = "<img src=x onerror=\"document.title='run'\"><!--<script>&amp;'"
COLOURS = """return [...document.querySelectorAll("figure canvas")].map((canvas) => {
  const pixels = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data;
  let blue = 0;
  for (let i = 0; i < pixels.length; i += 4) blue += pixels[i + 2] > pixels[i] + 100;
  return blue;
})"""


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    rows = calm_rows(400)
    rows[100, AT["tube_gauge"]], rows[300, AT["tube_gauge"]] = 1.25, 1.5
    settings = {**WALLED, "limits.obstacles": (0.0, 0.0, 2.0, 0.5), "vehicle.name": HOSTILE}
    run = write_run(tmp_path_factory.mktemp("page") / HOSTILE, rows, settings, epochs=2)
    summary = json.loads((run / "summary.json").read_text())
    summary["solver"] = "</script><b id=planted>"
    summary["epochs"][1]["learning"] = {"released": False, "reason": HOSTILE + "\x1b\ud800"}
    (run / "summary.json").write_text(json.dumps(summary))
    return write_report(run)


@pytest.fixture(autouse=True)
def no_complaints(browser):
    yield
    assert browser.get_log("browser") == []


def find(browser, selector):
    return browser.find_element("css selector", selector)


def press(browser, selector):
    browser.execute_script("arguments[0].click()", find(browser, selector))


def picture(browser, selector):
    return browser.execute_script("return arguments[0].toDataURL()", find(browser, selector))


def test_it_opens_with_the_verdict_draws_everything_and_asks_for_nothing(browser, page):
    browser.get_log("performance")
    show(browser, page)
    assert find(browser, "h1").text.startswith("The error left the tube twice")
    cards = browser.find_elements("css selector", ".card")
    assert [card.rect["y"] + card.rect["height"] < 900 for card in cards] == [True] * 4
    blue = browser.execute_script(COLOURS)
    assert len(blue) == 17
    assert min(blue) > 30
    events = (json.loads(entry["message"])["message"] for entry in browser.get_log("performance"))
    asked = {e["params"]["request"]["url"] for e in events if e["method"].endswith("WillBeSent")}
    assert [url.partition(":")[0] for url in asked - {"data:,"}] == ["file"]


def test_names_stay_text(browser, page):
    show(browser, page)
    assert find(browser, "header b").text == HOSTILE
    assert browser.title.startswith(HOSTILE)
    assert not browser.find_elements("css selector", "img, #planted")
    assert len(browser.find_elements("css selector", "script")) == 2
    assert f"Held back: {HOSTILE}" in find(browser, "#v0-record").get_attribute("textContent")


def test_the_replay_plays_seeks_turns_and_compares(browser, page):
    from selenium.webdriver import ActionChains
    from selenium.webdriver.support.wait import WebDriverWait

    show(browser, page)
    status = find(browser, ".status")
    assert status.text.startswith("6.00 s · epoch 1 · tube gauge 1.50")
    press(browser, ".seek")
    assert status.text.startswith("2.00 s · epoch 0 · tube gauge 1.25")
    assert status.text.endswith("outside the tube")
    for view in ("scene", "tube", "disturbance"):
        before = picture(browser, f".{view} canvas")
        press(browser, "[value=isotropic]")
        compared = picture(browser, f".{view} canvas")
        drag = ActionChains(browser, duration=0)
        drag.drag_and_drop_by_offset(find(browser, f".{view} canvas"), 30, 10).perform()
        assert len({before, compared, picture(browser, f".{view} canvas")}) == 3
    press(browser, ".play")
    WebDriverWait(browser, 30, 0.05).until(lambda _: not status.text.startswith("2.00"))
    browser.get("about:blank")


def test_an_ellipsoid_with_cross_terms_has_the_outline_of_its_points(browser, page):
    show(browser, page)
    root = np.array([[0.9, 0.4, -0.3], [0.4, 0.6, 0.1], [-0.3, 0.1, 0.5]])
    sphere = np.random.default_rng(0).normal(size=(4000, 3))
    surface = sphere / np.linalg.norm(sphere, axis=1, keepdims=True) @ root
    (long, short, angle), centre, points = browser.execute_script(
        """const camera = new Camera({width: 400, height: 400}, {azimuth: 0.7, elevation: 0.4});
        camera.fit([0, 0, 0], 1, 1);
        const points = arguments[1].map((point) => camera.at(point));
        return [camera.outline(arguments[0]), camera.at([0, 0, 0]), points]""",
        root[np.triu_indices(3)].tolist(),
        surface.tolist(),
    )
    turned = (np.subtract(points, centre) @ (1, 1j)) * np.exp(-1j * angle)
    reach = np.hypot(turned.real / long, turned.imag / short)
    assert reach.max() <= 1 + 1e-9
    assert np.histogram(np.angle(turned[reach > 0.99]), 8, (-np.pi, np.pi))[0].all()


def test_charts_zoom_by_a_drag_or_by_epoch(browser, page):
    from selenium.webdriver import ActionChains
    from selenium.webdriver.support.select import Select

    show(browser, page)
    window, whole = Select(find(browser, ".window")), picture(browser, "[data-chart=step] canvas")
    chart = find(browser, "[data-chart=gauge] canvas")
    ActionChains(browser, duration=0).drag_and_drop_by_offset(chart, 200, 0).perform()
    assert window.first_selected_option.get_attribute("value") == "Zoomed"
    assert "tube gauge: 0." in find(browser, "[data-chart=gauge] .tip").text
    window.select_by_visible_text("Epoch 1")
    assert picture(browser, "[data-chart=step] canvas") != whole
    window.select_by_visible_text("Whole run")
    assert picture(browser, "[data-chart=step] canvas") == whole


def test_a_fleet_with_odd_records_fits_a_phone(browser, tmp_path):
    waiting, wild = calm_rows(20), calm_rows(50)
    waiting[:, AT["mode"]] = Mode.WAITING
    wild[25:, 1:18] = np.inf
    wild[:, 18:] = np.nan
    records = {
        "/idle": waiting,
        "/wild": wild,
        "/one_step": calm_rows(1),
        "/" + "x" * 90: calm_rows(),
    }
    messages = [m for name, rows in records.items() for m in telemetry_messages(rows, WALLED, name)]
    show(browser, write_report(write_bag(tmp_path / "bag", messages)), 360, 740, "dark")
    assert find(browser, "h1").text == "1 of 4 vehicles left the tube or crossed a limit."
    assert browser.execute_script("return document.documentElement.scrollWidth") == 360
    assert len(browser.find_elements("css selector", ".status:not(:empty)")) == 3
