"""The page on scans with several unknowns."""

import numpy as np
import test_page
from playwright.sync_api import expect
from support import SIZE, recon, saved
from test_page import downloaded, settle, type_options
from test_quantities import AXES, DICTIONARY, ECHOES, echoes, fingerprints

browser, page, pytestmark = test_page.browser, test_page.page, test_page.pytestmark


def open_scan(page, options, *more):
    page.set_input_files("#picker", ["s.npy", "k.npy", *more])
    page.wait_for_selector("#question[open], #problem:visible")
    page.keyboard.press("Escape")
    type_options(page, " ".join([f"--size={SIZE}", *options]))
    expect(page.locator("#summary")).to_contain_text("23")
    settle(page)


def on_screen(page):
    values = page.evaluate("import('./state.js').then(({viewer}) => Array.from(viewer.panes[1].image.values))")
    return np.array(values, "f4").view(np.complex64).reshape(15, 23)


def where_strong(values, images):
    strength = np.linalg.norm(images, axis=0)
    return values * (strength >= 0.05 * strength.max())


def test_a_dictionary_gives_coefficients_and_parameter_maps(page):
    images = recon(*saved(*fingerprints()), *AXES, *DICTIONARY, "--save-parameters=maps.npy")
    open_scan(page, [*AXES, "--rank=4"], "dictionary.npy", "values.npy")
    expect(page.locator("#left-caption")).to_have_text("Gridding of the first step")
    page.fill("#unknown", "3")
    expect(page.locator("#right-caption")).to_have_text("Coefficient 4")
    assert np.allclose(on_screen(page), images[3], atol=1e-2)
    assert downloaded(page).shape == images.shape

    page.click("#maps-view")
    expect(page.locator("#right-caption")).to_have_text("Density")
    page.fill("#unknown", "1")
    expect(page.locator("#right-caption")).to_have_text("Parameter 2")
    assert np.mean(on_screen(page).real == where_strong(np.load("maps.npy")[1], images)) > 0.98
    assert 15 < float(page.locator("#right-scale span").last.inner_text()) <= 30
    assert np.array_equal(downloaded(page), np.load("maps.npy"))


def test_switches_separate_water_and_fat_and_find_shot_phases(page):
    images = recon(*saved(*echoes()), *ECHOES, "--water-fat", "--save-fat-fraction=fraction.npy")
    open_scan(page, ECHOES)
    expect(page.locator("#maps-view")).to_be_hidden()
    page.check("#shot-phase")
    expect(page.locator("#command")).to_contain_text("--shot-phase")
    expect(page.locator("#problem")).to_be_hidden()
    page.uncheck("#shot-phase")
    page.check("#water-fat")
    expect(page.locator("#right-caption")).to_have_text("Water")
    page.fill("#unknown", "1")
    expect(page.locator("#right-caption")).to_have_text("Fat")
    assert np.allclose(on_screen(page), images[1], atol=1e-1)
    page.click("#maps-view")
    expect(page.locator("#right-caption")).to_have_text("Fat fraction")
    assert np.allclose(on_screen(page), where_strong(np.load("fraction.npy"), images), atol=1e-2)
    expect(page.locator("#right-scale span")).to_have_text(["0", "0.5", "1"])
    assert np.allclose(downloaded(page), np.load("fraction.npy"), atol=1e-2)
