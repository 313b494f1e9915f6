"""Drive the report as a reader would, and read back what is drawn."""

import io

import numpy as np
from matplotlib.image import imread

RING = (0xE0, 0x11, 0x5F)
_VIEW = "const view = Bokeh.index.find_one(Bokeh.documents[0].get_model_by_name(name));"


def data(page, name):
    code = """(name) => {
        const plain = (value) => typeof value == "object" ? Array.from(value, plain) : value
        const columns = Object.entries(window.report.page[name].data)
        return Object.fromEntries(columns.map(([title, column]) => [title, plain(column)]))
    }"""
    return page.evaluate(code, name)


def settle(page):
    page.evaluate(
        "new Promise((done) => setTimeout(() => requestAnimationFrame(() => requestAnimationFrame(done)), 120))"
    )


def on_screen(page, figure, x, y):
    """Where a figure draws that place, in the window's pixels."""
    code = f"""([name, x, y]) => {{ {_VIEW}
        view.el.scrollIntoView({{block: "nearest"}})
        const box = view.el.getBoundingClientRect()
        return [box.x + view.frame.x_scale.compute(x), box.y + view.frame.y_scale.compute(y)]
    }}"""
    return page.evaluate(code, [figure, x, y])


def pixels(page, figure):
    """Those inside a figure's frame, so without its axes and colour bar; and where the first lies in the window."""
    code = f"""(name) => {{ {_VIEW}
        view.el.scrollIntoView({{block: "nearest"}})
        const box = view.el.getBoundingClientRect(), {{x, y, width, height}} = view.frame.bbox
        return {{x: Math.round(box.x + x), y: Math.round(box.y + y), width, height}}
    }}"""
    page.mouse.move(0, 0)
    settle(page)
    clip = page.evaluate(code, figure)
    return np.rint(255 * imread(io.BytesIO(page.screenshot(clip=clip)))[:, :, :3]), (clip["x"], clip["y"])


def ring_in(page, figure):
    """The middle of all that is drawn in the ring's colour, and its width; or None."""
    image, corner = pixels(page, figure)
    rows, columns = np.nonzero((np.abs(image - RING) < 4).all(axis=2))
    if not len(rows):
        return None
    return np.add(corner, ((columns.min() + columns.max()) / 2, (rows.min() + rows.max()) / 2)), np.ptp(columns)


def chosen_rows(page):
    return page.locator("#list [aria-selected=true]").all_inner_texts()


def drag_handle(page, slider, handle, share):
    """Move a slider's lower or upper handle to that share of its length."""
    track = page.locator("#filters > div").nth(slider).locator(".noUi-base")
    track.locator(".noUi-handle").nth(handle).hover()
    box = track.bounding_box()
    page.mouse.down()
    page.mouse.move(box["x"] + share * box["width"], box["y"], steps=3)
    page.mouse.up()
    settle(page)
