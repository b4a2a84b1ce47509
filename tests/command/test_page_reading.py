"""Reading, comparing and saving images on the page."""

import gzip
import re
from pathlib import Path

import mrd_files
import numpy as np
import pytest
import test_page
from PIL import Image, ImageSequence
from playwright.sync_api import expect
from support import recon, simulate
from test_page import downloaded, drop, picture, settle, type_options

browser, page, pytestmark = test_page.browser, test_page.page, test_page.pytestmark


def of_pane(page, index, expression):
    return page.evaluate(f"import('./state.js').then(({{viewer}}) => (pane => {expression})(viewer.panes[{index}]))")


def values_in(page, index):
    shape = of_pane(page, index, "[pane.image.ny, pane.image.nx]")
    return np.array(of_pane(page, index, "[...pane.image.values]"), "f4").view("c8").reshape(shape)


def colours_in(page, index):
    height, width = values_in(page, index).shape
    data = of_pane(page, index, f"[...pane.bitmap.getContext('2d').getImageData(0, 0, {width}, {height}).data]")
    return np.reshape(data, (height, width, 4))[..., :3]


def on_screen(page, index, u, v):
    """Returns the place on the screen of a point that is given in fractions of a pane's image."""
    left, top, width, height = of_pane(page, index, "viewer.frame(pane)")
    box = of_pane(page, index, "pane.canvas.getBoundingClientRect().toJSON()")
    return box["x"] + left + u * width, box["y"] + top + v * height


def drag(page, start, end):
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*end, steps=2)
    page.mouse.up()


def type_number(page, slider, text):
    page.fill(f"#{slider}-number", text)
    page.press(f"#{slider}-number", "Enter")


def saved_file(page, ending):
    page.select_option("#format", ending)
    with page.expect_download() as download:
        page.click("#download")
    return download.value.path()


def saved_png(page):
    return np.asarray(Image.open(saved_file(page, "png")).convert("RGB")).astype(int)


def open_simulated(page, *options, says):
    simulate(*options)
    drop(page, "sim.npz", says=says)
    settle(page)


def test_a_slice_is_windowed_measured_and_saved_as_shown(page):
    open_simulated(page, "--size=32", says="32x32")
    image = values_in(page, 1)
    type_number(page, "window", "3000")
    type_number(page, "level", "-500")
    expect(page.locator("#right-scale span")).to_have_text(["-2000", "-500", "1000"])
    type_number(page, "window", "wide")
    expect(page.locator("#problem")).to_have_text("Window is 'wide'; expected a number.")
    x, y = on_screen(page, 1, 0.3, 0.3)
    drag(page, (x, y), (x + 150, y + 30))
    assert of_pane(page, 0, "pane.plane.window") == pytest.approx([-3200, 2800], rel=0.01)
    page.click("#reset")
    low, high = of_pane(page, 1, "pane.plane.window")
    assert low == 0 and saved_png(page)[..., 0] == pytest.approx(255 * np.minimum(abs(image) / high, 1), abs=0.6)

    page.click("#tools :text('Region')")
    drag(page, on_screen(page, 1, 20.5 / 32, 8.5 / 32), on_screen(page, 1, 10.5 / 32, 12.5 / 32))
    for index, side in enumerate(["left", "right"]):
        inside = abs(values_in(page, index)[8:13, 10:21])
        found = re.fullmatch("mean (.*), SD (.*) in x 10.20, y 8.12", page.inner_text(f"#{side}-region"))
        assert [float(number) for number in found.groups()] == pytest.approx([inside.mean(), inside.std()], rel=5e-3)
    place, value = re.fullmatch(r"(.*):.*\|(.*)", page.inner_text("#probe")).groups()
    assert place == "x 10, y 12" and float(value) == pytest.approx(abs(image[12, 10]), rel=1e-3)
    page.click("#tools :text('Move')")
    drag(page, (x, y), (x + 40, y))
    assert on_screen(page, 1, 0.3, 0.3) == pytest.approx((x + 40, y), abs=1)

    page.press("#right", "2")
    colours = saved_png(page)
    assert np.array_equal(colours, colours_in(page, 1))
    assert np.ptp(colours[abs(image) > 0.2 * high], axis=1).min() > 80
    assert colours[abs(image) < 0.02 * high].max() < 26
    type_number(page, "level", "3.14159")
    assert abs(colours_in(page, 1) - colours).max() > 100
    recon("sim.npz", "--view=phase", "-o", "phase.nii.gz")
    phases = [
        np.frombuffer(gzip.open(name).read()[352:], "f4") for name in ("phase.nii.gz", saved_file(page, "nii.gz"))
    ]
    assert np.array_equal(*phases) and phases[0].min() < 0


def test_the_left_side_compares_and_each_repair_has_a_switch(page):
    open_simulated(page, "--size=48", "--spikes=2", "--coils=2", says="Repair: left out 2 spikes")
    repaired = recon("sim.npz", "--save-maps=maps.npy", "--save-residual=residual.npy")
    for kind, expected in [
        ("as-is", recon("sim.npz", "--as-is")),
        ("residual", np.load("residual.npy")),
        ("field", np.zeros((48, 48))),
        ("coils", np.load("maps.npy")[0]),
    ]:
        page.select_option("#compare", kind)
        settle(page)
        assert np.allclose(values_in(page, 0), expected, atol=1e-4), kind
    page.fill("#coil", "1")
    assert np.allclose(values_in(page, 0), np.load("maps.npy")[1], atol=1e-4)

    page.click("#pin")
    page.uncheck("#findings [name=spikes]")
    expect(page.locator("#command")).to_contain_text("--skip-repairs=spikes")
    expect(page.locator("#findings [name=spikes]")).to_be_focused()
    spiky = recon("sim.npz", "--skip-repairs=spikes")
    assert np.array_equal(values_in(page, 1), spiky) and np.array_equal(values_in(page, 0), repaired)
    page.select_option("#compare", "difference")
    assert np.allclose(values_in(page, 0), abs(spiky) - abs(repaired), atol=1e-4 * abs(spiky).max())
    page.check("#findings [name=spikes]")
    expect(page.locator("#command")).not_to_contain_text("skip")
    assert not values_in(page, 0).any()


def test_a_scan_outlasts_bad_options_and_a_reload(page):
    open_simulated(page, "--size=32", "--coils=2", says="32x32")
    image = values_in(page, 1)
    # The first of these is refused at once, and the second only by the solve.
    for text, words in ("--fof 2", "fof"), ("--coil-images --shot-phase", "--shot-phase"):
        type_options(page, text)
        expect(page.locator("#problem")).to_contain_text(words)
        settle(page)
        expect(page.locator("#problem")).to_be_visible()
        assert np.array_equal(values_in(page, 1), image)
    type_options(page, "--coil-images")
    expect(page.locator("#right-caption")).to_have_text("Coil 1")
    type_number(page, "lambda1", "1234.5")
    expect(page.locator("#command")).to_contain_text("--lambda1=1234.5")
    page.reload()
    settle(page)
    type_number(page, "unknown", "2")
    assert np.array_equal(values_in(page, 1), recon("sim.npz", "--coil-images", "--lambda1=1234.5")[1])
    Path("sim.npz").unlink()
    page.reload()
    expect(page.locator("#problem")).to_contain_text("sim.npz can no longer be read", timeout=60000)


def test_a_stack_keeps_its_proportions_and_shows_its_orientation(page):
    expect(page.locator("#right ~ .letter")).to_have_text([""] * 4)
    expect(page.locator("#right ~ .ruler")).to_contain_text("pixels")
    scan = simulate("--size=24x20x6")
    samples, k = scan["data"].reshape(scan["traj"].shape[:-1]), scan["traj"]
    readouts = mrd_files.readouts(samples, k, read_dir=(1, 0, 0), phase_dir=(0, 1, 0), slice_dir=(0, 0, 1))
    drop(page, mrd_files.write(readouts, mrd_files.header((24, 20, 6), (48, 40, 48))), says="24x20x6")
    settle(page)
    expect(page.locator("#right-y ~ .letter")).to_have_text(list("RLSI"))
    expect(page.locator("#right ~ .letter")).to_have_text(list("RLAP"))
    volume = downloaded(page)
    boxes = [page.locator(f"#right{plane}").bounding_box() for plane in ("", "-y", "-x")]
    assert np.ptp([[box["width"], box["height"]] for box in boxes], axis=0).max() < 1
    sizes = np.array([of_pane(page, index, "viewer.frame(pane).slice(2)") for index in (1, 3, 5)])
    per_mm = sizes[0, 0] / 48
    assert sizes == pytest.approx(per_mm * np.array([[48, 40], [48, -48], [40, -48]]))
    ruler = page.locator("#right ~ .ruler")
    assert ruler.bounding_box()["width"] == pytest.approx(per_mm * float(ruler.inner_text().removesuffix("mm")), abs=1)

    page.mouse.click(*on_screen(page, 3, 5.5 / 24, 1.5 / 6))
    expect(page.locator("#slice-number")).to_have_value("2 of 6")
    assert np.array_equal(values_in(page, 1), volume[1]) and np.array_equal(values_in(page, 5), volume[..., 5])
    assert saved_png(page).shape == (24, 68, 3)
    page.select_option("#axis", "1")
    type_number(page, "slice", "8")
    assert np.array_equal(values_in(page, 1), volume[:, 7])
    assert np.array_equal(saved_png(page), colours_in(page, 1)[::-1].repeat(4, axis=0))


def test_a_movie_has_a_speed_and_is_saved_from_a_small_screen(page):
    page.set_viewport_size({"width": 1366, "height": 650})
    open_simulated(page, "--size=96", "--frames=3", "--snr=10", "--model=nufft", says="3 frames")
    expect(page.locator("#download")).to_be_in_viewport(ratio=1)
    type_number(page, "speed", "0.5")
    movie = Image.open(saved_file(page, "gif"))
    assert movie.n_frames == 3 and movie.info["duration"] == 2000
    for index, frame in enumerate(ImageSequence.Iterator(movie)):
        type_number(page, "frame", str(index + 1))
        assert np.array_equal(frame.convert("RGB"), colours_in(page, 1))
    assert np.array_equal(saved_png(page), colours_in(page, 1))
    page.check("#all-frames")
    assert np.array_equal(saved_png(page)[96:, :96], colours_in(page, 1))

    last = picture(page)
    page.click("#play")
    page.wait_for_timeout(200)
    assert picture(page) == last and page.input_value("#frame") == "2"
    type_number(page, "speed", "4")
    expect(page.locator("#frame")).not_to_have_value("2", timeout=1000)
