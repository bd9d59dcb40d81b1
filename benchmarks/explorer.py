"""How long the explorer takes to answer, measured inside Chromium from the event to the frame.

The peer is the same answer as a notebook gives it: the figure drawn afresh by Matplotlib,
with the cycles and sample orbits that the explorer adds only after a pause.
"""

import os
import re
import shutil
import statistics
import subprocess
import sys
import time
from contextlib import contextmanager
from urllib.parse import urlencode

from playwright.sync_api import sync_playwright

import isocline as ic
from isocline.views.figures import chart

CASES = {"rosenzweig-macarthur": "K", "lotka-volterra": None, "sir": None, "ricker": "r"}
MOVES, EDITS = 21, 3
FLAGS = (
    "--no-sandbox --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync"
)
# A frame has been painted once a task queued from its animation callback runs.
TIMED = """async ([selector, value]) => {
  const redrawn = (view) => new Promise((done) => {
    const watch = new MutationObserver(() => {
      watch.disconnect();
      requestAnimationFrame(() => setTimeout(() => done(performance.now())));
    });
    watch.observe(document.querySelector(view), { attributeFilter: ["data-shows"] });
  });
  const [space, series] = ["#space", "#series"].map(redrawn);
  const input = document.querySelector(selector);
  const began = performance.now();
  input.value = value;
  input.dispatchEvent(new Event("input"));
  await series;
  await new Promise((done) => setTimeout(done, 80));
  return (await space) - began;
}"""


@contextmanager
def explorer():
    program = "import sys; from isocline.cli import main; sys.exit(main())"
    command = [sys.executable, "-c", program, "explore", "--no-browser", "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield re.search(r"http\S+", server.stdout.readline())[0]
        finally:
            server.terminate()


def settle(page):
    page.wait_for_selector("#series[data-shows]")
    page.wait_for_selector("[aria-busy=true]:not([hidden])", state="detached")


def in_the_browser(page, model, name):
    settle(page)
    slider, moves, edits = f"input[name='{name}']", [], []
    first = int(page.input_value(slider))
    for step in range(1, MOVES + 1):
        moves.append(page.evaluate(TIMED, [slider, first + step]))
    rate = re.search(r"(?m)^[^#=\n]+=[^#\n]+", model.text)
    for power in range(1, EDITS + 1):
        settle(page)
        # A new term each time, so that the model is compiled anew.
        term = f" - {model.state_names[0]}^2/(1e9 + {power})"
        text = model.text[: rate.end()].rstrip() + term + model.text[rate.end() :]
        edits.append(page.evaluate(TIMED, ["#editor", text]))
    return statistics.median(moves), statistics.median(edits)


def in_a_notebook(model, name):
    times = []
    for step in range(4):
        began = time.perf_counter()
        chart(model.set({name: round(model.values[name] * (1 + step / 100), 6)})).render("png", 100)
        times.append(1e3 * (time.perf_counter() - began))
    return statistics.median(times[1:])


def main():
    print("| model | slider to figure | edit to figure | Matplotlib redraw | ratio to the slider |")
    print("|---|---|---|---|---|")
    program = os.environ.get("ISOCLINE_BROWSER") or shutil.which("chromium")
    with explorer() as address, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=FLAGS.split())
        for title, name in CASES.items():
            model = ic.model(title)
            name = name or next(iter(model.parameters))
            page = browser.new_page(viewport={"width": 1440, "height": 900})
            page.set_default_timeout(120_000)
            page.goto(f"{address}#{urlencode({'model': model.text})}")
            move, edit = in_the_browser(page, model, name)
            page.close()
            peer = in_a_notebook(model, name)
            print(
                f"| {title} | {move:.0f} ms | {edit:.0f} ms | {peer:.0f} ms | {peer / move:.1f} |"
            )
        browser.close()
    print("\nMedians. The targets are 50 ms and 1,000 ms; an edit includes a pause of 180 ms.")


if __name__ == "__main__":
    main()
