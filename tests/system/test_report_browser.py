"""The report in Chromium, driven as a reader would: by its menus, its sliders and the mouse."""

import shutil

import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright

import leasepm
from leasepm.report import write_report

QUIET = ["--disable-gpu", "--disable-background-networking", "--disable-component-update"]
GRID = {"beta": [2, 3, 4], "L1": [1, 2, 6], "tau": [0, 2, np.inf], "a": [50, 100]}
MARKUP = "</script><img src=x onerror=alert(1)><b>$x$ &amp; %{y}"

PIXEL_OF = """([x, y]) => {
    const plot = document.getElementById("plot");
    const box = plot.getBoundingClientRect(), { xaxis, yaxis } = plot._fullLayout;
    return [box.left + xaxis._offset + xaxis.l2p(x), box.top + yaxis._offset + yaxis.l2p(y)];
}"""


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or pytest.fail("chromium is not on PATH: see .ci/run.")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=QUIET)


@pytest.fixture
def visit(browser):
    """Opens a report, and fails the test on any error, dialog or request beyond the file."""
    page = browser.new_page(viewport={"width": 1200, "height": 900})
    complaints, requests, opened = [], [], []
    page.on("console", lambda m: m.type in ("error", "warning") and complaints.append(m.text))
    page.on("pageerror", lambda error: complaints.append(str(error)))
    page.on("dialog", lambda dialog: (complaints.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda request: requests.append(request.url))

    def open_report(path):
        opened.append(path.as_uri())
        page.goto(path.as_uri())
        page.wait_for_selector("#plot .main-svg", state="attached")  # it unpacks itself first
        return page

    yield open_report
    page.close()
    assert complaints == []
    assert [url for url in requests if not url.startswith(("data:", "blob:"))] == opened


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    path = tmp_path_factory.mktemp("browser") / "grid.zarr"
    leasepm.sweep(GRID, path)
    return path


@pytest.fixture(scope="module")
def report(store):
    return write_report(store)


@pytest.fixture(scope="module")
def ds(store):
    return leasepm.open_sweep(store).load()


def plotted(page, key):
    return np.array(page.evaluate(f"document.getElementById('plot').data[0].{key}"), float)


def hover(page, x, y):
    """The lines of the label at a place on the plot. A grid's places count its values."""
    page.locator("#plot").scroll_into_view_if_needed()
    label = page.locator("#plot .hovertext")
    page.mouse.move(0, 0)
    expect(label).to_have_count(0)
    page.mouse.move(*page.evaluate(PIXEL_OF, [x, y]), steps=3)
    page.wait_for_timeout(200)  # Plotly answers the mouse at most every 50 ms
    expect(label).to_have_count(1)
    return label.locator("tspan.line").all_text_contents()


def slide(page, name, key, nth=0):
    page.locator(f"input[name={name}]").nth(nth).press(key)


def test_the_page_opens_with_its_answers_and_has_every_figure(visit, report, ds):
    page = visit(report)
    expect(page.locator("#answers")).to_be_in_viewport()
    expect(page.locator("#findings")).to_contain_text(f"${ds['J'].sel(policy=1).max():,.0f}")
    widths = page.evaluate("[...document.images].map((image) => image.naturalWidth)")
    assert len(widths) >= 10
    assert min(widths) > 0
    expect(page.locator("#thinning")).to_be_empty()
    for width in (1200, 400):
        page.set_viewport_size({"width": width, "height": 900})
        page.wait_for_timeout(300)
        assert page.evaluate("document.documentElement.scrollWidth") <= width


def test_every_quantity_equals_the_stores(visit, report, ds):
    page = visit(report)
    plane = ds.sel(tau=2, a=100).transpose(..., "L1", "beta")
    stored = {name: plane[name] for name in ("ratio_21", "ratio_31", "ratio_32")}
    stored |= {f"J{policy}": plane["J"].sel(policy=policy) for policy in (1, 2, 3)}
    stored |= {f"T_{policy}": plane["T"].sel(policy=policy) for policy in (2, 3)}
    stored |= {f"k_{p}": plane["k"].where(plane["k"] >= 0).sel(policy=p) for p in (1, 2, 3)}
    stored["regime"] = leasepm.analysis.regimes(plane)["regime"].transpose("L1", "beta")
    expect(page.locator("#quantity option")).to_have_count(len(stored))
    for quantity, values in stored.items():
        page.select_option("#quantity", quantity)
        np.testing.assert_array_equal(plotted(page, "z"), values, err_msg=quantity)


def test_sliders_and_menus_change_the_slice(visit, report, ds):
    page, J = visit(report), ds["J"].sel(policy=2)
    page.select_option("#quantity", "J2")
    picture = page.locator("#plot .hm image")
    before = picture.get_attribute("href")
    slide(page, "tau", "ArrowRight")
    slide(page, "a", "Home")
    expect(page.locator("#sliders label:visible output")).to_have_text(["inf", "50"])
    assert picture.get_attribute("href") != before
    np.testing.assert_array_equal(plotted(page, "z"), J.sel(tau=np.inf, a=50).values.T)

    page.select_option("#y", "a")
    expect(page.locator("#plot .ytitle")).to_have_text("a, fixed cost of a PM action ($)")
    np.testing.assert_array_equal(plotted(page, "z"), J.sel(tau=np.inf, L1=2).values.T)
    page.select_option("#x", "a")  # swaps the axes
    np.testing.assert_array_equal(plotted(page, "z"), J.sel(tau=np.inf, L1=2))
    page.select_option("#y", "")
    np.testing.assert_array_equal(plotted(page, "y"), J.sel(tau=np.inf, L1=2, beta=3))


def test_hovering_shows_the_stores_value(visit, report, ds):
    page = visit(report)
    ratio = ds["ratio_32"].sel(beta=4, L1=1, tau=2, a=100).item()
    assert hover(page, 2, 0) == [f"J₃*/J₂* = {ratio:.10g}", "β = 4", "L₁ = 1"]
    assert hover(page, 0, 2) == ["J₃*/J₂* = no value", "β = 2", "L₁ = 6"]
    page.select_option("#quantity", "regime")
    assert hover(page, 1, 1) == ["Policy 3 is cheaper", "β = 3", "L₁ = 2"]


def test_a_masked_point_is_named_as_such(visit, ds, tmp_path):
    page = visit(write_report(ds.where(ds["beta"] > 2), tmp_path / "masked.html"))
    page.select_option("#quantity", "regime")
    assert hover(page, 0, 0)[0] == "masked"


def test_the_default_report_is_small(visit, tmp_path):
    path = write_report(leasepm.sweep("default"), tmp_path / "default.html")
    assert path.stat().st_size < 8e6
    page = visit(path)
    expect(page.locator("#thinning")).to_be_empty()
    expect(page.locator("#one-plan")).to_be_in_viewport(ratio=1)


def test_a_thinned_grid_says_so_and_shows_stored_values(visit, tmp_path):
    ds = leasepm.sweep({"beta": np.linspace(2, 4, 201), "a": np.arange(1, 2001)})
    path = write_report(ds, tmp_path / "wide.html")
    assert path.stat().st_size < 15e6
    page = visit(path)
    expect(page.locator("#thinning")).to_contain_text("of the 2,000 values of a")
    page.select_option("#quantity", "J3")
    value, beta, a = (float(line.split(" = ")[1]) for line in hover(page, 100, 300))
    assert value == pytest.approx(ds["J"].sel(policy=3, beta=beta, a=a).item(), rel=1e-9)


def test_a_samples_sliders_keep_a_range_of_cases(visit, tmp_path):
    ranges = {"beta": [2, 4], "a": [50, 150], "b": [10, 90]}
    ds = leasepm.sweep(ranges, design={"name": "sobol", "n": 32})
    page = visit(write_report(ds, tmp_path / "sample.html"))
    np.testing.assert_array_equal(plotted(page, "marker.color"), ds["ratio_32"])
    slide(page, "b", "ArrowLeft", nth=1)
    kept = ds.isel(case=ds["b"] < ds["b"].max())
    np.testing.assert_array_equal(plotted(page, "x"), kept["beta"])
    np.testing.assert_array_equal(plotted(page, "marker.color"), kept["ratio_32"])


def test_a_users_text_stays_text(visit, cli, tmp_path):
    name = "<img src=x onerror=alert(2)> $a$"
    (tmp_path / "t.csv").write_text(f"lessee,beta,tau\n{MARKUP},2,inf\n<!--<script>,3,2\n")
    assert cli("solve", "--table", "t.csv", "-o", f"{name}.zarr").code == 0
    assert cli("report", f"{name}.zarr").code == 0
    page = visit(tmp_path / f"{name}.html")
    summary = f"The study “{name}”: 2 leases from a table, by the exact solver."
    expect(page.locator("header p")).to_contain_text(summary)
    expect(page.get_by_role("cell", name=MARKUP, exact=True)).to_be_visible()
    expect(page.locator("img:not([src^='data:']), td *")).to_have_count(0)
    assert hover(page, 2, 1)[2:] == [f"lessee = {MARKUP}", "β = 2", "τ = inf"]
