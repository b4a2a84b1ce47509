"""The page, in headless Chromium."""

import contextlib
import io
import os
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect, sync_playwright
from scipy.io import savemat
from serving import serving
from support import SANITIZED, SIZE, VOLUTE, recon, saved, simulate, small_movie, small_scan, volute

CHROMIUM = shutil.which("chromium")
pytestmark = pytest.mark.skipif(SANITIZED or not CHROMIUM, reason="the page needs Debian's chromium and a plain build")
S, K = small_scan()


@pytest.fixture(scope="module")
def browser():
    with serving() as server, sync_playwright() as driver:
        chromium = driver.chromium.launch(executable_path=CHROMIUM, headless=False, args=["--headless=new"])
        yield chromium, f"http://127.0.0.1:{server.port}/"
        chromium.close()


@pytest.fixture
def page(browser):
    chromium, address = browser
    context = chromium.new_context(permissions=["clipboard-read", "clipboard-write"])
    opened, faults = context.new_page(), []
    opened.on("pageerror", lambda error: faults.append(error))
    opened.on("request", lambda r: r.url.startswith((address, "blob:")) or faults.append(r.url))
    opened.on("console", lambda m: "Content Security Policy" in m.text and faults.append(m.text))
    opened.goto(address)
    settle(opened)
    yield opened
    context.close()
    assert not faults


def settle(page):
    expect(page.locator("body[aria-busy=false] #status")).to_contain_text("iterations", timeout=60000)


def picture(page, canvas="right"):
    return page.evaluate(f"document.getElementById('{canvas}').toDataURL()")


def downloaded(page):
    page.select_option("#format", "npy")
    with page.expect_download() as download:
        page.click("#download")
    return np.load(download.value.path())


def assert_shows(page, image):
    """Both the screen and the download."""
    settle(page)
    values = page.evaluate("import('./state.js').then(({state}) => Array.from(state.images.volute.values))")
    assert np.array_equal(np.array(values, "f4").view(np.complex64).reshape(image.shape), image)
    assert np.array_equal(downloaded(page), image)


def drop(page, *names, says):
    page.set_input_files("#picker", names)
    expect(page.locator("body")).to_contain_text(says)


def type_options(page, text):
    page.fill("#options", text)
    page.press("#options", "Enter")


@contextlib.contextmanager
def holding_back(page, pattern, action):
    """The request that the action causes reaches the server only when the block ends."""
    held = []
    page.route(pattern, lambda route: held.append(route), times=1)
    with page.expect_request(pattern):
        action()
    yield
    while not held:
        page.wait_for_timeout(10)
    held[0].continue_()


def listed(page):
    return page.locator("#files li").evaluate_all(
        "all => all.map(li => `${li.children[1].value} ${li.firstChild.textContent}`)"
    )


def test_it_opens_on_an_image_that_the_copied_command_reproduces(page):
    assert picture(page) != picture(page, "left")
    page.locator("#lambda1").fill("0.3")
    page.locator("#arms").fill("-2")
    settle(page)
    page.select_option("#format", "npy")
    page.click("#copy")
    expect(page.locator("#copy")).to_have_text("Copied")
    command = page.evaluate("navigator.clipboard.readText()")
    assert "--lambda1=2" in command and "--arms=0::2" in command
    path = f"{Path(VOLUTE).parent}:{os.environ['PATH']}"
    subprocess.run(command + " --device=cpu", shell=True, check=True, env={**os.environ, "PATH": path})
    assert_shows(page, np.load("image.npy"))


def test_everything_works_by_keyboard(page):
    seen = [picture(page)]
    for target, key, times in [
        ("#alpha1", "PageUp", 2), ("#window", "PageDown", 1), ("#level", "PageDown", 1), ("#right", "+", 4),
        ("#right", "ArrowLeft", 2), ("#right", "2", 1), ("#right", "3", 1), ("[value=kspace]", "ArrowRight", 1),
    ]:  # fmt: skip
        left = picture(page, "left")
        for _ in range(times):
            page.press(target, key)
        settle(page)
        assert picture(page) not in seen, key
        assert (picture(page, "left") != left) == (target != "#alpha1"), key
        seen.append(picture(page))
    expect(page.locator("#right-caption")).to_have_text("Arms kept")


def test_kspace_is_the_images_transform(page):
    image = downloaded(page)
    page.press("#right", "3")
    for key in "ArrowRight", "ArrowUp":
        page.press("#right", key)
    x, y = 148, 107
    expect(page.locator("#probe")).to_contain_text(f"x {x}, y {y}")
    shown = float(page.inner_text("#probe").split("|")[1].split()[0])
    assert shown == pytest.approx(20 * np.log10(abs(np.fft.fftshift(np.fft.fft2(image, norm="ortho"))[y, x])), abs=0.02)


def test_questions_are_asked_and_names_stay_text(page):
    name = "<img src=x onerror=alert(1)> it's.mat"
    savemat(name, {"d1": S.T, "d2": 2 * S.T, "k": K.T})
    page.set_input_files("#picker", name)
    expect(page.locator("#question-text")).to_contain_text(name)
    page.click("#choices button:text('d2')")
    for words, answer in ("no image size", "wide"), ("expected N, NXxNY", SIZE):
        expect(page.locator("#question-text")).to_contain_text(words)
        page.fill("#answer", answer)
        page.press("#answer", "Enter")
    expect(page.locator("#summary")).to_contain_text("5 arms x 90 samples")
    settle(page)
    assert np.array_equal(downloaded(page), recon(*saved(2 * S, K)))
    assert page.input_value("#options") == f"--data=d2 --size={SIZE}"
    assert page.locator("img").count() == 1
    words = subprocess.run(f"printf '%s\\n' {page.inner_text('#command')}", shell=True, capture_output=True, text=True)
    assert f"{name}:d2" in words.stdout.splitlines()


def test_files_in_any_order_and_in_two_drops(page):
    np.save("one.npy", K * [23, 15])
    np.save("two.npy", S)
    page.set_input_files("#picker", ["one.npy", "two.npy"])
    expect(page.locator("#summary")).to_contain_text("5 arms x 90 samples")
    volute("simulate", "--size=40", "--frames=3", "--coils=2", "-o", "s.cfl")
    page.set_input_files("#picker", ["s.cfl", "s.hdr"])
    expect(page.locator("#problem")).to_contain_text("no trajectory")
    page.set_input_files("#picker", ["s_traj.cfl", "s_traj.hdr"])
    expect(page.locator("#summary")).to_contain_text("3 frames")
    settle(page)
    page.press("#frame", "End")
    settle(page)
    expect(page.locator("#problem")).to_be_hidden()
    assert np.array_equal(downloaded(page), recon("s", "--traj=s_traj", "--frames=2"))
    assert page.inner_text("#command").endswith("--frames=2 -o image_frame3.npy")
    page.check("#all-frames")
    assert np.array_equal(downloaded(page), recon("s", "--traj=s_traj"))
    page.select_option("#format", "dcm")
    with page.expect_download() as download:
        page.click("#download")
    assert download.value.suggested_filename == "image.zip"


def test_the_tune_button_finds_values_that_the_download_uses(page):
    automatic = downloaded(page)
    page.locator("#lambda1").fill("1.5")
    settle(page)
    before, smooth = page.locator("#lambda1").input_value(), downloaded(page)
    with holding_back(page, "**/*tune=true*", lambda: page.click("#tune")):
        assert np.array_equal(downloaded(page), smooth)
        page.press("#right", "4")
    expect(page.locator("#lambda1")).not_to_have_value(before, timeout=120000)
    settle(page)
    assert downloaded(page).shape == (511, 511)
    page.press("#right", "1")
    assert not np.array_equal(downloaded(page), automatic) and "--tolerance=0.0005" in page.inner_text("#command")
    assert_shows(page, downloaded(page))
    type_options(page, "--tolerance 0.05")
    expect(page.locator("#command")).to_contain_text("--tolerance=0.05")
    type_options(page, "")
    expect(page.locator("#command")).not_to_contain_text("--tolerance")
    page.click("#automatic")
    assert_shows(page, automatic)


def test_options_are_typed_as_on_the_command_line(page):
    savemat("a.mat", {"d1": S.T, "d2": 2 * S.T, "k": 100 * K.T})
    drop(page, "a.mat", says="d1")
    page.click("#question button:text('Cancel')")
    for text, words in (
        ("size=3", "is no option"),
        ("--fov '2", "not closed"),
        ("--arms 1:", "page itself"),
        ("--fof 2", "fof"),
    ):
        type_options(page, text)
        expect(page.locator("#problem")).to_contain_text(words)
    options = ["--traj-units", "1/m", "--fov=230", "--ignore-noise", "--size", "23"]
    page.fill("#options", "")
    page.locator("#options").press_sequentially(" ".join(["--data", "'d2'", *options]) + "\n")
    assert_shows(page, recon("a.mat:d2", *options))
    expect(page.locator("[value=magnitude]")).to_be_checked()


def test_no_image_stays_under_another_scans_name(page):
    Path("junk.mat").write_text("nothing")
    drop(page, "junk.mat", says="junk.mat")
    expect(page.locator("#problem")).to_contain_text("junk.mat")
    page.locator("#lambda1").fill("0.3")
    blank = "id => !document.getElementById(id).getContext('2d').getImageData(0, 0, 999, 999).data.some(Boolean)"
    assert all(page.evaluate(blank, canvas) for canvas in ("left", "right", "trajectory"))
    expect(page.locator("#download")).to_be_disabled()
    expect(page.locator("#problem")).to_be_visible()
    page.click("#files button")
    settle(page)
    assert not page.evaluate(blank, "right") and "simulated" in page.inner_text("#summary")


def test_a_drop_is_a_scan_if_it_can_be_and_else_adds_to_the_open_one(page):
    np.save("alone.npy", S)
    np.savez("maps.npz", maps=simulate("--size=32", "--coils=2")["maps"])
    shutil.copy("sim.npz", "field_test.npz")
    drop(page, "alone.npy", says="drop the missing file")
    drop(page, "sim.npz", says="2 coils")
    assert listed(page) == ["data sim.npz"]
    drop(page, "maps.npz", says="--maps maps.npz")
    assert_shows(page, recon("sim.npz", "--maps=maps.npz"))
    type_options(page, "--traj-order yx --maps maps")
    page.press("[aria-label='Remove maps.npz']", "Enter")
    expect(page.locator("#command")).to_contain_text("sim.npz --traj-order=yx -o")
    expect(page.locator("#files select")).to_be_focused()
    drop(page, "field_test.npz", says="recon field_test.npz -o")
    assert listed(page) == ["data field_test.npz"]


@pytest.mark.parametrize(("samples", "gain"), [("a.npy", 9), ("a.npy", 1e-5), ("sense_data.npy", 1), ("a.mat", 9)])
def test_samples_and_trajectory_are_told_apart_by_content(page, samples, gain):
    np.save("b.npy", K * [23, 15])
    np.save(samples, gain * S) if samples.endswith("npy") else savemat(samples, {"x": gain * S})
    drop(page, "b.npy", samples, says="5 arms x 90 samples")
    assert sorted(listed(page)) == [f"data {samples}", "traj b.npy"]


def test_a_scan_that_the_server_lost_is_sent_again(page):
    simulate("--size=32")
    with page.expect_response("**/v1/scans?") as upload:
        drop(page, "sim.npz", says="32x32")
    settle(page)
    assert (
        page.evaluate("path => fetch(path, {method: 'DELETE'}).then(r => r.status)", upload.value.headers["location"])
        == 204
    )
    page.locator("#lambda1").fill("0")
    assert_shows(page, recon("sim.npz", "--lambda1=1"))


def test_each_view_keeps_its_window_and_the_probe_follows(page):
    page.locator("#window").fill("0.5")
    page.press("#right", "+")
    before = picture(page)
    page.press("#right", "2")
    expect(page.locator("#probe")).to_contain_text("rad")
    expect(page.locator("#window")).to_have_value("1")
    page.press("#right", "1")
    assert picture(page) == before


@pytest.mark.parametrize("order", [(0, 1, 2), (1, 2, 0)])
def test_weights_are_never_taken_for_the_samples(page, order):
    files = [("samples.npy", S), ("dcf.npy", np.ones(S.shape)), ("traj.npy", K * [23, 15])]
    for i in order:
        assert "5 arms" not in page.inner_text("#summary")
        np.save(*files[i])
        page.set_input_files("#picker", files[i][0])
        expect(page.locator("#files")).to_contain_text(files[i][0])
    expect(page.locator("#summary")).to_contain_text("5 arms")
    assert sorted(listed(page)) == ["data samples.npy", "traj traj.npy", "weights dcf.npy"]


def test_a_later_drop_does_not_wait_for_the_question_about_an_earlier(page):
    savemat("a.mat", {"d1": S.T, "d2": S.T, "k": K.T})
    simulate("--size=32")
    with holding_back(page, "**/v1/scans?", lambda: page.set_input_files("#picker", "a.mat")):
        page.set_input_files("#picker", "sim.npz")
    expect(page.locator("#summary")).to_contain_text("32x32")
    expect(page.locator("#question")).to_be_hidden()


def test_a_slider_that_is_let_go_where_it_began_leaves_no_preview(page):
    image, box = downloaded(page), page.locator("#arms").bounding_box()
    y = box["y"] + box["height"] / 2
    page.mouse.move(box["x"] + box["width"] - 5, y)
    page.mouse.down()
    for x in 5, box["width"] - 5:
        page.mouse.move(box["x"] + x, y, steps=3)
    page.mouse.up()
    assert_shows(page, image)


def test_the_png_has_the_screens_window(page):
    np.savez("two.npz", data=np.stack([S, 0.3 * S])[:, None], traj=K * [23, 15])
    drop(page, "two.npz", says="5 arms")
    type_options(page, "--axes frame,coil,arm,sample")
    expect(page.locator("#summary")).to_contain_text("2 frames")
    settle(page)
    page.press("#frame", "End")
    settle(page)
    with page.expect_download() as download:
        page.click("#download")
    assert np.asarray(Image.open(download.value.path()).convert("L")).max() == pytest.approx(0.3 * 255, abs=4)


def test_repairs_are_shown(page):
    expect(page.locator("#findings")).to_be_hidden()
    simulate("--size=48", "--spikes=2")
    drop(page, "sim.npz", says="Repair: left out 2 spikes")


def test_a_movie_plays_and_is_solved_together(page):
    scan = *saved(*small_movie(6)), "--axes=time,arm,sample"
    np.savez("movie.npz", data=np.load("s.npy"), traj=np.load("k.npy"))
    drop(page, "movie.npz", says="--axes")
    page.fill("#answer", "time,arm,sample")
    page.press("#answer", "Enter")
    expect(page.locator("body")).to_contain_text("give --size")
    page.fill("#answer", SIZE)
    page.press("#answer", "Enter")
    settle(page)
    page.check("#temporal")
    assert_shows(page, recon(*scan, "--temporal"))
    page.locator("#lambda-t").fill("0")
    assert_shows(page, recon(*scan, "--lambda-t=1"))
    expect(page.locator("#command")).to_contain_text("--lambda-t=1")
    first, profile = picture(page), picture(page, "profile")
    page.click("#play")
    expect(page.locator("#frame")).not_to_have_value("0")
    page.click("#play")
    page.locator("#frame").fill("2")
    assert picture(page) != first
    page.locator("#frame").fill("0")
    assert (picture(page), picture(page, "profile")) == (first, profile)
    page.click("#turn")
    expect(page.locator("#profile-caption")).to_contain_text("Row 7")
    assert picture(page, "profile") != profile


def test_a_volume_has_a_slider_and_three_planes(page):
    simulate("--size=24x20x6")
    drop(page, "sim.npz", says="24x20x6")
    assert_shows(page, recon("sim.npz"))
    before = [picture(page, canvas) for canvas in ("right", "left", "right-x")]
    page.locator("#slice").fill("1")
    expect(page.locator("#slice-number")).to_have_value("2 of 6")
    assert all(picture(page, canvas) != old for canvas, old in zip(("right", "left", "right-x"), before))
    page.select_option("#axis", "0")
    expect(page.locator("#slice-number")).to_have_value("13 of 24")


def test_a_slider_solves_only_for_what_is_zoomed_in_on(page):
    for _ in range(7):
        page.press("#right", "+")
    slider = page.locator("#lambda1")
    slider.evaluate("s => { s.value = 1.5; s.dispatchEvent(new Event('input')); }")
    expect(page.locator("#status")).to_contain_text("zoomed part")
    preview = page.evaluate("import('./state.js').then(({state}) => Array.from(state.images.volute.values))")
    slider.dispatch_event("change")
    expect(page.locator("#status")).not_to_contain_text("preview")
    whole = downloaded(page)
    middle = np.s_[..., 7 * len(whole) // 16 : 9 * len(whole) // 16, 7 * len(whole) // 16 : 9 * len(whole) // 16]
    shown = np.array(preview, "f4").view("c8").reshape(whole.shape)
    assert np.linalg.norm((shown - whole)[middle]) < 0.15 * np.linalg.norm(whole[middle])


def drop_blurred(page):
    """Returns a simulated scan whose arms are long enough for its field to blur it."""
    scan = simulate("--size=96", "--arms=3", "--acceleration=1", "--max-gradient=8", "--off-resonance=150")
    drop(page, "sim.npz", says="96x96")
    settle(page)
    return scan


def answer(page, says, text):
    expect(page.locator("#question-text")).to_contain_text(says)
    page.fill("#answer", text)
    page.press("#answer", "Enter")


def shown_field(page):
    expect(page.locator("#right-scale")).to_contain_text("Hz")
    settle(page)
    values = page.evaluate("import('./state.js').then(({state}) => Array.from(state.images.field.values))")
    return np.array(values[::2], "f4")


def test_the_warning_of_blur_leads_to_the_switch(page):
    scan, forced = drop_blurred(page), "--force-repairs=found-field"
    type_options(page, forced)
    expect(page.locator("#command")).to_contain_text(forced)
    gridding = picture(page, "left")
    page.click("#findings button")
    expect(page.locator("#find-field")).to_be_checked()
    expect(page.locator("#find-field")).to_be_focused()
    assert_shows(page, recon("sim.npz", forced, "--field-map=auto"))
    assert page.inner_text("#command") == f"volute recon sim.npz {forced} --field-map=auto -o image.npy"
    expect(page.locator("#findings button")).to_have_count(0)
    assert picture(page, "left") == gridding
    page.press("#right", "5")
    with page.expect_request("**/field?*dwell-us=4*") as asked:
        answer(page, "microseconds", "4")
    found, inside = shown_field(page), abs(scan["image"]).ravel() > 0
    assert np.corrcoef(found[inside], scan["field"].ravel()[inside])[0, 1] > 0.5
    fully_solved = page.request.post(asked.value.url.split("?")[0] + f"?field-map=auto&dwell-us=4&{forced[2:]}")
    assert found == pytest.approx(np.load(io.BytesIO(fully_solved.body())).real.ravel(), abs=1e-3)
    page.uncheck("#find-field")
    expect(page.locator("#right-caption")).to_have_text("No field is corrected")
    page.press("#right", "1")
    assert_shows(page, recon("sim.npz", forced, "--dwell-us=4"))


def test_the_switch_for_concomitant_fields_asks_for_what_is_missing(page):
    place = "--dwell-us=4", "--fov=240", "--orientation=sagittal"
    simulate("--size=48", "--arms=2", "--max-gradient=30", "--concomitant", "--tesla=0.05", *place)
    drop(page, "sim.npz", says="48x48")
    type_options(page, " ".join(place))
    expect(page.locator("#command")).to_contain_text("sagittal")
    page.click("#concomitant")
    page.click("#question button:text('Cancel')")
    expect(page.locator("#concomitant")).not_to_be_checked()
    page.click("#concomitant")
    answer(page, "--tesla", "0.05")
    expect(page.locator("#command")).to_contain_text("--concomitant")
    assert_shows(page, recon("sim.npz", *place, "--tesla=0.05", "--concomitant"))
    page.uncheck("#concomitant")
    page.click("#findings button:text('Correct them')")
    expect(page.locator("#concomitant")).to_be_checked()


def test_the_frequency_asks_for_the_dwell_and_previews(page):
    drop_blurred(page)
    slider = page.locator("#field-offset-hz")
    slider.fill("40")
    page.click("#question button:text('Cancel')")
    expect(slider).to_have_value("0")
    assert_shows(page, recon("sim.npz"))
    slider.fill("40")
    answer(page, "microseconds", "soon")
    answer(page, "'soon'", "4")
    expect(page.locator("#command")).to_contain_text("--dwell-us=4 --field-offset-hz=40")
    assert_shows(page, recon("sim.npz", "--dwell-us=4", "--field-offset-hz=40"))
    slider.evaluate("s => { s.value = -25; s.dispatchEvent(new Event('input')); }")
    expect(page.locator("#status")).to_contain_text("preview")
    slider.dispatch_event("change")
    assert_shows(page, recon("sim.npz", "--dwell-us=4", "--field-offset-hz=-25"))
    slider.dispatch_event("dblclick")
    expect(page.locator("#command")).not_to_contain_text("offset")


def test_a_given_field_is_shown_in_colour_with_its_scale(page):
    simulate("--size=32")
    field = np.broadcast_to(np.linspace(-60, 60, 32, dtype="f4"), (32, 32))
    np.save("field.npy", field)
    page.set_input_files("#picker", ["sim.npz", "field.npy"])
    answer(page, "--dwell-us", "4")
    expect(page.locator("#summary")).to_contain_text("field map")
    expect(page.locator("#find-field")).to_be_disabled()
    page.locator("#field-offset-hz").fill("15")
    page.press("#right", "5")
    assert shown_field(page) == pytest.approx(field.ravel() + 15, abs=1e-3)
    expect(page.locator("#right-scale span")).to_have_text(["-80 Hz", "0 Hz", "80 Hz"])
    assert downloaded(page) == pytest.approx(field + 15, abs=1e-3)
    expect(page.locator("#command")).to_contain_text("--save-field=field.npy")
    first_row = "viewer.panes[1].bitmap.getContext('2d').getImageData(0, 0, 32, 1).data"
    row = page.evaluate(f"import('./state.js').then(({{viewer}}) => [...{first_row}])")
    red, _, blue, _ = np.reshape(row, (32, 4)).T
    assert np.array_equal(np.sign(red - blue), np.sign(field[0] + 15))
    page.press("#right", "+")
    expect(page.locator("#probe")).to_contain_text("16.94 Hz")
    page.press("#right", "1")
    expect(page.locator("#right-scale")).not_to_contain_text("Hz")


def test_typed_field_options_move_to_their_controls_until_the_next_scan(page):
    drop_blurred(page)
    type_options(page, "--field-offset-hz fat")
    expect(page.locator("#problem")).to_contain_text("expected a number")
    type_options(page, "--field-map auto --field-offset-hz -880 --dwell-us 4")
    expect(page.locator("#command")).to_contain_text("--field-map=auto --field-offset-hz=-880")
    expect(page.locator("#find-field")).to_be_checked()
    expect(page.locator("#field-offset-hz")).to_have_value("-880")
    expect(page.locator("#options")).to_have_value("--dwell-us=4")
    simulate("--size=32")
    drop(page, "sim.npz", says="32x32")
    expect(page.locator("#command")).to_have_text("volute recon sim.npz -o image.png")


def test_a_dropped_response_corrects_the_image_and_shows_in_the_trajectory(page):
    np.save("girf.npy", simulate("--size=32", "--dwell-us=4", "--eddy-currents=5")["girf"])
    drop(page, "sim.npz", says="32x32")
    page.set_input_files("#picker", ["girf.npy"])
    answer(page, "--dwell-us", "4")
    expect(page.locator("#trajectory-caption")).to_contain_text("corrected")
    expect(page.locator("#find-response")).to_be_disabled()
    assert_shows(page, recon("sim.npz", "--girf=girf.npy", "--dwell-us=4"))
    page.click("[aria-label='Remove girf.npy']")
    page.check("#find-response")
    expect(page.locator("#command")).to_contain_text("--girf=auto")
